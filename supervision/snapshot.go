package supervision

import (
	"slices"
	"time"
)

// Snapshot is what [Supervisor.Resume] needs, beside the members. It holds no evidence: that never carries over.
type Snapshot struct {
	Running    bool       `json:"Running"`
	Warning    bool       `json:"Warning"`
	Spent      bool       `json:"Spent"`
	Invoker    MemberID   `json:"Invoker"`
	Supervised []MemberID `json:"Supervised"`
	Reporting  []MemberID `json:"Reporting"` // those who have sent reports

	Team    []string `json:"Team,omitempty"`    // the names of those whom the last invocation supervised
	Invoked bool     `json:"Invoked,omitempty"` // and it was not stopped by its invoker
}

// Snapshot returns a copy.
func (s *Supervisor) Snapshot() Snapshot {
	saved := Snapshot{Running: s.running, Warning: s.warning, Spent: s.spent, Invoker: s.invoker, Team: slices.Clone(s.team), Invoked: s.invoked}
	for _, m := range s.members {
		if m.supervised {
			saved.Supervised = append(saved.Supervised, m.id)
		}
		if m.link.reporting {
			saved.Reporting = append(saved.Reporting, m.id)
		}
	}
	return saved
}

// Resume is for a supervisor whose members have joined, and that takes over after a gap. AVC that
// was running has failed meanwhile, and is restored only as after an outage of every link.
func (s *Supervisor) Resume(saved Snapshot, now time.Time) []Effect {
	s.running, s.spent, s.invoker, s.lastStep = saved.Running, saved.Spent, saved.Invoker, now
	s.team = slices.Clone(saved.Team)
	s.invoked = saved.Invoked || saved.Running
	s.assuranceDue = time.Time{}
	for _, id := range saved.Reporting {
		if m := s.byID[id]; m != nil {
			m.link.reporting, m.link.resumed = true, true
		}
	}
	missing := System
	for _, id := range saved.Supervised {
		if m := s.byID[id]; m != nil {
			m.supervised = true
			m.link.beginPings(&s.rules.Thresholds, now)
			m.confirm(now)
			if len(saved.Team) == 0 { // the first release kept none
				s.team = append(s.team, m.name)
			}
		} else {
			missing = id
		}
	}
	if saved.Warning {
		s.alarm()
	}
	if s.running {
		s.raise(System, Interrupted)
	}
	if s.running && missing != System {
		s.stop(missing, MemberLeft)
		s.spent = len(s.members) >= 2 || s.rules.SameMembers
	}
	return s.takeEffects()
}

// Doubt says whether another supervisor may have taken the call over. Meanwhile this one assures nothing.
func (s *Supervisor) Doubt(doubting bool) { s.doubting = doubting }
