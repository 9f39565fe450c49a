// Package supervision judges the health of a call's links and runs Assured
// Voice Communication (AVC) over them. It is a pure state machine: it takes an
// event and the time, and returns effects.
//
//	Observe     a member's evidence → the verdict on its link
//	Step        all verdicts → a short lease for the mixer
//	ShouldPing  whether a downlink needs fresh proof
//
// It never switches a tone on. It only renews a lease, and only on fresh
// evidence, so that whatever stops it ends in silence or in the warning.
package supervision

import (
	"slices"
	"time"
)

// MemberID names a member of the call. Zero is [System].
type MemberID uint32

// System acts in place of a member, and is entitled to everything.
const System MemberID = 0

// Lease tells the mixer what to play. A zero time means nothing.
type Lease struct {
	ToneUntil time.Time
	WarnFrom  time.Time
}

// Effect is a change that members must be told of.
type Effect struct {
	Kind  Kind
	Who   MemberID // whom it is about, or who did it
	Cause Cause
}

// Kind says what happened.
type Kind string

// The kinds of effect.
const (
	Started         Kind = "started"
	StartFailed     Kind = "start_failed" // Who is the member whose link is to blame
	Stopped         Kind = "stopped"
	Refused         Kind = "refused"      // Who's command was not carried out
	Supervised      Kind = "supervised"   // Who's link now counts
	LeftOut         Kind = "unsupervised" // Who is in the call, and its link does not count
	LinkChanged     Kind = "link_changed" // its state, or its detection time by a quarter for the worse
	Broken          Kind = "broken"
	Restored        Kind = "restored"
	Acknowledged    Kind = "acknowledged"
	MissedWarning   Kind = "missed_warning" // Who is back, and the warning ended without it
	WarningEnded    Kind = "warning_ended"
	ConfirmationDue Kind = "confirmation_due"
	NotAssured      Kind = "not_assured" // Who is to be told so, or reminded
)

// Supervisor supervises one call. It is not safe for concurrent use.
type Supervisor struct {
	rules   Rules
	members []*member // in order of joining
	byID    map[MemberID]*member

	running bool
	invoker MemberID
	spent   bool // the automatic invocation has been used
	told    bool // of its failure
	invoked bool // and not stopped by its invoker
	team    team

	assuranceDue time.Time // after a join; zero if nobody waits

	broken       bool
	allGoodSince time.Time // zero while a supervised link is not good
	lastStep     time.Time
	lastSpeech   time.Time

	leftOut time.Duration // of our own frames, beyond the share that a link may lose
	starved bool          // from when that is too much until it has been made up

	doubting, doubtRaised bool

	warning      bool
	acknowledged bool // by somebody, since the last alarm

	// The short warning of positive mode.
	breakWarningDue bool
	breakWarningEnd time.Time

	effects []Effect
}

// New returns the supervisor of a call with no members.
func New(rules Rules) *Supervisor {
	return &Supervisor{rules: rules, byID: make(map[MemberID]*member)}
}

// Join adds a member.
func (s *Supervisor) Join(who MemberID, now time.Time) []Effect { return s.JoinAs(who, "", now) }

// JoinAs adds a member under a name by which it is known again if it leaves and comes back.
func (s *Supervisor) JoinAs(who MemberID, name string, now time.Time) []Effect {
	if who == System || s.byID[who] != nil {
		return nil
	}
	m := &member{id: who, name: name, joined: now, remindAt: now, link: link{since: now}}
	m.link.judge(new(Evidence), &s.rules, now)
	s.members = append(s.members, m)
	s.byID[who] = m
	switch {
	case s.running && s.rules.TakeInJoiners:
		s.supervise(m, now)
	case s.running:
		s.emit(LeftOut, who, NoCause)
	}
	s.rearmAfterJoin()
	s.awaitAssurance(now)
	return s.takeEffects()
}

// Leave removes a member. If it was supervised, AVC stops.
func (s *Supervisor) Leave(who MemberID) []Effect {
	m := s.byID[who]
	if m == nil {
		return nil
	}
	s.members = slices.DeleteFunc(s.members, func(other *member) bool { return other == m })
	delete(s.byID, who)
	s.rearmAfterLeave(m)
	s.told = false
	if len(s.members) < 2 {
		s.assuranceDue = time.Time{}
	}
	if m.supervised {
		s.alarm()
		s.stop(who, MemberLeft)
	}
	return s.takeEffects()
}

// Health returns the verdict on a member's link.
func (s *Supervisor) Health(who MemberID) Health {
	if m := s.byID[who]; m != nil {
		return m.link.health
	}
	return Health{}
}

// Running reports whether AVC has been invoked and has not stopped.
func (s *Supervisor) Running() bool { return s.running }

// Assured reports whether AVC is running, and found every supervised link good in a step that is still fresh.
func (s *Supervisor) Assured(now time.Time) bool {
	return s.running && !s.broken && !s.allGoodSince.IsZero() && now.Sub(s.lastStep) < leaseTime
}

// Warning reports whether the warning sounds.
func (s *Supervisor) Warning() bool { return s.warning }

// OwesAcknowledgement reports whether the warning waits for a member.
func (s *Supervisor) OwesAcknowledgement(who MemberID) bool {
	m := s.byID[who]
	return m != nil && s.warning && m.owesAck
}

// Supervises reports whether AVC is running and counts the member's link.
func (s *Supervisor) Supervises(who MemberID) bool {
	m := s.byID[who]
	return m != nil && m.supervised
}

// MayExtend reports whether a member is an initiator: the invoker of the
// running AVC, or the one who has been in the call longest.
func (s *Supervisor) MayExtend(who MemberID) bool {
	return s.Supervises(who) && (who == s.invoker || who == s.members[0].id)
}

func (s *Supervisor) emit(kind Kind, who MemberID, cause Cause) {
	s.effects = append(s.effects, Effect{kind, who, cause})
}

func (s *Supervisor) takeEffects() []Effect {
	effects := s.effects
	s.effects = nil
	return effects
}
