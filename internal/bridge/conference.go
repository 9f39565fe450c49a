package bridge

import (
	"cmp"
	"slices"

	"github.com/railbridge/railbridge/sip"
)

// The limits on one member's subscriptions, and the calls that one room is making.
const (
	maxSubscriptions = 4
	maxDials         = 16
)

// subscribe serves a member's SUBSCRIBE to its conference, or its REFER.
func (b *Bridge) subscribe(s *sip.Subscription) {
	<-b.started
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
	l, r := b.byDialog[s.Within], s.Request()
	if room := b.rooms[r.Number]; s.Within == nil && room != nil && (!who.Guest || room.room.PIN == "") {
		for _, member := range room.parties {
			if member.who.Identity == who.Identity && (!who.Guest || member.peer.Addr() == r.Source.Addr()) {
				l = member
			}
		}
	}
	if l == nil || l.needsPIN || !slices.Contains(l.call.parties, l) {
		return nil
	}
	return l
}

func (b *Bridge) watch(s *sip.Subscription, l *leg) {
	b.mu.Lock()
	allowed := !l.ended && l.call.room != nil && len(l.watching) < maxSubscriptions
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
func (b *Bridge) notifyMembers(r *running) {
	for _, l := range r.parties {
		for _, s := range l.watching {
			s.Notify(b.rosterOf(r))
		}
	}
}

// refer calls somebody into the member's call, and reports how that goes. Between two parties, it serves as a transfer.
func (b *Bridge) refer(s *sip.Subscription, by *leg) {
	b.mu.Lock()
	busy := by.call.dials >= maxDials
	b.mu.Unlock()
	to, request := b.destinationOf(s.ReferTo), s.Request()
	switch room := by.call.room; {
	case room != nil && !room.MayAdd.Has(by.who.Identity) || !to.openTo(by.who):
		request.Refuse(statusForbidden, "this member may not call that number into the call")
	case !to.exists():
		request.Refuse(statusNotFound, "no user or trunk has that number")
	case busy:
		request.Refuse(statusUnavailable, "too many are being called already")
	default:
		s.Accept(func() {})
		s.Notify(sip.Progress(statusTrying))
		b.dialOut(order{by, b.asCaller(by), to}, func(answerer *party, failure sip.Cause) {
			if answerer != nil {
				failure.Status = statusOK
			}
			s.End(sip.Progress(cmp.Or(failure.Status, statusAway)))
		})
	}
}

// asCaller returns a member with its own priority, and not that of whoever called it.
func (b *Bridge) asCaller(l *leg) party {
	who := l.who
	if user := b.users[who.Name]; !l.incoming && user != nil {
		who.level = max(who.level, user.CallPriority)
	} else if !l.incoming {
		who.level = sip.LowestPriority
	}
	return who
}
