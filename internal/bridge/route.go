package bridge

import (
	"slices"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/dialplan"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/sip"
)

// dialPlan is the dial plan as it stands now.
func (b *Bridge) dialPlan() dialplan.Plan { return dialplan.Plan{Config: b.Config(), Users: &b.users} }

// caller is the party as the dial plan knows it.
func (p party) caller() dialplan.Caller {
	who := dialplan.Caller{Identity: p.Identity}
	if p.trunk != nil {
		who.Via = p.trunk.Trunk
	}
	return who
}

// destination is whom to call.
type destination struct {
	dialplan.Destination
	back *callee // the way by which it has called us, for want of another
}

func (b *Bridge) destinationOf(number string) destination {
	return destination{Destination: b.dialPlan().Destination(number)}
}

// name is that of the party who would answer.
func (d destination) name() string {
	if d.User != nil {
		return d.User.Name
	}
	return shorten(d.Number)
}

// callee is one place to ring.
type callee struct {
	party
	target  sip.Target
	browser *webphone.Phone // in place of target
}

// stages returns what to ring together, and in which order to try: all of a user's phones at once, and one trunk after another.
func (b *Bridge) stages(d destination, caller party) (stages [][]callee) {
	for _, way := range d.Ways() {
		if way == directory.ByTrunk {
			stages = append(stages, b.trunkStages(d, caller)...)
		} else if phones := b.phonesOf(d.User, caller.level); len(phones) > 0 {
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

func (b *Bridge) trunkStages(d destination, caller party) (stages [][]callee) {
	for _, t := range b.freeFirst(b.trunksThatAreUp(d.TrunksFor(caller.caller()))) {
		far := b.beyond(t, d.Number)
		far.level = caller.level
		stages = append(stages, []callee{{party: far, target: t.target(t.RewriteOut.Apply(d.TrunkNumber))}})
	}
	return stages
}

// trunksThatAreUp also leaves out one that a reload has just removed.
func (b *Bridge) trunksThatAreUp(configured []*config.Trunk) (up []*trunk) {
	for _, c := range configured {
		if t := b.setup().trunk(c.Name); t != nil && !t.down.Load() {
			up = append(up, t)
		}
	}
	return up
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
		if b.ledger.Busy(t.Name) < t.Channels {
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
	case d.User != nil:
		return notRegistered
	case len(d.Trunks) == 0:
		return vacant
	}
	return trunksDown
}
