package call

import (
	"log/slog"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

func (c *Call) connectFloor(m *Member, stream sip.FloorStream, joining bool, now time.Time) {
	id := m.id.onFloor()
	if joining {
		rights, changed := c.rights[m.identity.Name]
		if !changed || m.identity.Guest {
			rights = RightsIn(c.room.Floor, m.identity)
		}
		c.applyFloor(c.floor.Join(id, rights, now), now)
	}
	c.applyFloor(c.floor.Hold(id, m.held, now), now)
	c.connectClient(m, stream, now)
}

func (c *Call) controlsTalkers() bool {
	return c.floor != nil && len(c.members) >= c.room.Floor.FromMembers
}

// clearFloor is for a call that has become too small for talker control.
func (c *Call) clearFloor(now time.Time) {
	for _, id := range append(c.floor.Waiting(), c.floor.Talkers()...) {
		c.applyFloor(c.floor.Release(id, now), now)
	}
}

func (c *Call) runFloor(now time.Time) {
	for _, m := range c.members {
		activity := floor.Activity{LastAudio: m.leg.Link().LastAudio, LastVoice: m.leg.LastVoice()}
		c.applyFloor(c.floor.Observe(m.id.onFloor(), activity, now), now)
	}
}

// applyFloor tells of each effect: by cue on a phone, by message to an MCPTT client, and as an event.
func (c *Call) applyFloor(effects []floor.Effect, now time.Time) {
	if len(effects) == 0 {
		return
	}
	for _, e := range effects {
		m := c.member(MemberID(e.Who))
		if e.Kind == floor.Granted && e.Cause != floor.Repeated {
			m.turnSSRC = m.ssrc()
		}
		if told := m.client != nil && c.tellClient(m, e, now); !told {
			if cue, ok := cueFor(e); ok {
				c.cue(m, cue)
			}
		}
		if e.Cause != floor.Repeated {
			c.publish(m, now, event.Event{Kind: floorEvents[e.Kind], Cause: string(e.Cause), Details: c.floorDetails(e)})
		}
	}
	c.announceTalkers(effects, now)
}

// cueFor has no cue for speech that simply gets through, or simply ends.
func cueFor(e floor.Effect) (cue config.Cue, ok bool) {
	switch e.Kind {
	case floor.Granted:
		return config.CueGranted, !e.ByVoice || e.Position > 0
	case floor.Queued:
		return config.CueQueued, true
	case floor.Denied:
		if e.Cause == floor.Alone {
			return config.CueAlone, true
		}
		return config.CueDenied, true
	case floor.Released, floor.Withdrawn:
		return config.CueReleased, e.Cause == floor.NoCause
	case floor.Revoked, floor.Forbidden:
		return config.CueRevoked, e.Kind == floor.Forbidden || e.Cause != floor.ListenOnly
	case floor.Permitted:
		return config.CuePermitted, true
	case floor.TimeNearlyUp:
		return config.CueTimeNearlyUp, true
	case floor.Alerted:
		return config.CueDecide, true
	case floor.Moved:
	}
	return "", false
}

func (c *Call) floorDetails(e floor.Effect) []slog.Attr {
	if e.Kind == floor.Moved {
		return []slog.Attr{slog.Int("position", e.Position)}
	}
	return []slog.Attr{slog.Any("talkers", c.names(c.floor.Talkers())), slog.Any("waiting", c.names(c.floor.Waiting()))}
}

func (c *Call) names(ids []floor.MemberID) []string {
	names := make([]string, len(ids))
	for i, id := range ids {
		names[i] = c.member(MemberID(id)).identity.Name
	}
	return names
}
