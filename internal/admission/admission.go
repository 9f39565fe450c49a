// Package admission decides which calls get a place, and which must give theirs up. It is pure.
//
// A priority is a q735 level: zero is the highest, and four the lowest.
package admission

// The ends of the range of priorities.
const (
	Emergency = 0
	Lowest    = 4
)

// preemptionTries is more than one, because another call can take a place that was freed.
const preemptionTries = 3

// Node is how the bridge stands when a call comes.
type Node struct {
	Draining   bool
	Overloaded bool // the worker that would serve the call
}

// Call is a new one.
type Call struct {
	Priority  int
	Emergency bool // it is to an emergency number
	Returns   bool // its caller is coming back to a running call
}

// Verdict says whether a call may look for a place.
type Verdict uint8

// The verdicts.
const (
	Admitted Verdict = iota
	Draining
	Overloaded
)

// Screen comes before a call takes a place, so that nobody is pre-empted for one that is refused.
func Screen(call Call, node Node) Verdict {
	switch {
	case node.Draining && !call.Emergency && !call.Returns:
		return Draining
	case node.Overloaded && call.Priority == Lowest:
		return Overloaded
	}
	return Admitted
}

// MayPreempt reports whether a call that has found no place so often may end another.
// An emergency goes on for as long as there is a lower call.
func MayPreempt(priority, tries int) bool {
	return priority == Emergency || priority < Lowest && tries <= preemptionTries
}
