package call

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/directory"
)

var (
	denyCauses = map[floor.Cause]uint16{
		floor.Busy: mcpt.DenyBusy, floor.ByMonitor: mcpt.DenyBusy, floor.Alone: mcpt.DenyAlone,
		floor.ListenOnly: mcpt.DenyReceiveOnly, floor.QueueFull: mcpt.DenyQueueFull,
	}
	revokeCauses = map[floor.Cause]uint16{
		floor.Alone: mcpt.RevokeAlone, floor.TimeUp: mcpt.RevokeTooLong, floor.ListenOnly: mcpt.RevokeNoPermission,
		floor.Preempted: mcpt.RevokePreempted, floor.ByMonitor: mcpt.RevokeByOther,
	}
)

// tellClient sends a client the message for its own effect. It reports false
// if the protocol has none, so that the client gets the cue.
func (c *Call) tellClient(m *Member, e floor.Effect, now time.Time) (told bool) {
	switch e.Kind {
	case floor.Granted:
		c.sendGranted(m, e, now)
	case floor.Queued, floor.Moved:
		c.send(m, mcpt.Message{Type: mcpt.QueuePositionInfo, Position: uint8(e.Position), Priority: e.Priority})
	case floor.Denied:
		c.send(m, mcpt.Message{Type: mcpt.Deny, Cause: cmp.Or(denyCauses[e.Cause], mcpt.OtherCause)})
	case floor.Revoked, floor.Released:
		m.client.granted, m.client.grant.left = time.Time{}, 0
		if e.Kind == floor.Revoked && e.Cause != floor.NoMedia {
			c.sendRevoke(m, e.Cause, now)
		}
	case floor.Withdrawn:
	case floor.Permitted, floor.Forbidden:
		c.sendState(m, now) // only Taken carries the permission, so an idle floor needs the cue as well
		return len(c.floor.Talkers()) > 0
	case floor.TimeNearlyUp, floor.Alerted:
		return false
	}
	return true
}

func (c *Call) sendGranted(m *Member, e floor.Effect, now time.Time) {
	granted := mcpt.Message{Type: mcpt.Granted, Duration: math.MaxUint16, SSRC: m.turnSSRC, Priority: e.Priority}
	if limit := c.room.Floor.TalkTime; limit > 0 {
		granted.Duration = uint16(math.Ceil(limit.Seconds()))
	}
	if e.Cause != floor.Repeated {
		m.client.granted = now
	}
	// A client that has just asked will ask again if the answer is lost; one that was waiting will not.
	timers, sends := c.settings.config.MCPTT, 1
	if e.Position > 0 {
		sends = timers.GrantedSends
	}
	m.client.idle.left, m.client.revoke.left = 0, 0
	m.client.grant = c.sendRepeated(m, granted, timers.GrantedRepeat, sends, now)
}

func (c *Call) sendRevoke(m *Member, cause floor.Cause, now time.Time) {
	timers := c.settings.config.MCPTT
	revoke := mcpt.Message{Type: mcpt.Revoke, Cause: cmp.Or(revokeCauses[cause], mcpt.OtherCause)}
	sends := int((timers.RevokeGrace + timers.RevokeRepeat - 1) / timers.RevokeRepeat)
	m.client.revoke = c.sendRepeated(m, revoke, timers.RevokeRepeat, sends, now)
	if cause == floor.TimeUp {
		m.client.retryAfter = now.Add(timers.RetryAfter)
	}
}

func (c *Call) sendPosition(m *Member) {
	info := mcpt.Message{Type: mcpt.QueuePositionInfo, Position: mcpt.NotQueued}
	if position, priority := c.floor.Position(m.id.onFloor()); position > 0 {
		info.Position, info.Priority = uint8(position), priority
	}
	c.send(m, info)
}

// announceTalkers tells all clients who has stopped and who has begun.
func (c *Call) announceTalkers(effects []floor.Effect, now time.Time) {
	var stopped, begun []*Member
	for _, e := range effects {
		if m := c.member(MemberID(e.Who)); e.Kind == floor.Released || e.Kind == floor.Revoked {
			stopped = append(stopped, m)
		} else if e.Kind == floor.Granted && e.Cause != floor.Repeated {
			begun = append(begun, m)
		}
	}
	if len(stopped)+len(begun) == 0 {
		return
	}
	talkers := len(c.floor.Talkers())
	for _, m := range c.members {
		if m.client == nil {
			continue
		}
		// Where one talker takes over from the only other, Taken says it all.
		if talkers > len(begun) || talkers > 0 && c.multiTalker() {
			for _, talker := range stopped {
				c.send(m, mcpt.Message{Type: mcpt.ReleaseMultiTalker, User: c.uri(talker), SSRC: talker.turnSSRC})
			}
		}
		if talkers == 0 || slices.ContainsFunc(begun, func(talker *Member) bool { return talker != m }) {
			c.sendState(m, now)
		}
	}
}

// sendState sends Taken, naming the newest talker other than the client, or Idle.
func (c *Call) sendState(m *Member, now time.Time) {
	timers, client := c.settings.config.MCPTT, m.client
	client.sequence++
	talkers := c.floor.Talkers()
	if len(talkers) == 0 {
		client.idle = c.sendRepeated(m, mcpt.Message{Type: mcpt.Idle, Sequence: client.sequence}, timers.IdleRepeat, timers.IdleSends, now)
		return
	}
	client.idle.left = 0
	taken := mcpt.Message{Type: mcpt.Taken, Sequence: client.sequence, MayRequest: c.floor.Rights(m.id.onFloor()).MayTalk}
	for _, id := range talkers {
		talker := c.member(MemberID(id))
		if talker != m {
			taken.User, taken.SSRC = c.uri(talker), talker.turnSSRC
		}
		if c.multiTalker() {
			taken.Users = append(taken.Users, c.uri(talker))
		}
		if c.multiTalker() && timers.ListSSRCs {
			taken.SSRCs = append(taken.SSRCs, talker.turnSSRC)
		}
	}
	if taken.User != "" {
		c.send(m, taken)
	}
}

func (c *Call) multiTalker() bool { return c.floor.Limit() != 1 || len(c.floor.Talkers()) > 1 }

func (c *Call) uri(m *Member) string {
	return directory.URI(m.identity.Name, c.settings.config.Digest.Realm)
}

// ssrc is the best number at hand by which clients can know a talker.
func (m *Member) ssrc() uint32 {
	if m.client != nil && m.client.peerSSRC != 0 {
		return m.client.peerSSRC
	}
	return cmp.Or(m.leg.PeerSSRC(), uint32(m.id))
}
