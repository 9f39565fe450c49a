package supervision

import "time"

const (
	frameTime = 20 * time.Millisecond

	// leaseTime is the longest that the mixer goes on without a word from the supervisor.
	leaseTime = 100 * time.Millisecond
)

// Step weighs the verdicts and returns the lease for this frame. Call it on every 20 ms frame.
func (s *Supervisor) Step(now time.Time) (Lease, []Effect) {
	if s.rules.Automatic && !s.spent {
		s.startAutomatically(now)
	}
	if s.running {
		s.checkConfirmations(now)
	}
	var assuredUntil time.Time
	if s.running {
		assuredUntil = s.checkLinks(now)
	}
	s.lastStep = now
	s.warnIfUnassured(now)
	s.endWarningIfAcknowledged()
	s.remind(now)
	if s.breakWarningDue {
		s.breakWarningDue = false
		s.breakWarningEnd = now.Add(s.rules.BreakWarning)
	}

	var lease Lease
	switch {
	case s.warning || now.Before(s.breakWarningEnd):
		lease.WarnFrom = now
	case !s.running:
	case s.rules.Mode == Negative:
		lease.WarnFrom = now.Add(leaseTime)
	case !s.broken && now.Sub(s.lastSpeech) >= s.rules.SpeechHold:
		lease.ToneUntil = assuredUntil
	}
	return lease, s.takeEffects()
}

// checkLinks raises each new fault, and returns until when all links are known to be good.
func (s *Supervisor) checkLinks(now time.Time) (goodUntil time.Time) {
	s.checkPace(now)
	goodUntil = now.Add(leaseTime)
	if s.doubting && !s.doubtRaised {
		s.raise(System, InDoubt)
	}
	if s.doubtRaised = s.doubting; s.doubting || s.starved {
		s.allGoodSince, goodUntil = time.Time{}, time.Time{}
	}
	s.checkWays()
	proven := true
	for _, m := range s.members {
		if !m.supervised {
			continue
		}
		health := m.link.health
		if health.worst().State == Good && !now.Before(m.link.freshUntil) {
			health.Uplink = Direction{State: Bad, Cause: Stalled} // nobody has brought its evidence
		}
		if health.gravity() > m.gravity {
			s.raise(m.id, health.worst().Cause)
		}
		m.gravity, proven = health.gravity(), proven && !m.link.unproven
		if health.worst().State == Good {
			goodUntil = earlier(goodUntil, m.link.freshUntil)
		} else {
			s.allGoodSince, goodUntil = time.Time{}, time.Time{}
		}
	}
	if !goodUntil.IsZero() && s.allGoodSince.IsZero() {
		s.allGoodSince = now
	}
	if s.running && s.broken && proven && !goodUntil.IsZero() && now.Sub(s.allGoodSince) >= s.rules.Recovery {
		s.broken = false
		s.emit(Restored, System, NoCause)
	}
	return goodUntil
}

// checkWays holds each uplink, together with the slowest downlink of another member, to the longest delay.
func (s *Supervisor) checkWays() {
	limit := s.rules.Thresholds.LongestDelay
	var slowest, second *link
	for _, m := range s.members {
		switch l := &m.link; {
		case !m.supervised || m.state() != Good:
		case slowest == nil || l.downlinkDelay > slowest.downlinkDelay:
			slowest, second = l, slowest
		case second == nil || l.downlinkDelay > second.downlinkDelay:
			second = l
		}
	}
	if limit == 0 || second == nil {
		return
	}
	for _, m := range s.members {
		listener := slowest
		if listener == &m.link {
			listener = second
		}
		if m.supervised && m.state() == Good && m.link.uplinkDelay+listener.downlinkDelay > limit {
			m.link.health.Uplink.fail(TooLate)
		}
	}
}

// checkPace holds the bridge to the limits of a link. Frames that it leaves out show in no member's evidence.
func (s *Supervisor) checkPace(now time.Time) {
	gap, limits := now.Sub(s.lastStep), &s.rules.Thresholds
	if gap > limits.AudioTimeout {
		s.raise(System, Stalled)
		return
	}
	s.leftOut = min(max(s.leftOut+scale(gap, 1-limits.Loss)-frameTime, 0), limits.AudioTimeout)
	if s.leftOut == limits.AudioTimeout && !s.starved {
		s.starved = true
		s.raise(System, Stalled)
	}
	s.starved = s.starved && s.leftOut > 0
}

func (s *Supervisor) raise(who MemberID, cause Cause) {
	s.broken, s.allGoodSince = true, time.Time{}
	s.emit(Broken, who, cause)
	s.alarm()
	if s.rules.StopOnBreak {
		s.stop(who, cause)
	}
}

func (s *Supervisor) checkConfirmations(now time.Time) {
	period := s.rules.Confirmation
	for _, m := range s.members {
		switch waited := now.Sub(m.confirmed); {
		case period == 0 || !m.supervised:
		case waited >= period:
			s.alarm()
			s.stop(m.id, NotConfirmed)
		case waited >= period*3/4 && !m.reminded:
			m.reminded = true
			s.emit(ConfirmationDue, m.id, NoCause)
		}
	}
}

// alarm starts the warning. In negative mode it voids the acknowledgements so far.
func (s *Supervisor) alarm() {
	if s.rules.Mode == Positive {
		s.breakWarningDue = true
		return
	}
	s.warning = true
	s.acknowledged = false
	s.assuranceDue = time.Time{} // whoever has joined is warned now
	for _, m := range s.members {
		m.owesAck = true
	}
}

// endWarningIfAcknowledged does not wait for a member whose link is bad, as it
// may have no way to answer; but a warning never ends with nobody having heard it.
func (s *Supervisor) endWarningIfAcknowledged() {
	if s.warning && s.acknowledged && s.find(func(m *member) bool { return m.owesAck && m.state() != Bad }) == nil {
		s.warning = false
		s.emit(WarningEnded, System, NoCause)
	}
}
