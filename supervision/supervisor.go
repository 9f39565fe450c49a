// Package supervision judges the health of a call's links and runs Assured
// Voice Communication (AVC) over them. It is a pure state machine: it takes an
// event and the time, and returns effects.
//
//	Observe   a member's evidence → the verdict on its link
//	Step      all verdicts → a short lease for the mixer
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

// Mode is the way in which members learn of a fault.
type Mode uint8

// The modes.
const (
	Positive Mode = iota // a tone sounds while all is well
	Negative             // a warning sounds once it is not
)

// Rules are a call's settings.
type Rules struct {
	Mode       Mode
	Thresholds Thresholds

	// Automatic invokes AVC once two members have working media.
	Automatic bool

	// TakeInJoiners extends AVC to everyone who joins.
	TakeInJoiners bool

	// Recovery is how long all links must be good before the tone returns after
	// a break. With StopOnBreak, only a new invocation brings it back.
	Recovery    time.Duration
	StopOnBreak bool

	// SpeechHold is how long after speech the positive tone stays away.
	SpeechHold time.Duration

	// Confirmation, unless zero, is the time in which each member must confirm again.
	Confirmation    time.Duration
	ConfirmBySpeech bool

	// A link counts as good only if its downlink has evidence, and if a break
	// would be found within LongestDetection, where these are set.
	RequireDownlink  bool
	LongestDetection time.Duration
}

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
)

type member struct {
	id        MemberID
	link      link
	promised  struct{ uplink, downlink time.Duration } // the detection times last told
	goodSince time.Time                                // zero while it is not good

	supervised bool
	gravity    int // of its present fault, which has had its alarm
	confirmed  time.Time
	reminded   bool
	owesAck    bool
}

func (m *member) state() State { return m.link.health.worst().State }

// Supervisor supervises one call. It is not safe for concurrent use.
type Supervisor struct {
	rules   Rules
	members []*member // in order of joining
	byID    map[MemberID]*member

	running bool
	invoker MemberID
	spent   bool // the automatic invocation has been used
	told    bool // of its failure

	broken       bool
	allGoodSince time.Time // zero while a supervised link is not good
	lastStep     time.Time
	lastSpeech   time.Time

	leftOut time.Duration // of our own frames, beyond the share that a link may lose
	starved bool          // from when that is too much until it has been made up

	doubting, doubtRaised bool

	warning      bool
	acknowledged bool // by somebody, since the last alarm

	effects []Effect
}

// New returns the supervisor of a call with no members.
func New(rules Rules) *Supervisor {
	return &Supervisor{rules: rules, byID: make(map[MemberID]*member)}
}

// Join adds a member.
func (s *Supervisor) Join(who MemberID, now time.Time) []Effect {
	if who == System || s.byID[who] != nil {
		return nil
	}
	m := &member{id: who, link: link{since: now}}
	m.link.judge(Evidence{}, &s.rules, now)
	s.members, s.byID[who] = append(s.members, m), m
	switch {
	case s.running && s.rules.TakeInJoiners:
		s.supervise(m, now)
	case s.running:
		s.emit(LeftOut, who, NoCause)
	}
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
	if m.supervised {
		s.alarm()
		s.stop(who, MemberLeft)
	}
	// Those who remain must not be assured again as if nothing had happened.
	// But to one who is alone, the next caller is a new beginning.
	s.spent, s.told = s.spent && len(s.members) >= 2, false
	return s.takeEffects()
}

// Observe takes a member's evidence. Call it for every member before each Step.
func (s *Supervisor) Observe(who MemberID, evidence Evidence, now time.Time) {
	m := s.byID[who]
	if m == nil {
		return
	}
	before := m.link.health
	m.link.judge(evidence, &s.rules, now)
	h := m.link.health
	if h.Uplink.State != before.Uplink.State || h.Downlink.State != before.Downlink.State ||
		h.Uplink.Detection > m.promised.uplink*5/4 || h.Downlink.Detection > m.promised.downlink*5/4 {
		m.promised.uplink, m.promised.downlink = h.Uplink.Detection, h.Downlink.Detection
		s.emit(LinkChanged, who, h.worst().Cause)
	}
	if m.owesAck && !s.warning && m.state() == Good {
		m.owesAck = false
		s.emit(MissedWarning, who, NoCause)
	}
	if m.state() != Good {
		m.goodSince = time.Time{}
	} else if m.goodSince.IsZero() {
		m.goodSince = now
	}
	if evidence.InMix {
		s.lastSpeech = later(s.lastSpeech, evidence.LastVoice)
	}
	if s.rules.ConfirmBySpeech {
		m.confirm(evidence.LastVoice)
	}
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
