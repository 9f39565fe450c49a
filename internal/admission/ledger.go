package admission

import "net/netip"

// Claim is what a leg takes.
type Claim struct {
	Priority int
	Trunk    string     // empty for a phone of ours
	Source   netip.Addr // of an incoming call from a phone; zero for any other
}

// Limits are those that hold for one claim.
type Limits struct {
	Legs           int
	CallsPerSource int
	Channels       int // of its trunk
}

// Shortage is what keeps a claim from being met.
type Shortage uint8

// The shortages.
const (
	NoShortage Shortage = iota
	SourceFull          // which no pre-emption mends
	TrunkFull
	BridgeFull
)

// Ledger holds the places of all legs, which it knows by a key of the caller's.
// The zero value is ready. It is not safe for concurrent use.
type Ledger[Key comparable] struct {
	places   map[Key]*place
	bySource map[netip.Addr]int
	byTrunk  map[string]int
	serial   uint64
}

type place struct {
	Claim
	serial    uint64
	preempted bool
}

// Shortage says whether a claim can be met. An emergency is never refused for its source.
func (l *Ledger[Key]) Shortage(c Claim, limits Limits) Shortage {
	switch {
	case c.Source.IsValid() && c.Priority != Emergency && l.bySource[c.Source] >= limits.CallsPerSource:
		return SourceFull
	case c.Trunk != "" && l.byTrunk[c.Trunk] >= limits.Channels:
		return TrunkFull
	case len(l.places) >= limits.Legs:
		return BridgeFull
	}
	return NoShortage
}

// Add gives a leg a place whatever the limits, as one that is resumed needs. It numbers the legs in order.
func (l *Ledger[Key]) Add(leg Key, c Claim) (serial uint64) {
	if l.places == nil {
		l.places = make(map[Key]*place)
		l.bySource = make(map[netip.Addr]int)
		l.byTrunk = make(map[string]int)
	}
	l.serial++
	l.places[leg] = &place{Claim: c, serial: l.serial}
	l.bySource[c.Source]++
	l.byTrunk[c.Trunk]++
	return l.serial
}

// Remove frees a leg's place, if it has one.
func (l *Ledger[Key]) Remove(leg Key) {
	if p := l.places[leg]; p != nil {
		delete(l.places, leg)
		countDown(l.bySource, p.Source)
		countDown(l.byTrunk, p.Trunk)
	}
}

func countDown[Key comparable](counts map[Key]int, key Key) {
	counts[key]--
	if counts[key] == 0 {
		delete(counts, key)
	}
}

// Legs returns how many have a place.
func (l *Ledger[Key]) Legs() int { return len(l.places) }

// Busy returns how many of a trunk's channels are taken.
func (l *Ledger[Key]) Busy(trunk string) int { return l.byTrunk[trunk] }

// Preempt chooses the leg that must end for a claim: the newest of the lowest priority below
// the claim's, and on its trunk if that is what is full. The caller hangs up on it.
func (l *Ledger[Key]) Preempt(c Claim, shortage Shortage) (victim Key, found bool) {
	var chosen *place
	for leg, p := range l.places {
		helps := shortage != TrunkFull || p.Trunk == c.Trunk
		if helps && p.Priority > c.Priority && (chosen == nil || p.goesBefore(chosen)) {
			victim = leg
			chosen = p
		}
	}
	if chosen != nil {
		chosen.preempted = true
	}
	return victim, chosen != nil
}

// MarkPreempted notes that a leg is being ended for another reason than capacity.
func (l *Ledger[Key]) MarkPreempted(leg Key) {
	if p := l.places[leg]; p != nil {
		p.preempted = true
	}
}

// goesBefore puts a leg that is on its way out last: its place is another call's, if that gets it.
func (p *place) goesBefore(other *place) bool {
	switch {
	case p.preempted != other.preempted:
		return other.preempted
	case p.Priority != other.Priority:
		return p.Priority > other.Priority
	}
	return p.serial > other.serial
}
