package call

import (
	"errors"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

// Command is an action with its arguments. Keys and floor messages end up as one.
type Command struct {
	Action config.Action

	Target  MemberID // of Grant, Reject, Revoke, Select, Deselect and SetPriority
	Instead MemberID // the talker whom a Grant displaces; zero for the lowest
	Value   int      // the limit, where zero is unrestricted, or the priority
}

// ErrNotEntitled is the refusal of a command for who gives it.
var ErrNotEntitled = errors.New("not entitled")

var (
	errNotMember   = errors.New("only a member of the call can do that")
	errTold        = errors.New("AVC refuses")
	errNoFloor     = errors.New("this call has no talker control")
	errNoAVC       = errors.New("this call has no AVC")
	errNoAlert     = errors.New("this call has no alert")
	errNoAction    = errors.New("no such action")
	errBadPriority = errors.New("a priority is from 1 to 255")
)

// Execute carries out a member's command, or the system's if by is zero. Its
// outcome reaches the members and the event stream; an error says why it was not carried out.
func (c *Call) Execute(by MemberID, command Command, now time.Time) error {
	m := c.member(by)
	switch action := command.Action; {
	case by != 0 && m == nil:
		return floor.ErrNoMember
	case action == config.EndCall:
		return c.endFor(m)
	case action == config.EndAlert && m != nil && c.room.Emergency != nil:
		c.spec.Host.EndAlert(m.identity, func(err error, now time.Time) { c.refuse(m, action, err, now) })
		return nil
	case action == config.EndAlert:
		return errNoAlert
	case isForAVC(action):
		return c.commandAVC(m, action, now)
	case !c.controlsTalkers():
		return errNoFloor
	}
	effects, err := c.commandFloor(by.onFloor(), command, now)
	if err == nil && takesArgument(command.Action) {
		c.publishChange(m, command, now)
	}
	c.applyFloor(effects, now)
	return err
}

// ExecuteFor carries out a command that came by the API: as a member's, if it is from one.
func (c *Call) ExecuteFor(who access.Actor, command Command, now time.Time) error {
	if at := slices.IndexFunc(c.members, func(m *Member) bool { return m.identity.Name == who.Name && !m.identity.Guest }); at >= 0 {
		return c.Execute(c.members[at].id, command, now)
	}
	right, fromOutside := rightTo(command.Action)
	if !fromOutside {
		return errNotMember
	}
	if !access.May(who, right, access.Subject{Room: c.room, Own: c.invokedAVC(who.Identity)}) {
		return ErrNotEntitled
	}
	c.publish(nil, now, event.Event{Kind: event.CommandGiven, Name: who.Name, Details: []slog.Attr{slog.String("action", string(command.Action))}})
	if command.Action == config.EndCall {
		c.endBy(who.Name)
		return nil
	}
	err := c.Execute(0, command, now)
	if err == nil && command.Action == config.StartAVC {
		c.outsideInvoker = who.Name
	}
	return err
}

// rightTo returns false for an action that is only a member's own.
func rightTo(action config.Action) (right access.Action, found bool) {
	switch action {
	case config.RequestFloor, config.ReleaseFloor, config.Acknowledge:
		return "", false
	case config.EndCall:
		return access.EndCall, true
	case config.StartAVC:
		return access.StartAVC, true
	case config.ExtendAVC:
		return access.ExtendAVC, true
	case config.StopAVC:
		return access.StopAVC, true
	default:
		return access.MonitorFloor, true
	}
}

// entitles reports whether the room gives a member the right to an action.
func (c *Call) entitles(m *Member, action config.Action) bool {
	right, found := rightTo(action)
	return found && access.May(access.Caller(m.identity), right, access.Subject{Room: c.room, Member: true, Own: c.invokedAVC(m.identity)})
}

func (c *Call) endFor(by *Member) error {
	switch {
	case by == nil:
		c.endBy("the system")
	case !c.entitles(by, config.EndCall):
		return ErrNotEntitled
	case by.Private:
		c.endBy("a member")
	default:
		c.endBy(by.identity.Name)
	}
	return nil
}

func (c *Call) endBy(name string) {
	c.spec.Host.End(sip.Cause{Reason: name + " ended the call", Tell: true})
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
	c.publish(by, now, event.Event{Kind: changeEvents[command.Action], Details: details})
}

// refuse tells a member that its command failed. Keys that mean nothing in this room are no news.
func (c *Call) refuse(m *Member, action config.Action, err error, now time.Time) {
	if !errors.Is(err, errNoFloor) && !errors.Is(err, errNoAVC) && !errors.Is(err, errNoAlert) && !errors.Is(err, errTold) {
		c.cue(m, config.CueDenied)
		c.publish(m, now, event.Event{Kind: event.CommandRefused, Cause: err.Error(), Details: []slog.Attr{slog.String("action", string(action))}})
	}
}
