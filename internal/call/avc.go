package call

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/supervision"
)

// runAVC hands the supervisor the evidence, and the mixer the lease. If it
// fails before that, the old lease runs out.
func (c *Call) runAVC(now time.Time) {
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect {
		for _, m := range c.members {
			s.Observe(m.id.inAVC(), m.evidence(), now)
		}
		s.Doubt(c.doubting)
		lease, effects := s.Step(now)
		for _, m := range c.members {
			// The tone says "your link is good too", which we know of the supervised only.
			m.channel.Assured = s.Supervises(m.id.inAVC())
		}
		c.mixer.Assure(c.settings.positive, lease.ToneUntil)
		c.mixer.Warn(c.settings.negative, lease.WarnFrom)
		c.assuring = !lease.WarnFrom.IsZero() || s.Running()
		return effects
	})
}

func (m *Member) evidence() supervision.Evidence {
	link := m.leg.Link()
	return supervision.Evidence{
		Held:      !m.owesMedia(),
		LastAudio: link.LastAudio, LastRTP: link.LastRTP, LastSign: link.LastSign, Expected: link.Expected, Lost: link.Lost,
		Paused: link.Paused || m.client != nil && !m.client.talksSinceGrant(link),
		Sent:   link.Sent, Reports: link.Reports, LastReport: link.LastReport, ReportedHighest: link.ReportedHighest, ReportedLoss: link.ReportedLoss,
		LastVoice: m.leg.LastVoice(), InMix: m.channel.Open,
	}
}

// supervise runs one step of the supervisor, if the call has one. A panic in it ends AVC, and not the call.
func (c *Call) supervise(now time.Time, step func(*supervision.Supervisor) []supervision.Effect) {
	if c.supervisor == nil {
		return
	}
	defer func() {
		if cause := recover(); cause != nil {
			c.replaceSupervisor(fmt.Sprint(cause), now)
		}
	}()
	for _, e := range step(c.supervisor) {
		c.tellAVC(e, now)
	}
}

func (c *Call) replaceSupervisor(cause string, now time.Time) {
	c.publish(nil, now, event.Event{Kind: "avc.crashed", Cause: cause, Fault: true})
	c.supervisor = supervision.New(avcRules(c.room.AVC))
	for _, m := range c.members {
		c.supervisor.Join(m.id.inAVC(), now)
	}
	if c.assuring {
		for _, e := range c.supervisor.Fail(supervision.Crashed) {
			c.tellAVC(e, now)
		}
	}
}

func (c *Call) tellAVC(e supervision.Effect, now time.Time) {
	m := c.member(MemberID(e.Who))
	news := event.Event{Kind: "avc." + string(e.Kind), Cause: string(e.Cause)}
	switch e.Kind {
	case supervision.Supervised:
		c.cue(m, config.CueAVCStarted)
		news.Details = c.linkDetails(m)
	case supervision.Stopped:
		c.CueAll(config.CueAVCStopped)
		news.Fault = e.Cause != supervision.ByInvoker && e.Cause != supervision.MemberLeft
	case supervision.StartFailed:
		c.CueAll(config.CueAVCFailed)
		news.Fault, news.Details = true, c.linkDetails(m)
	case supervision.Refused:
		c.cue(m, config.CueDenied)
	case supervision.LeftOut:
		for _, other := range c.members {
			if other == m || c.supervisor.MayExtend(other.id.inAVC()) {
				c.cue(other, config.CueUnsupervised)
			}
		}
	case supervision.MissedWarning:
		c.cue(m, config.CueAVCFailed)
	case supervision.ConfirmationDue:
		c.cue(m, config.CueTimeNearlyUp)
	case supervision.LinkChanged, supervision.Broken:
		news.Fault, news.Details = e.Kind == supervision.Broken, c.linkDetails(m)
	case supervision.Started, supervision.Restored, supervision.Acknowledged, supervision.WarningEnded:
	}
	c.publish(m, now, news)
}

// linkDetails says of each direction whether it is supervised, and how soon a break would be found.
func (c *Call) linkDetails(m *Member) []slog.Attr {
	if m == nil {
		return nil
	}
	describe := func(name string, d supervision.Direction) slog.Attr {
		details := []slog.Attr{slog.String("state", string(d.State))}
		if d.Cause != supervision.NoCause {
			details = append(details, slog.String("cause", string(d.Cause)))
		}
		if d.Detection > 0 {
			details = append(details, slog.Int64("detection_ms", d.Detection.Milliseconds()))
		}
		return slog.GroupAttrs(name, details...)
	}
	health := c.supervisor.Health(m.id.inAVC())
	return append([]slog.Attr{describe("uplink", health.Uplink), describe("downlink", health.Downlink)}, quality(m.leg.Link())...)
}
