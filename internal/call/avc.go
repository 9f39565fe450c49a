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
			s.Observe(m.id.inAVC(), c.evidenceOf(m), now)
		}
		s.Doubt(c.doubting)
		lease, effects := s.Step(now)
		for _, m := range c.members {
			c.followVerdict(m, s.Assured(now), now)
		}
		c.mixer.Assure(c.settings.positive, lease.ToneUntil)
		c.mixer.Warn(c.settings.negative, lease.WarnFrom)
		c.assuring = !lease.WarnFrom.IsZero() || s.Running()
		return effects
	})
}

// followVerdict acts for one member on the step that has just been made.
func (c *Call) followVerdict(m *Member, assured bool, now time.Time) {
	// The tone says "your link is good too", which we know of the supervised only.
	m.channel.Assured = c.supervisor.Supervises(m.id.inAVC())
	if c.supervisor.ShouldPing(m.id.inAVC(), now) {
		m.line.Ping()
	}
	if m.owesStartCue && m.channel.Assured && assured {
		m.owesStartCue = false
		c.cueOfAVC(m, config.CueAVCStarted)
	}
}

func (c *Call) newSupervisor() *supervision.Supervisor {
	rules := AVCRules(c.room)
	rules.OnRequest = c.spec.Direct
	return supervision.New(rules)
}

// joinAVC names a member so that it is known again if it dials anew. A guest's name is only its claim, so its host counts too.
func (m *Member) joinAVC(s *supervision.Supervisor, now time.Time) []supervision.Effect {
	name := m.identity.Name
	if m.identity.Guest {
		name = "guest " + name + " at " + m.host.String()
	}
	return s.JoinAs(m.id.inAVC(), name, now)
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
	c.publish(nil, now, event.Event{Kind: event.AVCCrashed, Cause: cause, Fault: true})
	c.supervisor = c.newSupervisor()
	for _, m := range c.members {
		m.joinAVC(c.supervisor, now)
	}
	if c.assuring {
		for _, e := range c.supervisor.Fail(supervision.Crashed) {
			c.tellAVC(e, now)
		}
	}
}

func (c *Call) tellAVC(e supervision.Effect, now time.Time) {
	m := c.member(MemberID(e.Who))
	news := event.Event{Kind: avcEvents[e.Kind], Cause: string(e.Cause)}
	switch e.Kind {
	case supervision.NotAssured: // too frequent for the event stream, and played even where other cues are not
		m.channel.Cue(c.settings.cues[config.CueNotAssured])
		return
	case supervision.Supervised:
		m.owesStartCue = true // until it is true
		news.Details = c.linkDetails(m)
	case supervision.Stopped:
		c.outsideInvoker = ""
		c.cueAllOfAVC(config.CueAVCStopped)
		news.Fault = e.Cause != supervision.ByInvoker && e.Cause != supervision.MemberLeft
	case supervision.StartFailed:
		c.cueAllOfAVC(config.CueAVCFailed)
		news.Fault, news.Details = true, c.linkDetails(m)
	case supervision.Refused:
		c.cueOfAVC(m, config.CueDenied)
	case supervision.LeftOut:
		for _, other := range c.members {
			if other == m || c.supervisor.MayExtend(other.id.inAVC()) {
				c.cue(other, config.CueUnsupervised)
			}
		}
	case supervision.MissedWarning:
		c.cueOfAVC(m, config.CueAVCFailed)
	case supervision.ConfirmationDue:
		c.cueOfAVC(m, config.CueTimeNearlyUp)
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
		if d.Proof != "" {
			details = append(details, slog.String("evidence", string(d.Proof)))
		}
		if d.Reach != "" {
			details = append(details, slog.String("reach", string(d.Reach)))
		}
		return slog.GroupAttrs(name, details...)
	}
	health := c.supervisor.Health(m.id.inAVC())
	return append([]slog.Attr{describe("uplink", health.Uplink), describe("downlink", health.Downlink)}, quality(m.leg.Link())...)
}
