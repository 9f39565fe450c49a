package bridge

import (
	"time"

	"github.com/railbridge/railbridge/internal/admission"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// preemptionWait bounds the wait for a pre-empted leg's place.
const preemptionWait = time.Second

// screen says whether a call may look for a place.
func (b *Bridge) screen(who party, number string, room *config.Room) admission.Verdict {
	b.mu.Lock()
	defer b.mu.Unlock()
	node := admission.Node{Draining: b.draining.Load(), Overloaded: b.engine.Overloaded()}
	if r := b.rooms[number]; r != nil {
		node.Overloaded = r.seat.Overloaded()
	}
	call := admission.Call{Priority: who.level, Emergency: room != nil && room.Emergency != nil}
	if node.Draining { // the search goes through all calls
		call.Returns = b.callToContinue(who.Name, number) != nil
	}
	return admission.Screen(call, node)
}

// open gives a leg its place and its ports. If the bridge or its trunk is full,
// it ends the lowest call that is below its own priority.
func (b *Bridge) open(l *leg, floorControl bool) (refusal sip.Cause, ok bool) {
	for tries := 1; ; tries++ {
		shortage := b.occupy(l)
		reason := "the bridge is full"
		switch {
		case shortage == admission.SourceFull:
			return tooManyCalls, false
		case shortage == admission.TrunkFull:
			reason = "every channel of trunk " + l.who.trunk.Name + " is busy"
		case shortage == admission.BridgeFull:
		case b.openPorts(l, floorControl):
			return sip.Cause{}, true
		default:
			b.vacate(l)
			shortage = admission.BridgeFull
			reason = media.ErrNoPort.Error()
		}
		if !admission.MayPreempt(l.who.level, tries) || !b.preempt(l.claim(), shortage) {
			return noRoom(reason, l.who.level), false
		}
	}
}

func (b *Bridge) openPorts(l *leg, floorControl bool) bool {
	if l.media != nil { // a browser's, which takes none
		return true
	}
	var err error
	l.media, err = b.ports.OpenLeg(b.agent.LocalAddr(l.peer), floorControl)
	if err != nil {
		b.log.Debug("no port", "cause", err)
	}
	return err == nil
}

func (l *leg) claim() admission.Claim {
	claim := admission.Claim{Priority: l.who.level}
	if l.who.trunk != nil {
		claim.Trunk = l.who.trunk.Name
	} else if l.incoming {
		claim.Source = l.peer.Addr()
	}
	return claim
}

// occupy gives a leg its place, unless something is short.
func (b *Bridge) occupy(l *leg) admission.Shortage {
	configured := &b.setup().Limits
	limits := admission.Limits{Legs: configured.Legs, CallsPerSource: configured.CallsPerSource}
	if l.who.trunk != nil {
		limits.Channels = l.who.trunk.Channels
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	shortage := b.ledger.Shortage(l.claim(), limits)
	if shortage == admission.NoShortage {
		l.serial = b.ledger.Add(l, l.claim())
	}
	return shortage
}

func (b *Bridge) vacate(l *leg) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ledger.Remove(l)
}

// preempt ends a leg for a claim, and waits for its place. It reports whether there was one.
func (b *Bridge) preempt(claim admission.Claim, shortage admission.Shortage) bool {
	b.mu.Lock()
	victim, found := b.ledger.Preempt(claim, shortage)
	b.mu.Unlock()
	if found {
		victim.Hangup(preempted)
		victim.awaitClosed()
	}
	return found
}

func (l *leg) awaitClosed() {
	select {
	case <-l.closed:
	case <-time.After(preemptionWait):
	}
}
