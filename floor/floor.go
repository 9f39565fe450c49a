// Package floor decides who may talk in a call. It is a pure state machine: it
// takes an event and the time, and returns the effects that members must be told of.
//
// Every event changes members, talkers or the queue, and then lets the floor
// settle: requests are served for as long as the rules allow.
package floor

import (
	"slices"
	"time"
)

// MemberID names a member of the call. Zero is [System].
type MemberID uint32

// System acts in place of a member, and is entitled to everything.
const System MemberID = 0

// Policy says what becomes of a request when every place is taken.
type Policy uint8

// The policies.
const (
	Queue   Policy = iota // it waits, by priority and then by time
	Deny                  // it is refused
	Preempt               // it displaces the lowest talker below its priority, or else waits
)

// Rules are a call's settings. A zero duration or limit switches its rule off.
type Rules struct {
	Limit      int // simultaneous talkers
	AtLimit    Policy
	QueueLimit int

	// Moderated leaves requests at the limit to the monitors. While there is none, AtLimit applies.
	Moderated bool

	// TalkTime limits one turn, from its first packet. TalkWarning is how long before its end the talker is warned.
	TalkTime, TalkWarning time.Duration

	// InitialTime is how long initial talkers go first once the call has two members.
	InitialTime time.Duration

	// VoiceHold lets speech ask for the floor, and is the silence that gives it back.
	VoiceHold time.Duration

	// MediaTimeout frees the place of a talker whose packets have stopped.
	MediaTimeout time.Duration
}

// Rights are what one member may do.
type Rights struct {
	MayTalk  bool  `json:"MayTalk"`
	Priority uint8 `json:"Priority"` // the higher wins
	Initial  bool  `json:"Initial"`  // talks first
	Monitor  bool  `json:"Monitor"`  // grants, rejects, revokes, and selects who may talk
}

// Ask qualifies a request. The zero value is an ordinary one.
type Ask struct {
	// Priority lowers the request below the member's own priority; it never raises it.
	Priority uint8 `json:"Priority"`

	// NoQueue has the request denied rather than wait.
	NoQueue bool `json:"NoQueue"`
}

type standing uint8

const (
	listening standing = iota
	waiting
	talking
)

type member struct {
	id       MemberID
	rights   Rights
	held     bool
	standing standing
	served   bool // has had the floor
	alerted  bool // is a monitor, and knows that requests are pending

	// the request or turn in hand
	ask      Ask
	byVoice  bool
	arrival  uint64
	position int // in the queue, as last told
	granted  time.Time
	began    time.Time // its first packet
	warned   bool

	lastVoice time.Time
	hushed    bool // refused or stopped: its speech asks again only after a pause
}

func (m *member) priority() uint8 {
	if m.ask.Priority > 0 {
		return min(m.ask.Priority, m.rights.Priority)
	}
	return m.rights.Priority
}

// Floor is the floor of one call. It is not safe for concurrent use.
type Floor struct {
	rules    Rules
	members  map[MemberID]*member
	talkers  []*member // in order of grant
	queue    []*member // in order of service
	arrivals uint64

	initialUntil time.Time // zero until the call is up
	initialOver  bool
	resumed      time.Time // a voice has its hold from then

	effects []Effect
}

// New returns the floor of a call with no members.
func New(rules Rules) *Floor {
	return &Floor{rules: rules, members: make(map[MemberID]*member)}
}

// Join adds a member.
func (f *Floor) Join(who MemberID, rights Rights, now time.Time) []Effect {
	if who != System && f.members[who] == nil {
		f.members[who] = &member{id: who, rights: rights}
	}
	if len(f.members) >= 2 && f.initialUntil.IsZero() {
		f.initialUntil = now.Add(f.rules.InitialTime)
	}
	return f.settle(now)
}

