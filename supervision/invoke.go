package supervision

import "time"

// working is how long a link must have been good to count toward an automatic invocation.
const working = 200 * time.Millisecond

// Start invokes AVC on all members. It fails unless every link is good as far as is known without pings.
// Whether the member is entitled to it is for the caller to decide.
func (s *Supervisor) Start(by MemberID, now time.Time) []Effect {
	switch unfit := s.find(func(m *member) bool { return m.state() != Good }); {
	case s.running:
		s.emit(Refused, by, AlreadyRunning)
	case len(s.members) < 2:
		s.emit(StartFailed, by, TooFew)
	case unfit != nil:
		s.emit(StartFailed, unfit.id, unfit.link.health.worst().Cause)
	default:
		s.start(by, now)
	}
	return s.takeEffects()
}

// Extend takes in those who have joined since the start, if their links are good. Only an initiator may.
func (s *Supervisor) Extend(by MemberID, now time.Time) []Effect {
	switch {
	case !s.running:
		s.emit(Refused, by, NotRunning)
	case by != System && !s.MayExtend(by):
		s.emit(Refused, by, NotEntitled)
	default:
		for _, m := range s.members {
			if !m.supervised && m.state() == Good {
				s.supervise(m, now)
			} else if !m.supervised {
				s.emit(StartFailed, m.id, m.link.health.worst().Cause)
			}
		}
	}
	return s.takeEffects()
}

// Stop ends AVC. Only its invoker may, so no member can stop an automatic one.
func (s *Supervisor) Stop(by MemberID) []Effect {
	switch {
	case !s.running:
		s.emit(Refused, by, NotRunning)
	case by != System && by != s.invoker:
		s.emit(Refused, by, NotEntitled)
	default:
		s.invoked = false
		s.stop(by, ByInvoker)
	}
	return s.takeEffects()
}

// Acknowledge answers a warning, and confirms that the member is still there.
func (s *Supervisor) Acknowledge(by MemberID, now time.Time) []Effect {
	if m := s.byID[by]; m != nil {
		m.confirm(now)
		m.confirmedByKey = now
		m.remindedOfKey = false
		if s.warning {
			m.owesAck, s.acknowledged = false, true
			s.emit(Acknowledged, by, NoCause)
		}
	}
	return s.takeEffects()
}

// Fail is for a supervisor that stands in for one that had AVC running, and cannot
// resume it. AVC is then stopped, with the warning in negative mode.
func (s *Supervisor) Fail(cause Cause) []Effect {
	s.alarm()
	s.spent = true
	s.invoked = true
	s.assuranceDue = time.Time{}
	s.stop(System, cause)
	return s.takeEffects()
}

// startAutomatically takes in every member, also one without media: its link
// is as much part of the call as the others, and keeps the tone away.
func (s *Supervisor) startAutomatically(now time.Time) {
	ready := 0
	for _, m := range s.members {
		if m.state() == Good && now.Sub(m.goodSince) >= working {
			ready++
		}
	}
	short := s.find(func(m *member) bool {
		cause := m.link.health.worst().Cause
		return cause == NoReports || cause == TooSlow
	})
	switch {
	case short == nil && ready >= 2:
		s.start(System, now)
	case short != nil && short.state() == Bad && len(s.members) >= 2 && !s.told:
		s.told = true
		s.emit(StartFailed, short.id, short.link.health.worst().Cause)
	}
}

func (s *Supervisor) start(by MemberID, now time.Time) {
	s.running, s.invoker, s.spent, s.broken, s.lastStep = true, by, true, false, now
	s.doubtRaised, s.starved, s.leftOut = false, false, 0
	s.invoked = true
	s.team = nil
	s.emit(Started, by, NoCause)
	for _, m := range s.members {
		s.supervise(m, now)
	}
}

func (s *Supervisor) supervise(m *member, now time.Time) {
	m.supervised = true
	m.gravity = 0
	m.link.beginPings(&s.rules.Thresholds, now)
	s.team = append(s.team, m.name)
	s.broken = s.broken || m.link.unproven
	m.confirm(now)
	s.emit(Supervised, m.id, NoCause)
}

func (s *Supervisor) stop(who MemberID, cause Cause) {
	s.running = false
	for _, m := range s.members {
		m.supervised = false
		m.link.endPings()
	}
	s.emit(Stopped, who, cause)
}

func (s *Supervisor) find(test func(*member) bool) *member {
	for _, m := range s.members {
		if test(m) {
			return m
		}
	}
	return nil
}
