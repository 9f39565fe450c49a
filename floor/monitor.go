package floor

import (
	"errors"
	"time"
)

// The reasons for which a monitor's command is refused. A refusal changes nothing.
var (
	ErrNotEntitled = errors.New("only a monitor may do that")
	ErrNoMember    = errors.New("no such member")
	ErrNotWaiting  = errors.New("that member has no pending request")
	ErrNotTalking  = errors.New("that member does not hold the floor")
	ErrDraining    = errors.New("more talkers hold the floor than the limit allows")
	ErrBadLimit    = errors.New("a talker limit cannot be negative")
)

// Grant serves a pending request out of turn. If every place is taken it
// displaces the talker named by instead, or the lowest if that is [System].
func (f *Floor) Grant(by, who, instead MemberID, now time.Time) ([]Effect, error) {
	m, err := f.target(by, who)
	switch {
	case err != nil:
		return nil, err
	case m.standing != waiting:
		return nil, ErrNotWaiting
	case f.draining():
		return nil, ErrDraining
	case instead != System && !f.Talks(instead):
		return nil, ErrNotTalking
	case f.full() && instead != System:
		f.takeAway(f.members[instead], ByMonitor)
	case f.full():
		f.takeAway(f.lowestTalker(), ByMonitor)
	}
	f.grant(m, ByMonitor, now)
	return f.settle(now), nil
}

// Reject denies a pending request.
func (f *Floor) Reject(by, who MemberID, now time.Time) ([]Effect, error) {
	return f.overrule(by, who, waiting, ErrNotWaiting, now)
}

// Revoke takes the floor from a talker.
func (f *Floor) Revoke(by, who MemberID, now time.Time) ([]Effect, error) {
	return f.overrule(by, who, talking, ErrNotTalking, now)
}

func (f *Floor) overrule(by, who MemberID, expected standing, otherwise error, now time.Time) ([]Effect, error) {
	m, err := f.target(by, who)
	if err != nil {
		return nil, err
	}
	if m.standing != expected {
		return nil, otherwise
	}
	f.takeAway(m, ByMonitor)
	return f.settle(now), nil
}

// SetRights changes a member's rights. Without MayTalk it loses its turn or request.
func (f *Floor) SetRights(by, who MemberID, rights Rights, now time.Time) ([]Effect, error) {
	m, err := f.target(by, who)
	if err != nil {
		return nil, err
	}
	could := m.rights.MayTalk
	m.rights = rights
	switch {
	case could && !rights.MayTalk:
		f.takeAway(m, ListenOnly)
		f.emit(Forbidden, m, NoCause)
	case !could && rights.MayTalk:
		m.hushed = false
		f.emit(Permitted, m, NoCause)
	}
	return f.settle(now), nil
}

// SetLimit changes the number of simultaneous talkers; zero is no limit.
// Talkers beyond a lowered limit keep the floor until they give it back, and
// nobody is granted until the limit is met.
func (f *Floor) SetLimit(by MemberID, limit int, now time.Time) ([]Effect, error) {
	switch {
	case !f.entitled(by):
		return nil, ErrNotEntitled
	case limit < 0:
		return nil, ErrBadLimit
	}
	f.rules.Limit = limit
	return f.settle(now), nil
}

func (f *Floor) entitled(by MemberID) bool { return by == System || f.Rights(by).Monitor }

func (f *Floor) target(by, who MemberID) (*member, error) {
	switch {
	case !f.entitled(by):
		return nil, ErrNotEntitled
	case f.members[who] == nil:
		return nil, ErrNoMember
	}
	return f.members[who], nil
}
