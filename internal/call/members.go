package call

import (
	"log/slog"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

// Connect takes what signalling has agreed for a member. The first time, the member joins.
func (c *Call) Connect(m *Member, agreed sip.Media, now time.Time) {
	if c.aborted {
		m.hangUp(internalError)
		return
	}
	if m.replaced || m.id == 0 && c.holdInLobby(m, agreed, now) {
		return
	}
	joining := m.id == 0
	if joining {
		c.join(m, agreed, now)
	}
	wasHeld := m.held
	m.connect(agreed, now)
	if m.held && !wasHeld {
		c.publish(m, now, event.Event{Kind: event.MemberHeld})
		c.cueOthers(m, config.CueHeld)
	} else if wasHeld && !m.held {
		c.publish(m, now, event.Event{Kind: event.MemberResumed})
		c.cueOthers(m, config.CueResumed)
	}
	if c.floor != nil {
		c.connectFloor(m, agreed.Floor, joining, now)
	}
}

func (c *Call) join(m *Member, agreed sip.Media, now time.Time) {
	c.Begin(now)
	news := event.Event{Kind: event.MemberJoined, Details: append(slices.Clip(m.origin),
		slog.String("codec", agreed.Formats[agreed.PayloadType]), slog.Bool("srtp", agreed.SRTP.Suite != "" || m.leg.Encrypted()))}
	c.prepare(m, agreed)
	m.id, m.joined = c.placeOf(m), now
	if at, taken := c.find(m.id); taken {
		news.Kind = event.MemberContinued
		c.replace(at, m, now)
	} else {
		c.announceJoiner(m)
		c.members, c.legs = slices.Insert(c.members, at, m), slices.Insert(c.legs, at, m.leg)
	}
	c.channels = append(c.channels, &m.channel)
	c.publish(m, now, news)
	c.cueIfAlone()
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect { return m.joinAVC(s, now) })
}

// prepare comes before a member's first frame in the call.
func (c *Call) prepare(m *Member, agreed sip.Media) {
	m.host = agreed.Signalling
	m.leg.SetVoice(c.voice)
}

// placeOf gives a member of a railway call the id that it has had before.
func (c *Call) placeOf(m *Member) MemberID {
	if id := c.places[m.identity.Name]; id != 0 {
		return id
	}
	if c.lastID++; c.places != nil {
		c.places[m.identity.Name] = c.lastID
	}
	return c.lastID
}

// replace lets a new leg take over from a member's old one, with its turn on the floor.
// AVC sees a member leave, because the old link's evidence says nothing of the new one.
func (c *Call) replace(at int, m *Member, now time.Time) {
	old := c.members[at]
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect { return s.Leave(old.id.inAVC()) })
	c.dropChannel(old)
	old.replaced, m.joined, m.held, m.turnSSRC = true, old.joined, old.held, old.turnSSRC
	c.members[at], c.legs[at] = m, m.leg
}

func (c *Call) announceJoiner(m *Member) {
	if c.room.Emergency == nil {
		c.cueOthers(m, config.CueJoined)
		return
	}
	if m.channel.Cue(c.settings.attention); c.lastID == 1 {
		c.recorded.Cue(c.settings.attention)
	}
	for _, other := range c.members {
		if !other.channel.Cueing() { // the rush at the start is no news to those who came with it
			c.cue(other, config.CueJoined)
		}
	}
}

// Leave takes a member out, also one that never joined, and closes its leg.
func (c *Call) Leave(m *Member, cause sip.Cause, now time.Time) {
	m.leg.Hush(cause.Silent)
	defer m.leg.Close(now) //nolint:errcheck // a socket that fails to close is gone all the same
	if m.replaced {
		return
	}
	at, joined := c.find(m.id)
	if !joined {
		c.waiting = slices.DeleteFunc(c.waiting, func(other *Member) bool { return other == m })
		c.publish(m, now, event.Event{Kind: event.MemberNotJoined, Cause: cause.Reason, Fault: cause.Failed, Details: m.origin})
		return
	}
	c.publish(m, now, event.Event{Kind: event.MemberLeft, Cause: cause.Reason, Fault: cause.Failed, Details: m.summary(now)})
	if c.floor != nil && !c.aborted {
		c.applyFloor(c.floor.Leave(m.id.onFloor(), now), now)
	}
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect { return s.Leave(m.id.inAVC()) })
	c.members, c.legs, c.lastCause = slices.Delete(c.members, at, at+1), slices.Delete(c.legs, at, at+1), cause.Reason
	c.dropChannel(m)
	if c.floor != nil && !c.aborted && !c.controlsTalkers() {
		c.clearFloor(now)
	}
	if !c.ending {
		c.CueAll(config.CueLeft)
		c.cueIfAlone()
	}
}

func (c *Call) dropChannel(m *Member) {
	c.channels = slices.DeleteFunc(c.channels, func(channel *mixer.Channel) bool { return channel == &m.channel })
}

// find returns where a member is in the list, or would be.
func (c *Call) find(id MemberID) (at int, found bool) {
	return slices.BinarySearchFunc(c.members, id, func(m *Member, id MemberID) int { return int(m.id) - int(id) })
}

func (c *Call) member(id MemberID) *Member {
	if at, found := c.find(id); found {
		return c.members[at]
	}
	return nil
}

// LineOf returns a member's line, or nil.
func (c *Call) LineOf(id MemberID) Line {
	if m := c.member(id); m != nil {
		return m.line
	}
	return nil
}
