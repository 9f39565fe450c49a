package bridge

import (
	"cmp"
	"errors"
	"slices"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/sip"
)

// maxSubscriptions are those of one member.
const maxSubscriptions = 4

// subscribe serves a member's SUBSCRIBE to its conference, or its REFER.
func (b *Bridge) subscribe(s *sip.Subscription) {
	r := s.Request()
	var who party
	if s.Within == nil {
		var ok bool
		if who, ok = b.identify(r); !ok {
			return
		}
	}
	switch l := b.memberAsking(s, who); {
	case l == nil:
		r.Refuse(statusForbidden, "only a member of the call may ask that")
	case s.ReferTo != "":
		b.refer(s, l)
	default:
		b.watch(s, l)
	}
}

// memberAsking knows a guest, who has no password, by its name and its
// host; but where a PIN is asked for, only by its dialog.
func (b *Bridge) memberAsking(s *sip.Subscription, who party) *leg {
	b.mu.Lock()
	defer b.mu.Unlock()
	l, r := b.byLine[s.Within], s.Request()
	number, candidates := b.calledBy(r), b.legsOf[who.Name]
	if room := b.rooms[number]; who.Guest && room != nil && room.Room.PIN == "" {
		candidates = room.parties
	}
	for _, member := range candidates {
		sameHost := member.peer.Addr() == r.Source.Addr()
		if s.Within == nil && member.call.Number == number && member.who.Name == who.Name && member.who.Guest == who.Guest && (sameHost || !who.Guest) {
			l = member
		}
	}
	if l == nil || l.needsPIN || !slices.Contains(l.call.parties, l) {
		return nil
	}
	return l
}

func (b *Bridge) watch(s *sip.Subscription, l *leg) {
	b.mu.Lock()
	allowed := !l.ended && l.call.Room != nil && len(l.watching) < maxSubscriptions
	if allowed {
		l.watching = append(l.watching, s)
	}
	b.mu.Unlock()
	if !allowed {
		s.Request().Refuse(statusForbidden, "this is no conference, or the member has too many subscriptions")
		return
	}
	s.Accept(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		l.watching = slices.DeleteFunc(l.watching, func(other *sip.Subscription) bool { return other == s })
	})
	s.Notify(b.rosterOf(l.call))
}

// notifyMembers needs Bridge.mu.
func (r *running) notifyMembers() {
	for _, l := range r.parties {
		for _, s := range l.watching {
			s.Notify(r.bridge.rosterOf(r))
		}
	}
}

// refer calls somebody into the member's call, and reports how that goes. Between two parties, it serves as a transfer.
func (b *Bridge) refer(s *sip.Subscription, by *leg) {
	b.mu.Lock()
	defer b.mu.Unlock()
	err := by.call.add(access.Caller(by.who.Identity), by, s.ReferTo, func(failure sip.Cause) {
		if failure.Reason == "" {
			failure.Status = statusOK
		}
		s.End(sip.Progress(cmp.Or(failure.Status, statusAway)))
	})
	if refused, failed := errors.AsType[*Refusal](err); failed {
		s.Request().Refuse(cmp.Or(map[RefusalKind]int{NotFound: statusNotFound, Unavailable: statusUnavailable}[refused.Kind], statusForbidden), refused.Reason)
		return
	}
	s.Accept(func() {})
	s.Notify(sip.Progress(statusTrying))
}

// asCaller returns a member with its own priority, and not that of whoever called it.
func (b *Bridge) asCaller(l *leg) party {
	who := l.who
	if user := b.users.Find(who.Name); !l.incoming && user != nil {
		who.level = max(who.level, user.CallPriority)
	} else if !l.incoming {
		who.level = sip.LowestPriority
	}
	return who
}
