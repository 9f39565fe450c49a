package supervision

import "slices"

// team holds the name of each member whom the last invocation supervised. Several may share a name.
type team []string

// isIn reports whether each of the team has a member of its own in the call.
func (t team) isIn(members []*member) bool {
	present := make(map[string]int, len(members))
	for _, m := range members {
		present[m.name]++
	}
	for _, name := range t {
		present[name]--
		if present[name] < 0 {
			return false
		}
	}
	return true
}

// rearmAfterJoin lets AVC start by itself again if the joiner completes the team.
func (s *Supervisor) rearmAfterJoin() {
	before := s.members[:len(s.members)-1]
	if s.rules.SameMembers && !s.running && !s.team.isIn(before) && s.team.isIn(s.members) {
		s.spent = false
	}
}

// rearmAfterLeave keeps those who remain from being assured again as if nothing had happened.
func (s *Supervisor) rearmAfterLeave(gone *member) {
	if !s.rules.SameMembers {
		s.spent = s.spent && len(s.members) >= 2 // to one who is alone, the next caller is a new beginning
		return
	}
	// A member whose link has died may dial again before its old leg is hung up.
	successor := s.find(func(m *member) bool {
		return m.name == gone.name && gone.state() == Bad && m.joined.After(gone.lastGood)
	})
	if successor == nil || !gone.supervised {
		s.spent = s.spent || !s.team.isIn(s.members)
		return
	}
	if at := slices.Index(s.team, gone.name); successor.supervised && at >= 0 {
		s.team = slices.Delete(s.team, at, at+1)
	}
	s.spent = !s.team.isIn(s.members)
}
