package bridge

import (
	"cmp"
	"crypto/rand"
	"log/slog"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// line is a leg's signalling, as [sip.Dialog] has it. No method waits.
type line interface {
	CallID() string
	Accept(sip.Local, sip.Observer)
	Ring(local sip.Local, observer sip.Observer, putThrough func())
	Answer(callee sip.Party)
	Present(sip.Party)
	SendKey(key byte)
	Probe()
	Ping(answered func(sent time.Time))
	Hangup(sip.Cause)
}

// leg ties a line to its media and its member. It observes the first, and is the line of the last.
type leg struct {
	bridge   *Bridge
	who      party
	back     callee // how to call it again
	peer     netip.AddrPort
	incoming bool
	media    *media.Leg
	call     *running
	member   *call.Member
	closed   chan struct{} // once its ports and its place are free

	key      string      // names it in the saved state
	heard    atomic.Bool // a packet of its has come
	snapshot atomic.Pointer[sip.Snapshot]

	outcomes chan<- outcome // of an outgoing leg

	// guarded by Bridge.mu
	shown     party  // who has answered, which beyond a trunk may not be who was called
	serial    uint64 // in order of opening
	agreed    *sip.Media
	connected bool // its media goes to the call: not while it is only one of the phones that ring
	replaces  *leg // until it has taken that one's place
	prompted  int  // the last message of its alert that it has been played, if that was a prompt
	rings     bool // it has called the controllers, and waits for their answer
	needsPIN  bool
	ended     bool
	watching  []*sip.Subscription

	lineMu   sync.Mutex
	line     line
	hungUpBy *sip.Cause // before it had a line
}

func (b *Bridge) newLeg(far callee, incoming bool) *leg {
	return &leg{
		bridge: b, key: rand.Text()[:12], who: far.party, shown: far.party, back: far, peer: far.target.Addr(),
		incoming: incoming, connected: incoming, closed: make(chan struct{}),
	}
}

// enter makes an incoming leg a party to the call that find returns, which runs under the lock.
func (b *Bridge) enter(l *leg, in incoming, find func() *running) {
	b.mu.Lock()
	defer b.mu.Unlock()
	l.call = find()
	l.attach(in.line)
	l.call.addParty(l)
}

// attach needs Bridge.mu, which the line's first news waits for.
func (l *leg) attach(to line) {
	b := l.bridge
	l.call.hold()
	if b.byLine[to] = l; !l.who.Guest {
		b.legsOf[l.who.Name] = append(b.legsOf[l.who.Name], l)
	}
	l.member = call.NewMember(l.who.Identity, l, l.media, l.origin(to.CallID())...)
	l.member.Private, l.member.Key = l.who.private, l.key
	l.member.IsUser = !l.who.Guest && b.users.Find(l.who.Name) != nil
	l.member.GatewayVouches = l.who.trunk != nil && l.who.trunk.EndsDeadLegs
	if console, isOne := to.(*webphone.Line); isOne {
		console.BelongsTo(l.call.ID)
	}
	l.lineMu.Lock()
	defer l.lineMu.Unlock()
	if l.line = to; l.hungUpBy != nil {
		to.Hangup(*l.hungUpBy)
	}
}

func (l *leg) origin(callID string) []slog.Attr {
	origin := []slog.Attr{slog.Bool("guest", l.who.Guest), slog.String("source", l.peer.String()), slog.String("sip_call_id", shorten(callID))}
	if l.who.trunk != nil {
		origin = append(origin, slog.String("trunk", l.who.Trunk))
	}
	if l.who.Number != "" {
		origin = append(origin, slog.String("functional_number", l.who.Number))
	}
	if words := eirene.Describe(l.who.Number); words != "" {
		origin = append(origin, slog.String("function", words))
	}
	if l.who.level < sip.LowestPriority {
		origin = append(origin, slog.Int("call_priority", l.who.level))
	}
	if !l.who.Guest {
		origin = append(origin, locationDetails(l.bridge.places.Fix(l.who.Name, time.Now()))...)
	}
	return origin
}

// terms is our side of a session with a party, but for the ports. room is nil between two parties.
func (b *Bridge) terms(who party, room *config.Room) sip.Local {
	c, local := b.setup(), sip.Local{Focus: room != nil}
	codecs, secret := c.Media.Codecs, (room == nil || room.Controllers != nil) && c.Calls.RequireSRTP || room != nil && room.RequireSRTP
	if t := who.trunk; t != nil {
		codecs, secret, local.Trusted = t.Codecs, secret || t.RequireSRTP, true
		local.Username, local.Password = cmp.Or(t.OurUsername, t.Name), t.OurPassword
	}
	for _, format := range codecs.Formats() {
		local.Codecs = append(local.Codecs, sip.Codec(format))
	}
	if secret {
		local.Encryption = sip.Required
	}
	if room != nil && room.AVC != nil {
		local.FrequentReports, local.ContinuousAudio = true, room.AVC.DeclinesComfortNoise()
	}
	if room == nil && c.Calls.AVC != nil {
		local.FrequentReports = true
	}
	if room != nil && room.Floor != nil {
		local.FloorPriority = call.RightsIn(room.Floor, who.Identity).Priority
	}
	return local
}

func (l *leg) local() sip.Local {
	local := l.bridge.terms(l.who, l.call.Room)
	local.Port, local.FloorPort = l.media.LocalAddr().Port(), l.media.FloorPort()
	return local
}

// The methods below need Bridge.mu.

func (l *leg) held() bool { return l.agreed != nil && !l.agreed.Listens }

func (l *leg) connect() {
	agreed := *l.agreed
	l.connected = true
	l.call.do(func(c *call.Call, now time.Time) { c.Connect(l.member, agreed, now) })
}

// dropReplaced comes after connect, so that the call has given the old leg's place to this one.
func (l *leg) dropReplaced() {
	if l.replaces != nil {
		l.replaces.Hangup(continued)
		l.replaces = nil
	}
}

func (l *leg) detach() {
	delete(l.bridge.byLine, l.line)
	removeFrom(l.bridge.legsOf, l.who.Name, l)
	l.save()
}
