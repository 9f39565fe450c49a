package bridge

import (
	"cmp"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/password"
	"github.com/railbridge/railbridge/sip"
)

const longestName = 64

// Logins to an emergency number have a count of their own, this many times as large. Others' mistakes must not bar a driver from it.
const emergencyLeniency = 20

// party is somebody at the end of a leg, as far as we believe it.
type party struct {
	directory.Identity
	trunk    *trunk
	level    int // of q735, where zero is the highest
	private  bool
	nameless bool // it came through a trunk with no number, and so cannot be known again or called back
	position *eirene.Position

	// For a phone's display: a number in place of its own, words before its name, and where it is.
	alias, heading, place string
}

// identify has a sender who claims to be a user or a trunk prove it. If it fails, the request has been answered.
func (b *Bridge) identify(r sip.Request) (who party, ok bool) {
	if t := b.trunkOf(r); t != nil {
		return b.vouchedFor(t, r), t.Password == "" || b.login(r, password.Plain(t.Password), t.Name)
	}
	private := r.Party.Private || strings.EqualFold(r.Caller, "anonymous")
	user := b.claimedBy(r)
	if user == nil {
		who = b.guest(r.Caller)
		who.private = private
		return who, true
	}
	who = party{Identity: user.Identity, level: user.CallPriority, private: private, position: trainOf(r).Position}
	if r.NamesPriority {
		who.level = max(who.level, r.Priority)
	}
	if user.HTTPOnly {
		b.challengeStranger(r)
		return who, false
	}
	return who, b.loginAs(r, user)
}

func (b *Bridge) guest(name string) party {
	return party{Identity: directory.Identity{Name: shorten(name), Guest: true, Priority: b.setup().GuestPriority}, level: sip.LowestPriority}
}

// claimedBy returns the user whom a request names, or else the one who logs in. A number
// stands for its holder; but a phone that still shows a number that its user has given up is that user's.
func (b *Bridge) claimedBy(r sip.Request) *directory.User {
	named, login := b.users.Find(r.Caller), b.users.Account(r.Login)
	if named != nil && (named.Name == r.Caller || login == nil || login.Name == named.Name) {
		return named
	}
	return cmp.Or(login, b.users.Account(r.Caller))
}

// loginAs takes the user's id as the user name, and its configured number.
func (b *Bridge) loginAs(r sip.Request, user *directory.User) bool {
	if account := b.users.Account(r.Login); account != nil && account.Name == user.Name {
		return b.login(r, user.Password, user.Name, r.Login)
	}
	return b.login(r, user.Password, user.Name)
}

func (b *Bridge) trunkOf(r sip.Request) *trunk {
	host := r.Source.Addr()
	for _, t := range b.setup().trunks {
		if t.Password != "" && (r.Login == t.Name || r.Caller == t.Name) && (len(t.Sources) == 0 || t.Lists(host)) {
			return t
		}
	}
	// Gateways on one host are told apart by their ports.
	var found *trunk
	for _, t := range b.setup().trunks {
		if t.Lists(host) && (found == nil || t.Address.AddrPort == r.Source) {
			found = t
		}
	}
	return found
}

// calledBy returns the number that a request is for, as we know it.
func (b *Bridge) calledBy(r sip.Request) string {
	if t := b.trunkOf(r); t != nil {
		return t.RewriteIn.Apply(r.Number)
	}
	return r.Number
}

// vouchedFor believes a trunk: the functional number first, then the asserted identity, then From.
func (b *Bridge) vouchedFor(t *trunk, r sip.Request) party {
	train := trainOf(r)
	number := cmp.Or(strings.TrimPrefix(train.Number, t.NetworkCode), t.RewriteIn.Apply(cmp.Or(r.Party.Number, r.Caller)))
	who := b.beyond(t, number)
	who.level, who.position = r.Priority, train.Position
	who.private = r.Party.Private || strings.EqualFold(number, "anonymous")
	if digits := strings.TrimPrefix(number, "+"); (digits == "" || !directory.AllDigits(digits)) && b.users.Find(number) == nil {
		who.nameless, who.Name = true, shorten(cmp.Or(number, "anonymous"))+"-"+strings.ToLower(rand.Text()[:6])
	}
	return who
}

// beyond returns the party with a number on the far side of a trunk, who may be one of our users.
func (b *Bridge) beyond(t *trunk, number string) party {
	who := party{Identity: directory.Identity{Name: shorten(number), Number: shorten(number), Priority: b.setup().GuestPriority}, trunk: t}
	if user := b.users.Find(number); user != nil && !user.HTTPOnly {
		who.Identity = user.Identity
	}
	who.Trunk = t.Name
	return who
}

// trainOf never fails a call: without its user-to-user information it is still worth having. noteLocation logs the cause.
func trainOf(r sip.Request) eirene.Information {
	train, _ := eirene.Parse(r.Party.UserToUser)
	return train
}

// presentedTo returns how the party is shown to a phone, or to a trunk.
func (p party) presentedTo(t *trunk) sip.Party {
	function := eirene.Describe(p.Number)
	shown := sip.Party{Number: cmp.Or(p.alias, p.Number, p.Name), Name: function, Private: p.private}
	if p.place != "" {
		shown.Name = cmp.Or(function, p.Name) + ", " + p.place
	}
	if p.heading != "" {
		shown.Name = p.heading + ": " + cmp.Or(shown.Name, p.Name)
	}
	train := eirene.Information{Number: p.Number, Position: p.position}
	if t != nil {
		shown.Number = t.RewriteOut.Apply(shown.Number)
		shown.Kind = t.kindOf(shown.Number)
		if p.Number != "" {
			train.Number = t.NetworkCode + p.Number
		}
	}
	if t != nil && t.GSMR || t == nil && (function != "" || p.position != nil) {
		shown.UserToUser = train.Bytes()
	}
	return shown
}

// login reports whether the sender knows the password. If not, the request has been answered.
func (b *Bridge) login(r sip.Request, secret password.Password, usernames ...string) bool {
	failures := &b.wrongLogins
	if room := b.setup().Room(b.calledBy(r)); room != nil && room.Emergency != nil {
		failures = &b.wrongEmergencyLogins
	}
	if failures.Locked(r.Source.Addr(), usernames[0]) {
		r.Refuse(lockedOut.Status, lockedOut.Reason)
		return false
	}
	err := r.Authenticate(func(name, realm, algorithm string) string {
		if !slices.Contains(usernames, name) {
			return ""
		}
		return secret.HA1(name, realm, algorithm)
	})
	if name := usernames[0]; err == nil {
		failures.Proved(r.Source.Addr(), name)
	} else if errors.Is(err, sip.ErrWrongLogin) {
		if failures.Add(r.Source.Addr(), name); b.users.Account(name) == nil && b.setup().trunk(name) == nil {
			name = "(unknown)" // it may be a password in the wrong field
		}
		b.log.Warn("login.failed", "name", name, "cause", err.Error(), "source", r.Source.String())
	}
	return err == nil
}

// challengeStranger treats a sender whom we do not know as if it had a password, so as not to give away who has one.
func (b *Bridge) challengeStranger(r sip.Request) {
	b.login(r, password.Plain(rand.Text()), shorten(cmp.Or(r.Login, r.Caller)))
}

// mayYetLogIn reports whether a guest could be a user who hides its name, or a trunk that logs in only when asked.
func (b *Bridge) mayYetLogIn(guest party) bool {
	return guest.private || slices.ContainsFunc(b.setup().trunks, func(t *trunk) bool { return t.Password != "" })
}

// shorten bounds a caller's text.
func shorten(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), longestName)], "?")
}
