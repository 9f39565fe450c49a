package bridge

import (
	"time"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

const (
	// A place that was freed can be taken by another call first, so pre-emption tries
	// more than once. An emergency goes on for as long as there is a lower call.
	preemptionTries = 3
	preemptionWait  = time.Second
)

// isOverloaded reports whether one more leg in the call of that number would put the running ones at risk.
func (b *Bridge) isOverloaded(number string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if r := b.rooms[number]; r != nil {
		return r.seat.Overloaded()
	}
	return b.engine.Overloaded()
}

// open gives a leg its place and its ports. If the bridge or its trunk is full,
// it ends the lowest call that is below its own priority.
func (b *Bridge) open(l *leg, floorControl bool) (refusal sip.Cause, ok bool) {
	for try := 1; ; try++ {
		shortage, within := b.occupy(l)
		if shortage == "" && l.media != nil { // a browser's, which takes no ports
			return sip.Cause{}, true
		} else if shortage == "" {
			var err error
			if l.media, err = b.ports.OpenLeg(b.agent.LocalAddr(l.peer), floorControl); err == nil {
				return sip.Cause{}, true
			}
			b.log.Debug("no port", "cause", err)
			b.vacate(l)
			shortage = media.ErrNoPort.Error()
		}
		if shortage == tooManyCalls.Reason {
			return tooManyCalls, false
		}
		if try > preemptionTries && l.who.level > 0 || !b.preempt(l.who.level, within) {
			return noRoom(shortage, l.who.level), false
		}
	}
}

// occupy counts a leg in, or else says what is short, and on which trunk if not in the whole bridge.
func (b *Bridge) occupy(l *leg) (shortage string, within *trunk) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch t := l.who.trunk; {
	case l.countsForSource() && l.who.level > 0 && b.bySource[l.peer.Addr()] >= b.setup().Limits.CallsPerSource:
		return tooManyCalls.Reason, nil
	case t != nil && t.busy >= t.Channels:
		return "every channel of trunk " + t.Name + " is busy", t
	case len(b.legs) >= b.setup().Limits.Legs:
		return "the bridge is full", nil
	}
	b.countIn(l)
	return "", nil
}

// countIn needs Bridge.mu.
func (b *Bridge) countIn(l *leg) {
	b.lastLeg++
	b.legs[l], l.serial = true, b.lastLeg
	b.count(l, 1)
}

func (b *Bridge) vacate(l *leg) {
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.legs, l)
	b.count(l, -1)
}

func (b *Bridge) count(l *leg, change int) {
	if l.who.trunk != nil {
		l.who.trunk.busy += change
	}
	if source := l.peer.Addr(); l.countsForSource() {
		if b.bySource[source] += change; b.bySource[source] == 0 {
			delete(b.bySource, source)
		}
	}
}

func (l *leg) countsForSource() bool { return l.incoming && l.who.trunk == nil }

// preempt ends the newest leg of the lowest priority below level, and waits for
// its place. It reports whether there was one.
func (b *Bridge) preempt(level int, within *trunk) bool {
	if level == sip.LowestPriority {
		return false
	}
	b.mu.Lock()
	var victim *leg
	for l := range b.legs {
		if l.who.level > level && (within == nil || l.who.Trunk == within.Name) && (victim == nil || l.goesBefore(victim)) {
			victim = l
		}
	}
	if victim != nil {
		victim.preempted = true
	}
	b.mu.Unlock()
	if victim == nil {
		return false
	}
	victim.Hangup(preempted)
	victim.awaitClosed()
	return true
}

// goesBefore puts a leg that is on its way out last: its place is another call's, if that gets it.
func (l *leg) goesBefore(other *leg) bool {
	if l.preempted != other.preempted {
		return other.preempted
	}
	return l.who.level > other.who.level || l.who.level == other.who.level && l.serial > other.serial
}

func (l *leg) awaitClosed() {
	select {
	case <-l.closed:
	case <-time.After(preemptionWait):
	}
}
