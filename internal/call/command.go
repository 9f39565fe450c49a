package call

import (
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

// Command is an action with its arguments. Keys and floor messages end up as one.
type Command struct {
	Action config.Action

	Target  MemberID // of Grant, Reject, Revoke, Select, Deselect and SetPriority
	Instead MemberID // the talker whom a Grant displaces; zero for the lowest
	Value   int      // the limit, where zero is unrestricted, or the priority
}

var (
	errNotEntitled = errors.New("not entitled")
	errNoFloor     = errors.New("this call has no talker control")
	errNoAVC       = errors.New("this call has no AVC")
	errNoAction    = errors.New("no such action")
	errBadPriority = errors.New("a priority is from 1 to 255")
)

// Execute carries out a member's command, or the system's if by is zero. Its
// outcome reaches the members and the event stream; an error means that it had none.
func (c *Call) Execute(by MemberID, command Command, now time.Time) error {
	m := c.member(by)
	switch action := command.Action; {
	case by != 0 && m == nil:
		return floor.ErrNoMember
	case action == config.EndCall:
		return c.endFor(m)
	case action == config.Acknowledge || action == config.StartAVC || action == config.ExtendAVC || action == config.StopAVC:
		return c.commandAVC(m, by.inAVC(), action, now)
	case c.floor == nil:
		return errNoFloor
	}
	effects, err := c.commandFloor(by.onFloor(), command, now)
	if err == nil && takesArgument(command.Action) {
		c.publishChange(m, command, now)
	}
	c.applyFloor(effects, now)
	return err
}

func (c *Call) endFor(by *Member) error {
	switch {
	case by == nil:
		c.end(sip.Cause{Reason: "the system ended the call"})
	case c.room.MayEnd.Has(by.identity):
		c.end(sip.Cause{Reason: by.identity.Name + " ended the call"})
	default:
		return errNotEntitled
	}
	return nil
}

func (c *Call) commandAVC(m *Member, by supervision.MemberID, action config.Action, now time.Time) error {
	switch {
	case c.supervisor == nil:
		return errNoAVC
	case action == config.StartAVC && m != nil && !c.room.AVC.Invokers.Has(m.identity):
		return errNotEntitled
	}
	c.supervise(now, func(s *supervision.Supervisor) []supervision.Effect {
		switch action {
		case config.StartAVC:
			return s.Start(by, now)
		case config.ExtendAVC:
			return s.Extend(by, now)
		case config.StopAVC:
			return s.Stop(by)
		default:
			return s.Acknowledge(by, now)
		}
	})
	return nil
}

func (c *Call) commandFloor(by floor.MemberID, command Command, now time.Time) ([]floor.Effect, error) {
	switch target := command.Target.onFloor(); command.Action {
	case config.RequestFloor:
		return c.floor.Request(by, floor.Ask{}, now), nil
	case config.ReleaseFloor:
		return c.floor.Release(by, now), nil
	case config.Grant:
		return c.floor.Grant(by, target, command.Instead.onFloor(), now)
	case config.Reject:
		return c.floor.Reject(by, target, now)
	case config.Revoke:
		return c.floor.Revoke(by, target, now)
	case config.SetLimit:
		return c.floor.SetLimit(by, command.Value, now)
	case config.Select, config.Deselect, config.SetPriority:
		return c.changeRights(by, command, now)
	default:
		return nil, errNoAction
	}
}

func (c *Call) changeRights(by floor.MemberID, command Command, now time.Time) ([]floor.Effect, error) {
	rights := c.floor.Rights(command.Target.onFloor())
	switch {
	case command.Action != config.SetPriority:
		rights.MayTalk = command.Action == config.Select
	case command.Value < 1 || command.Value > math.MaxUint8:
		return nil, errBadPriority
	default:
		rights.Priority = uint8(command.Value)
	}
	effects, err := c.floor.SetRights(by, command.Target.onFloor(), rights, now)
	if target := c.member(command.Target); err == nil && !target.identity.Guest {
		c.rights[target.identity.Name] = rights
	}
	return effects, err
}

func (c *Call) publishChange(by *Member, command Command, now time.Time) {
	var details []slog.Attr
	if target := c.member(command.Target); target != nil {
		details = append(details, slog.String("target", target.identity.Name))
	}
	if command.Action == config.SetLimit || command.Action == config.SetPriority {
		details = append(details, slog.Int("value", command.Value))
	}
	c.publish(by, now, event.Event{Kind: "floor." + string(command.Action), Details: details})
}

// refuse tells a member that its command failed. Keys that mean nothing in this room are no news.
func (c *Call) refuse(m *Member, action config.Action, err error, now time.Time) {
	if !errors.Is(err, errNoFloor) && !errors.Is(err, errNoAVC) {
		c.cue(m, config.CueDenied)
		c.publish(m, now, event.Event{Kind: "command.refused", Cause: err.Error(), Details: []slog.Attr{slog.String("action", string(action))}})
	}
}