// Leave removes a member. One who is then alone loses the floor: nobody is listening.
func (f *Floor) Leave(who MemberID, now time.Time) []Effect {
	if m := f.members[who]; m != nil {
		f.giveUp(m, Left)
		delete(f.members, who)
	}
	if len(f.members) == 1 {
		for _, m := range f.members {
			f.takeAway(m, Alone)
		}
	}
	return f.settle(now)
}

// Hold marks a member as on hold, which gives up its turn or request, or as back.
func (f *Floor) Hold(who MemberID, held bool, now time.Time) []Effect {
	if m := f.members[who]; m != nil {
		if m.held = held; held {
			f.giveUp(m, OnHold)
		}
	}
	return f.settle(now)
}

// Request asks for the floor. A repeat changes nothing, and is answered again.
func (f *Floor) Request(who MemberID, ask Ask, now time.Time) []Effect {
	switch m := f.members[who]; {
	case m == nil:
	case m.standing == listening:
		f.enqueue(m, ask, false)
	case m.standing == talking:
		m.byVoice = false
		f.emit(Granted, m, Repeated)
	default:
		m.byVoice = false
		f.emit(Queued, m, Repeated)
	}
	return f.settle(now)
}

// Release gives the floor back, or leaves the queue.
func (f *Floor) Release(who MemberID, now time.Time) []Effect {
	if m := f.members[who]; m != nil && m.standing != listening {
		f.giveUp(m, NoCause)
		m.hushed = true
	}
	return f.settle(now)
}

// Talks reports whether a member holds the floor.
func (f *Floor) Talks(who MemberID) bool {
	m := f.members[who]
	return m != nil && m.standing == talking
}

// Rights returns a member's present rights.
func (f *Floor) Rights(who MemberID) Rights {
	if m := f.members[who]; m != nil {
		return m.rights
	}
	return Rights{}
}

// Position returns a member's place in the queue, from one, and the priority
// of its request; zeros if it has none.
func (f *Floor) Position(who MemberID) (position int, priority uint8) {
	if m := f.members[who]; m != nil && m.standing == waiting {
		return m.position, m.priority()
	}
	return 0, 0
}

// TurnEnds returns when a talker's time is up, or zero if no limit is running.
func (f *Floor) TurnEnds(who MemberID) time.Time {
	if m := f.members[who]; m != nil && m.standing == talking && f.rules.TalkTime > 0 && !m.began.IsZero() {
		return m.began.Add(f.rules.TalkTime)
	}
	return time.Time{}
}

// Limit returns the present talker limit; zero for none.
func (f *Floor) Limit() int { return f.rules.Limit }

// Talkers lists those who hold the floor, in order of grant.
func (f *Floor) Talkers() []MemberID { return idsOf(f.talkers) }

// Waiting lists the pending requests, in the order in which they would be served.
func (f *Floor) Waiting() []MemberID { return idsOf(f.queue) }

func idsOf(members []*member) []MemberID {
	ids := make([]MemberID, len(members))
	for i, m := range members {
		ids[i] = m.id
	}
	return ids
}

// giveUp ends a turn or request by the member's own doing.
func (f *Floor) giveUp(m *member, cause Cause) { f.stand(m, Released, Withdrawn, cause) }

// takeAway ends a turn or request against the member's will.
func (f *Floor) takeAway(m *member, cause Cause) {
	// A voice that was pre-empted or left alone may ask again as it goes on.
	m.hushed = m.hushed || m.standing != listening && cause != Preempted && cause != Alone
	f.stand(m, Revoked, Denied, cause)
}

func (f *Floor) stand(m *member, ifTalking, ifWaiting Kind, cause Cause) {
	is := func(other *member) bool { return other == m }
	switch m.standing {
	case talking:
		f.talkers = slices.DeleteFunc(f.talkers, is)
		f.emit(ifTalking, m, cause)
	case waiting:
		f.queue = slices.DeleteFunc(f.queue, is)
		f.emit(ifWaiting, m, cause)
	case listening:
	}
	m.standing, m.position = listening, 0
}
