package bridge

import (
	"cmp"
	"slices"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/sip"
)

// destination is what a number that is not a room's leads to.
type destination struct {
	number string
	user   *directory.User
	vacant bool     // it is a functional number that nobody holds
	trunks []*trunk // in order of preference
	beyond string   // the number to call on them

	back *callee // the way by which it has called us, for want of another
}

func (b *Bridge) destinationOf(number string) destination {
	d := destination{number: number, user: b.users.Find(number), beyond: number}
	switch {
	case d.user == nil:
		d.vacant = b.users.IsFunction(number)
	case d.user.HTTPOnly:
		return destination{number: number}
	case slices.Contains(d.user.Reach, directory.ByTrunk):
		d.beyond = cmp.Or(d.user.TrunkNumber, d.user.Number)
	default:
		return d
	}
	for _, t := range b.setup().trunks {
		if t.Reaches(d.beyond) {
			d.trunks = append(d.trunks, t)
		}
	}
	return d
}

func (d destination) exists() bool { return d.user != nil || d.vacant || len(d.trunks) > 0 }

// name is that of the party who would answer.
func (d destination) name() string {
	if d.user != nil {
		return d.user.Name
	}
	return shorten(d.number)
}

func (d destination) ways() []string {
	if d.user != nil {
		return d.user.Reach
	}
	return []string{directory.ByTrunk}
}

// openTo keeps guests from every trunk, and trunks from each other unless they are for transit.
func (d destination) openTo(who party) bool {
	return d.user != nil || len(d.trunks) == 0 || !who.Guest && (who.trunk == nil || who.trunk.Transit)
}

// callee is one place to ring.
type callee struct {
	party
	target  sip.Target
	browser *webphone.Phone // in place of target
}

// stages returns what to ring together, and in which order to try: all of a user's phones at once, and one trunk after another.
func (b *Bridge) stages(d destination, caller party) (stages [][]callee) {
	for _, way := range d.ways() {
		if way == directory.ByTrunk {
			stages = append(stages, b.trunkStages(d, caller)...)
		} else if phones := b.phonesOf(d.user, caller.level); len(phones) > 0 {
			stages = append(stages, phones)
		}
	}
	// A registered phone has been called by now, and so has a trunk that leads to the number.
	if back := d.back; back != nil && (back.browser != nil || back.target.Addr().IsValid()) && !slices.ContainsFunc(stages, func(stage []callee) bool { return stage[0].Trunk == back.Trunk }) {
		again := *back
		again.level = caller.level
		stages = append(stages, []callee{again})
	}
	return stages
}

func (b *Bridge) phonesOf(user *directory.User, level int) (phones []callee) {
	who := party{Identity: user.Identity, level: level}
	for _, contact := range b.agent.Contacts(user.Name) {
		phones = append(phones, callee{party: who, target: contact})
	}
	for _, console := range b.browsers.Online(user.Name) {
		phones = append(phones, callee{party: who, browser: console})
	}
	return phones
}

// trunkStages sends a call back out on its own trunk only for a user, whose way there the operator has chosen.
func (b *Bridge) trunkStages(d destination, caller party) (stages [][]callee) {
	for _, t := range b.freeFirst(d.trunks) {
		if t.down.Load() || caller.trunk != nil && t.Name == caller.Trunk && (d.user == nil || d.user.TrunkNumber == "") {
			continue
		}
		far := b.beyond(t, d.number)
		far.level = caller.level
		stages = append(stages, []callee{{party: far, target: t.target(t.RewriteOut.Apply(d.beyond))}})
	}
	return stages
}

// freeFirst keeps a call from pre-empting on one trunk while another has a channel.
func (b *Bridge) freeFirst(trunks []*trunk) []*trunk {
	if len(trunks) < 2 {
		return trunks
	}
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
	switch {
	case d.user != nil:
		return notRegistered
	case len(d.trunks) == 0:
		return vacant
	}
	return trunksDown
}
