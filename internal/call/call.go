// Package call is one communication: its members and its profile's rules. It
// joins signalling, media, mixer, floor and supervision.
//
// A call belongs to one worker, and no method is safe to call from elsewhere.
package call

import (
	"log/slog"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

// Call is one communication.
type Call struct {
	id       uint64
	number   string
	room     *config.Room
	settings *Settings
	started  time.Time

	members  []*Member        // in order of joining
	channels []*mixer.Channel // theirs, in that order
	waiting  []*Member        // guests who have yet to give the PIN
	lastID   MemberID
	aborted  bool

	direct  bool // between two parties, whose keys are for each other
	ringing bool

	mixer  mixer.Mixer
	common media.Frame
	frames int

	floor  *floor.Floor            // nil if everyone is heard
	rights map[string]floor.Rights // as changed during the call, by user, so that redialling does not undo it

	supervisor *supervision.Supervisor // nil without AVC
	assuring   bool                    // AVC is running, or its warning is
}

// New returns a call with no members.
func New(id uint64, number string, room *config.Room, settings *Settings) *Call {
	c := &Call{id: id, number: number, room: room, settings: settings}
	if room.Floor != nil {
		c.floor, c.rights = floor.New(floorRules(room.Floor)), make(map[string]floor.Rights)
	}
	if room.AVC != nil {
		c.supervisor = supervision.New(avcRules(room.AVC))
	}
	return c
}

// Connect takes what signalling has agreed for a member. The first time, the member joins.
func (c *Call) Connect(m *Member, agreed sip.Media, now time.Time) {
	if c.aborted {
		m.hangUp(internalError)
		return
	}
	if m.id == 0 && c.holdInLobby(m, agreed, now) {
		return
	}
	joining, wasHeld := m.id == 0, m.held
	if joining {
		c.join(m, agreed, now)
	}
	m.connect(agreed, now)
	if m.held && !wasHeld {
		c.publish(m, now, event.Event{Kind: "member.held"})
	} else if wasHeld && !m.held {
		c.publish(m, now, event.Event{Kind: "member.resumed"})
	}
	if c.floor != nil {
		c.connectFloor(m, agreed.Floor, joining, now)
	}
}

func (c *Call) join(m *Member, agreed sip.Media, now time.Time) {
	if c.started.IsZero() {
		c.started = now
		c.publish(nil, now, event.Event{Kind: "call.started"})
	}
	c.cueAll(config.CueJoined)
	c.lastID++
	m.id, m.joined = c.lastID, now
	c.members, c.channels = append(c.members, m), append(c.channels, &m.channel)
	c.publish(m, now, event.Event{Kind: "member.joined", Details: append(slices.Clip(m.origin),
		slog.String("codec", agreed.Formats[agreed.PayloadType]), slog.Bool("srtp", agreed.SRTP.Suite != ""))})
	c.cueIfAlone()
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect { return s.Join(m.id.inAVC(), now) })
}

// Leave takes a member out, also one that never joined, and closes its leg.
func (c *Call) Leave(m *Member, cause sip.Cause, now time.Time) {
	defer m.leg.Close(now) //nolint:errcheck // a socket that fails to close is gone all the same
	at := slices.Index(c.members, m)
	if at < 0 {
		c.waiting = slices.DeleteFunc(c.waiting, func(other *Member) bool { return other == m })
		c.publish(m, now, event.Event{Kind: "member.not_joined", Cause: cause.Reason, Fault: cause.Failed, Details: m.origin})
		return
	}
	c.publish(m, now, event.Event{Kind: "member.left", Cause: cause.Reason, Fault: cause.Failed, Details: m.summary(now)})
	if c.floor != nil && !c.aborted {
		c.applyFloor(c.floor.Leave(m.id.onFloor(), now), now)
	}
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect { return s.Leave(m.id.inAVC()) })
	c.members, c.channels = slices.Delete(c.members, at, at+1), slices.Delete(c.channels, at, at+1)
	c.cueAll(config.CueLeft)
	c.cueIfAlone()
	if len(c.members) == 0 {
		c.publish(nil, now, event.Event{Kind: "call.ended", Cause: "the last member left: " + cause.Reason, Details: []slog.Attr{duration(c.started, now)}})
		c.started = time.Time{}
	}
}

var internalError = sip.Cause{Reason: "internal error", Failed: true}

// Abort hangs up on everyone after a panic.
func (c *Call) Abort() {
	c.aborted, c.supervisor = true, nil
	c.end(internalError)
}

func (c *Call) end(cause sip.Cause) {
	for _, m := range slices.Concat(c.members, c.waiting) {
		m.hangUp(cause)
	}
}

func (c *Call) member(id MemberID) *Member {
	at, found := slices.BinarySearchFunc(c.members, id, func(m *Member, id MemberID) int { return int(m.id) - int(id) })
	if !found {
		return nil
	}
	return c.members[at]
}

func (c *Call) cue(m *Member, cue config.Cue) {
	if c.room.Cues && m != nil {
		m.channel.Cue(c.settings.cues[cue])
	}
}

func (c *Call) cueAll(cue config.Cue) {
	for _, m := range c.members {
		c.cue(m, cue)
	}
}

func (c *Call) cueIfAlone() {
	if len(c.members) == 1 {
		c.cueAll(config.CueAlone)
	}
}

// publish fills in the call, the time and the member, who may be nil.
func (c *Call) publish(m *Member, now time.Time, e event.Event) {
	e.Time, e.Call, e.Number = now, c.id, c.number
	if m != nil {
		e.Member, e.Name = uint32(m.id), m.identity.Name
	}
	c.settings.events.Publish(e)
}
