package bridge

import (
	"cmp"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// leg ties a dialog to its media and its member. It observes the first, and is the line of the last.
type leg struct {
	bridge   *Bridge
	who      party
	peer     netip.AddrPort
	incoming bool
	media    *media.Leg
	call     *running
	member   *call.Member
	closed   chan struct{} // once its ports and its place are free

	outcomes chan<- outcome // of an outgoing leg

	// guarded by Bridge.mu
	serial    uint64 // in order of opening
	agreed    *sip.Media
	connected bool // its media goes to the call: not while it is only one of the phones that ring
	needsPIN  bool
	preempted bool
	ended     bool
	watching  []*sip.Subscription

	lineMu   sync.Mutex
	dialog   *sip.Dialog
	hungUpBy *sip.Cause // before it had a dialog
}

func (b *Bridge) newLeg(who party, peer netip.AddrPort, incoming bool) *leg {
	return &leg{bridge: b, who: who, peer: peer, incoming: incoming, connected: incoming, closed: make(chan struct{})}
}

// enter makes an incoming leg a party to the call that find returns, which runs under the lock.
func (b *Bridge) enter(l *leg, d *sip.Dialog, find func() *running) {
	b.mu.Lock()
	defer b.mu.Unlock()
	l.call = find()
	l.call.parties = append(l.call.parties, l)
	l.attach(d)
}

// attach needs Bridge.mu, which the dialog's first news waits for.
func (l *leg) attach(d *sip.Dialog) {
	l.call.hold()
	l.bridge.byDialog[d] = l
	l.member = call.NewMember(l.who.Identity, l, l.media, l.origin(d)...)
	l.lineMu.Lock()
	defer l.lineMu.Unlock()
	if l.dialog = d; l.hungUpBy != nil {
		d.Hangup(*l.hungUpBy)
	}
}

func (l *leg) origin(d *sip.Dialog) []slog.Attr {
	origin := []slog.Attr{slog.Bool("guest", l.who.Guest), slog.String("source", l.peer.String()), slog.String("sip_call_id", shorten(d.CallID()))}
	if l.who.trunk != nil {
		origin = append(origin, slog.String("trunk", l.who.Trunk))
	}
	if words := eirene.Describe(l.who.Number); words != "" {
		origin = append(origin, slog.String("function", words))
	}
	if l.who.level < sip.LowestPriority {
		origin = append(origin, slog.Int("call_priority", l.who.level))
	}
	if p := l.who.position; p != nil {
		origin = append(origin, slog.Float64("lat", p.Latitude), slog.Float64("lon", p.Longitude), slog.Int("speed_kmh", p.Speed), slog.Int("heading", p.Heading))
	}
	return origin
}

// terms is our side of a session with a party, but for the ports. room is nil between two parties.
func (b *Bridge) terms(who party, room *config.Room) sip.Local {
	c, local := b.config, sip.Local{Focus: room != nil}
	codecs, secret := c.Media.Codecs, room == nil && c.Calls.RequireSRTP || room != nil && room.RequireSRTP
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
		local.FrequentReports, local.ContinuousAudio = true, room.AVC.LongestDetection > 0
	}
	if room != nil && room.Floor != nil {
		local.FloorPriority = call.RightsIn(room.Floor, who.Identity).Priority
	}
	return local
}

func (l *leg) local() sip.Local {
	local := l.bridge.terms(l.who, l.call.room)
	local.Port, local.FloorPort = l.media.LocalAddr().Port(), l.media.FloorPort()
	return local
}

func (l *leg) Hangup(cause sip.Cause) {
	l.lineMu.Lock()
	defer l.lineMu.Unlock()
	if l.dialog == nil {
		l.hungUpBy = &cause
	} else {
		l.dialog.Hangup(cause)
	}
}

func (l *leg) SendKey(key byte) { l.dialog.SendKey(key) }

func (l *leg) TriedPIN(right bool) (admitted bool) {
	b := l.bridge
	if b.wrongPINs.locked(l.peer.Addr(), l.call.number) {
		l.Hangup(lockedOut)
		return false
	}
	if !right {
		b.wrongPINs.add(l.peer.Addr(), l.call.number)
		return false
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	l.needsPIN = false
	b.notifyMembers(l.call)
	return true
}

func (l *leg) Negotiated(agreed sip.Media) {
	b := l.bridge
	b.mu.Lock()
	defer b.mu.Unlock()
	news := l.agreed == nil || l.agreed.Listens != agreed.Listens
	if l.agreed = &agreed; l.connected {
		l.connect()
	}
	if news {
		b.notifyMembers(l.call)
	}
}

// connect needs Bridge.mu.
func (l *leg) connect() {
	agreed := *l.agreed
	l.connected = true
	l.call.seat.Do(func(now time.Time) { l.call.Connect(l.member, agreed, now) })
}

func (l *leg) Pressed(key byte) {
	l.call.seat.Do(func(now time.Time) { l.call.Press(l.member, key, now) })
}

func (l *leg) Answered(callee sip.Party) { l.outcomes <- outcome{leg: l, callee: &callee} }

func (l *leg) Ended(cause sip.Cause) {
	b := l.bridge
	b.mu.Lock()
	defer b.mu.Unlock()
	if l.ended = true; l.who.trunk == nil || l.who.private {
		cause.UserToUser = nil // it would assert an identity to the other party, or give one away
	}
	l.call.seat.Do(func(now time.Time) {
		defer close(l.closed)
		defer b.vacate(l)
		l.call.Leave(l.member, cause, now)
	})
	delete(b.byDialog, l.dialog)
	b.removeParty(l, cause)
	b.letGo(l.call)
	if !l.incoming {
		l.outcomes <- outcome{leg: l, cause: cause}
	}
}
