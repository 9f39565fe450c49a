package bridge

import (
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/sip"
)

// destination is what a number that is not a room's leads to.
type destination struct {
	number string
	user   *directory.User
	trunks []*trunk // in order of preference; none for a user
}

func (b *Bridge) destinationOf(number string) destination {
	d := destination{number: number, user: b.users[number]}
	for _, t := range b.trunks {
		if d.user == nil && t.Reaches(number) {
			d.trunks = append(d.trunks, t)
		}
	}
	return d
}

func (d destination) exists() bool { return d.user != nil || len(d.trunks) > 0 }

// openTo keeps guests from every trunk, and trunks from each other unless they are for transit.
func (d destination) openTo(who party) bool {
	return d.user != nil || !who.Guest && (who.trunk == nil || who.trunk.Transit)
}

// callee is one place to ring.
type callee struct {
	party
	target sip.Target
}

// stages returns what to ring together, and in which order to try: all of a user's phones at once, or one trunk after another.
func (b *Bridge) stages(d destination, caller party) (stages [][]callee) {
	if d.user != nil {
		var phones []callee
		for _, contact := range b.agent.Contacts(d.user.Name) {
			phones = append(phones, callee{party{Identity: d.user.Identity, level: caller.level}, contact})
		}
		if len(phones) == 0 {
			return nil
		}
		return [][]callee{phones}
	}
	for _, t := range b.freeFirst(d.trunks) {
		if !t.down.Load() && t != caller.trunk {
			far := b.beyond(t, d.number)
			far.level = caller.level
			stages = append(stages, []callee{{far, t.target(t.RewriteOut.Apply(d.number))}})
		}
	}
	return stages
}

// freeFirst keeps a call from pre-empting on one trunk while another has a channel.
func (b *Bridge) freeFirst(trunks []*trunk) []*trunk {
	b.mu.Lock()
	defer b.mu.Unlock()
	var free, full []*trunk
	for _, t := range trunks {
		if t.busy < t.Channels {
			free = append(free, t)
		} else {
			full = append(full, t)
		}
	}
	return append(free, full...)
}

// unreachable is the refusal for a destination that has no stage.
func (d destination) unreachable() sip.Cause {
	if d.user != nil {
		return notRegistered
	}
	return trunksDown
}
