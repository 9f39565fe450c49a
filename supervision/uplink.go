package supervision

import "time"

// expectation is what a sender must keep sending for its uplink to be good.
type expectation struct {
	proof    Proof
	last     time.Time
	patience time.Duration
	cause    Cause // if it stays out
}

func (x expectation) deadline() time.Time { return x.last.Add(x.patience) }

func (l *link) judgeUplink(e *Evidence, limits *Thresholds, now time.Time) (d Direction, freshUntil time.Time) {
	expected := l.expect(e, limits, now)
	d = Direction{State: Good, Detection: expected.patience, Proof: expected.proof}
	freshUntil = expected.deadline()

	stale := !now.Before(freshUntil)
	if stale {
		l.lastOutage = now
	}
	if stale && !e.Paused && !expected.last.IsZero() {
		l.reports.rhythm.rest() // its reports are probably lost as well
	}
	if now.Sub(l.lastOutage) < outageEcho { // that loss has had its alarm
		l.loss.restart(e.Expected, e.Lost, now)
		l.missed.restart(e.Due, e.Missed, now)
	}
	switch {
	case stale && expected.last.Before(l.since) && now.Sub(l.since) < mediaSetup:
		d.State = Pending
		d.Cause = NoMedia
	case stale && expected.last.IsZero() && expected.cause != Unplayable:
		d.fail(NoMedia)
	case stale:
		d.fail(expected.cause)
		l.sentInOutage = e.Sent
	default:
		d.fail(l.faultOfStream(e, limits, now))
	}
	return d, freshUntil
}

func (l *link) expect(e *Evidence, limits *Thresholds, now time.Time) expectation {
	expected := expectation{ByAudio, e.LastAudio, limits.AudioTimeout, AudioStopped}
	if e.Paused {
		expected = l.expectInPause(e, limits)
	} else {
		l.keepAlives.rest()
		l.comfortNoise.rest()
		if now.Sub(e.LastRTP) < limits.AudioTimeout/2 {
			expected.cause = Unplayable
		}
	}
	if !limits.CheckStreams {
		return expected
	}
	// A sender's own word gets as long as its audio would, in which a new stream or the missing packets may come.
	for _, word := range [...]expectation{{ByAudio, e.Unseen, limits.AudioTimeout, Unreceived}, {ByAudio, e.Bye, limits.AudioTimeout, StreamEnded}} {
		if !word.last.IsZero() && word.deadline().Before(expected.deadline()) {
			expected = word
		}
	}
	return expected
}

// expectInPause judges a quiet sender by the fastest rhythm that it keeps.
func (l *link) expectInPause(e *Evidence, limits *Thresholds) expectation {
	l.keepAlives.beat(e.LastSign, limits)
	signs := expectation{BySignsOfLife, e.LastSign, l.keepAlives.patience(0, limits), SignsStopped}
	if e.Reports > 0 {
		signs.patience = l.reports.patience(limits)
	}
	if limits.QuietTimeout == 0 || e.LastComfortNoise.IsZero() {
		return signs
	}
	l.comfortNoise.beat(e.LastComfortNoise, limits)
	noise := expectation{ByComfortNoise, e.LastComfortNoise, limits.QuietTimeout, ComfortNoiseStopped}
	if e.OwesComfortNoise {
		return noise
	}
	noise.patience = max(noise.patience, scale(l.comfortNoise.usual, limits.MissedIntervals), l.comfortNoise.longest)
	if l.comfortNoise.steady() && noise.patience < signs.patience {
		return noise
	}
	return signs
}

// faultOfStream returns what is wrong with a stream whose packets do arrive, if anything.
func (l *link) faultOfStream(e *Evidence, limits *Thresholds, now time.Time) Cause {
	lossy := l.loss.sustained(e.Expected, e.Lost, limits.Loss, now)
	if e.Paused {
		l.lastPause = now
	}
	if sparse := now.Sub(l.lastPause) < shortSlices*lossSlice; sparse {
		lossy = lossy && l.loss.beyondChance(limits.Loss)
	}
	unplayable := limits.CheckStreams && l.missed.sustained(e.Due, e.Missed, limits.Loss, now)
	constant := limits.ConstantAudio > 0 && !e.Paused && now.Sub(later(e.LastChange, l.since)) >= limits.ConstantAudio
	switch {
	case limits.LongestDelay > 0 && e.Delay > limits.LongestDelay:
		return TooLate
	case limits.CheckStreams && e.Looping:
		return Looping
	case constant:
		return ConstantAudio
	case lossy, unplayable && l.loss.overLately(limits.Loss):
		return Loss
	case unplayable:
		return Gaps
	}
	return NoCause
}
