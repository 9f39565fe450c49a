package call

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/config"
)

const (
	// keyPause is the time after which a half-typed sequence is forgotten.
	keyPause = 3 * time.Second

	longestArgument = 40
)

// keypad gathers a member's keys into actions.
type keypad struct {
	typed    string
	awaiting config.Action // the action whose argument is being typed, up to a #
	last     time.Time
}

// press returns an action once its keys are complete.
func (k *keypad) press(key byte, keys config.Keys, now time.Time) (action config.Action, argument string) {
	if now.Sub(k.last) > keyPause || len(k.typed) > longestArgument {
		*k = keypad{}
	}
	k.last = now
	if k.awaiting != "" && key == '#' {
		action, argument, *k = k.awaiting, k.typed, keypad{}
		return action, argument
	}
	if k.typed += string(key); k.awaiting != "" {
		return "", ""
	}
	// Stray keys ahead of a sequence are dropped one by one.
	for ; k.typed != ""; k.typed = k.typed[1:] {
		for action, sequences := range keys {
			switch {
			case slices.Contains(sequences, k.typed) && takesArgument(action):
				k.typed, k.awaiting = "", action
				return "", ""
			case slices.Contains(sequences, k.typed):
				k.typed = ""
				return action, ""
			case slices.ContainsFunc(sequences, func(s string) bool { return strings.HasPrefix(s, k.typed) }):
				return "", ""
			}
		}
	}
	return "", ""
}

func takesArgument(action config.Action) bool {
	return action == config.SetLimit || action == config.Select || action == config.Deselect || action == config.SetPriority
}

// Press takes one of a member's keys.
func (c *Call) Press(m *Member, key byte, now time.Time) {
	switch {
	case c.aborted:
	case m.lobby != nil:
		c.typePIN(m, key)
	case m.id == 0 || m.replaced:
	case c.spec.Direct:
		c.pressInDirectCall(m, key, now)
	default:
		c.obeyKey(m, key, now)
	}
}

func (c *Call) obeyKey(m *Member, key byte, now time.Time) {
	action, argument := m.keypad.press(key, c.settings.config.Keys, now)
	if action == "" {
		return
	}
	command, err := c.commandFor(m, action, argument)
	if err == nil {
		err = c.Execute(m.id, command, now)
	}
	if err != nil {
		c.refuse(m, action, err, now)
	}
}

// commandFor fills in whom a key means. A phone shows no lists, so a monitor's
// keys act on the first request in the queue and on the longest talker.
func (c *Call) commandFor(by *Member, action config.Action, argument string) (command Command, err error) {
	command.Action = action
	number, value, _ := strings.Cut(argument, "*")
	switch {
	case c.floor == nil:
	case action == config.Grant || action == config.Reject:
		command.Target = firstOther(c.floor.Waiting(), 0)
	case action == config.Revoke:
		command.Target = firstOther(c.floor.Talkers(), by.id)
	case action == config.SetLimit:
		command.Value, err = strconv.Atoi(argument)
	case action == config.SetPriority:
		command.Target = c.memberCalled(number)
		command.Value, err = strconv.Atoi(value)
	case action == config.Select || action == config.Deselect:
		command.Target = c.memberCalled(number)
	}
	if err != nil {
		return command, errors.New("the keys do not end in a number")
	}
	return command, nil
}

func firstOther[ID ~uint32](ids []ID, except MemberID) MemberID {
	for _, id := range ids {
		if MemberID(id) != except {
			return MemberID(id)
		}
	}
	return 0
}

// memberCalled finds a member by name or functional number.
func (c *Call) memberCalled(name string) MemberID {
	for _, m := range c.members {
		if name != "" && (m.identity.Name == name || m.identity.Number == name) {
			return m.id
		}
	}
	return 0
}
