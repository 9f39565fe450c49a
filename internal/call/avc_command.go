package call

import (
	"fmt"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/supervision"
)

func isForAVC(action config.Action) bool {
	return action == config.Acknowledge || action == config.StartAVC || action == config.ExtendAVC || action == config.StopAVC
}

// offersAVC is false for a call between two parties unless both are users. Others need their keys for each other.
func (c *Call) offersAVC() bool {
	if c.supervisor == nil || !c.spec.Direct || c.assuring {
		return c.supervisor != nil
	}
	return !c.ringing && len(c.members) == 2 && c.members[0].IsUser && c.members[1].IsUser
}

// invokedAVC reports whether somebody has started the running AVC from outside the call.
func (c *Call) invokedAVC(who directory.Identity) bool {
	return !who.Guest && c.outsideInvoker != "" && who.Name == c.outsideInvoker
}

// commandAVC acts for a member, or for the system if m is nil.
func (c *Call) commandAVC(m *Member, action config.Action, now time.Time) (err error) {
	by := supervision.System
	switch {
	case !c.offersAVC():
		return errNoAVC
	case m == nil:
	case action == config.StartAVC && !c.entitles(m, action):
		return ErrNotEntitled
	default:
		by = m.id.inAVC()
	}
	// The supervisor knows only a member's own invocation. Whoever has another right acts as the system.
	entitledAs := by
	if m != nil && c.entitles(m, action) && c.supervisor.Running() {
		entitledAs = supervision.System
	}
	c.supervise(now, func(s *supervision.Supervisor) (effects []supervision.Effect) {
		switch action {
		case config.StartAVC:
			effects = s.Start(by, now)
		case config.ExtendAVC:
			effects = s.Extend(entitledAs, now)
		case config.StopAVC:
			effects = s.Stop(entitledAs)
		default:
			effects = s.Acknowledge(by, now)
		}
		for i, e := range effects {
			switch {
			case e.Kind == supervision.Stopped:
				effects[i].Who = by
			case e.Cause == supervision.NotEntitled:
				err = fmt.Errorf("%w: %w", errTold, ErrNotEntitled)
			case e.Kind == supervision.Refused || e.Kind == supervision.StartFailed:
				err = fmt.Errorf("%w: %s", errTold, e.Cause)
			}
		}
		return effects
	})
	return err
}
