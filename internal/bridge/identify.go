package bridge

import (
	"cmp"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/sip"
)

const longestName = 64

// party is somebody at the end of a leg, as far as we believe it.
type party struct {
	directory.Identity
	trunk    *trunk
	level    int // of q735, where zero is the highest
	private  bool
	position *eirene.Position
}

// identify has a sender who claims to be a user or a trunk prove it. If it fails, the request has been answered.
func (b *Bridge) identify(r sip.Request) (who party, ok bool) {
	if t := b.trunkOf(r); t != nil {
		return b.vouchedFor(t, r), t.Password == "" || b.login(r, t.Password, t.Name)
	}
	private := r.Party.Private || strings.EqualFold(r.Caller, "anonymous")
	user := cmp.Or(b.users[r.Caller], b.users[r.Login])
	if user == nil {
		guest := directory.Identity{Name: shorten(r.Caller), Guest: true, Priority: b.config.GuestPriority}
		return party{Identity: guest, level: sip.LowestPriority, private: private}, true
	}
	who = party{Identity: user.Identity, level: user.CallPriority, private: private, position: b.readTrain(r).Position}
	if r.NamesPriority {
		who.level = max(who.level, r.Priority)
	}
	return who, b.login(r, user.Password, user.Name, cmp.Or(user.Number, user.Name))
}

func (b *Bridge) trunkOf(r sip.Request) *trunk {
	host := r.Source.Addr()
	for _, t := range b.trunks {
		if t.Password != "" && (r.Login == t.Name || r.Caller == t.Name) && (len(t.Sources) == 0 || t.Lists(host)) {
			return t
		}
	}
	// Gateways on one host are told apart by their ports.
	var found *trunk
	for _, t := range b.trunks {
		if t.Lists(host) && (found == nil || t.Address.AddrPort == r.Source) {
			found = t
		}
	}
	return found
}

// vouchedFor believes a trunk: the functional number first, then the asserted identity, then From.
func (b *Bridge) vouchedFor(t *trunk, r sip.Request) party {
	train := b.readTrain(r)
	number := cmp.Or(strings.TrimPrefix(train.Number, t.NetworkCode), t.RewriteIn.Apply(cmp.Or(r.Party.Number, r.Caller)))
	who := b.beyond(t, number)
	who.level, who.position = r.Priority, train.Position
	who.private = r.Party.Private || strings.EqualFold(number, "anonymous")
	return who
}

// beyond returns the party with a number on the far side of a trunk, who may be one of our users.
func (b *Bridge) beyond(t *trunk, number string) party {
	who := party{Identity: directory.Identity{Name: shorten(number), Number: shorten(number), Priority: b.config.GuestPriority}, trunk: t}
	if user := b.users[number]; user != nil {
		who.Identity = user.Identity
	}
	who.Trunk = t.Name
	return who
}

// readTrain never fails a call: without its user-to-user information it is still worth having.
func (b *Bridge) readTrain(r sip.Request) eirene.Information {
	train, err := eirene.Parse(r.Party.UserToUser)
	if err != nil {
		b.log.Warn("user_to_user.ignored", "cause", err.Error(), "source", r.Source.String())
	}
	return train
}

// presentedTo returns how the party is shown to a phone, or to a trunk.
func (p party) presentedTo(t *trunk) sip.Party {
	shown := sip.Party{Number: cmp.Or(p.Number, p.Name), Name: eirene.Describe(p.Number), Private: p.private}
	train := eirene.Information{Number: p.Number, Position: p.position}
	if t != nil {
		shown.Number = t.RewriteOut.Apply(shown.Number)
		shown.Kind = t.kindOf(shown.Number)
		if p.Number != "" {
			train.Number = t.NetworkCode + p.Number
		}
	}
	if t != nil && t.GSMR || t == nil && (shown.Name != "" || p.position != nil) {
		shown.UserToUser = train.Bytes()
	}
	return shown
}

// login reports whether the sender knows the password. If not, the request has been answered.
func (b *Bridge) login(r sip.Request, password string, usernames ...string) bool {
	if b.wrongLogins.locked(r.Source.Addr(), usernames[0]) {
		r.Refuse(lockedOut.Status, lockedOut.Reason)
		return false
	}
	err := r.Authenticate(password, usernames...)
	if errors.Is(err, sip.ErrWrongLogin) {
		b.wrongLogins.add(r.Source.Addr(), usernames[0])
		b.log.Warn("login.failed", "name", usernames[0], "cause", err.Error(), "source", r.Source.String())
	}
	return err == nil
}

// challengeStranger treats a sender whom we do not know as if it had a password, so as not to give away who has one.
func (b *Bridge) challengeStranger(r sip.Request) {
	b.login(r, rand.Text(), shorten(cmp.Or(r.Login, r.Caller)))
}

// mayYetLogIn reports whether a guest could be a user who hides its name, or a trunk that logs in only when asked.
func (b *Bridge) mayYetLogIn(guest party) bool {
	return guest.private || slices.ContainsFunc(b.trunks, func(t *trunk) bool { return t.Password != "" })
}

func (b *Bridge) register(r *sip.Registration) {
	if user := b.users[r.Caller]; user == nil {
		b.challengeStranger(r.Request)
	} else if b.login(r.Request, user.Password, user.Name, r.Caller) {
		r.Accept(user.Name)
	}
}

// shorten bounds a caller's text.
func shorten(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), longestName)], "?")
}
