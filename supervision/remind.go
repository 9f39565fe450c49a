package supervision

import "time"

const (
	// joinWait is how long after a join AVC may take to assure: the time for media to start, and to be found working.
	joinWait = mediaSetup + 500*time.Millisecond

	// briefDoubt passes without a word, as when a joiner's link has yet to be proved.
	briefDoubt = time.Second
)

// remind tells each member who is not assured: as it joins, and then at intervals.
func (s *Supervisor) remind(now time.Time) {
	wanted := s.invoked || !s.rules.OnRequest
	assured := s.Assured(now)
	for _, m := range s.members {
		switch {
		case s.rules.Reminder == 0 || !wanted || assured && m.supervised:
			m.remindAt = time.Time{}
		case m.remindAt.IsZero() && s.running && !s.broken:
			m.remindAt = now.Add(briefDoubt)
		case m.remindAt.IsZero(): // it is being told of the break or the stop itself
			m.remindAt = now.Add(s.rules.Reminder)
		case !now.Before(m.remindAt):
			m.remindAt = now.Add(s.rules.Reminder)
			s.emit(NotAssured, m.id, NoCause)
		}
	}
}

// awaitAssurance follows a join. The joiner takes silence for good news unless it hears otherwise.
func (s *Supervisor) awaitAssurance(now time.Time) {
	if s.rules.WarnOnJoin && s.rules.Automatic && len(s.members) >= 2 && s.assuranceDue.IsZero() {
		s.assuranceDue = now.Add(joinWait)
	}
}

// warnIfUnassured spares a call that is only waiting for evidence.
func (s *Supervisor) warnIfUnassured(now time.Time) {
	if s.assuranceDue.IsZero() || now.Before(s.assuranceDue) {
		return
	}
	s.assuranceDue = time.Time{}
	unfit := s.find(func(m *member) bool { return m.state() == Bad })
	switch {
	case s.running && s.broken:
	case s.running:
		return
	case unfit != nil:
		s.told = true
		s.emit(StartFailed, unfit.id, unfit.link.health.worst().Cause)
	case s.spent:
		s.emit(StartFailed, System, NotRunning)
	default:
		return
	}
	if s.rules.Mode == Negative {
		s.alarm()
	}
}
