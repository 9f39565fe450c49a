package supervision

import "time"

const (
	// mediaSetup is how long after an answer or a hold a member's first packet may take.
	mediaSetup = 2 * time.Second

	// reportSetup is how long a member may take to show its RTCP interval, where
	// the rules need it: three reports at RFC 3550's spacing.
	reportSetup = 16 * time.Second

	// defaultReportInterval is RFC 3550's, assumed until a member has shown its own.
	defaultReportInterval = 5 * time.Second

	// outageEcho is how long after an outage its packets are still being booked as lost.
	outageEcho = 300 * time.Millisecond
)

// link judges one member's evidence.
type link struct {
	since  time.Time // it joined, or was last on hold
	health Health

	// freshUntil is when the evidence behind a good verdict goes stale.
	freshUntil time.Time

	// An outage may have hit both directions. The downlink is unproven until a
	// report names a packet that we sent after it.
	unproven     bool
	sentInOutage int64
	reporting    bool
	resumed      bool // it was reporting before an outage of the bridge itself

	loss       lossMeter
	lastOutage time.Time
	keepAlives rhythm
	reports    reportReader
}

func (l *link) judge(e Evidence, rules *Rules, now time.Time) {
	l.reports.read(e, !e.Held && e.LastReport.Sub(l.since) >= rules.Thresholds.AudioTimeout, rules.Thresholds)
	if e.Held {
		l.since, l.lastOutage = now, now
		held := Direction{State: Bad, Cause: OnHold}
		l.health, l.freshUntil = Health{held, held}, time.Time{}
		return
	}
	uplink, uplinkFresh := l.judgeUplink(e, rules.Thresholds, now)
	l.reporting = l.reporting || e.Reports > 0
	l.unproven = l.reporting && (l.sentInOutage > 0 || l.resumed) && e.ReportedHighest <= l.sentInOutage
	downlink, downlinkFresh := l.reports.judge(rules.Thresholds, now)
	l.freshUntil = uplinkFresh
	if downlink.State == Good {
		l.freshUntil = earlier(uplinkFresh, downlinkFresh)
	}
	if rules.RequireDownlink && (downlink.State == Unsupervised || downlink.State == Pending) {
		downlink = l.fallShort(downlink, NoReports, now)
	} else if downlink.State == Pending {
		downlink.State = Unsupervised
	}
	for _, d := range []*Direction{&uplink, &downlink} {
		if rules.LongestDetection > 0 && d.State == Good && d.Detection > rules.LongestDetection {
			*d = l.fallShort(*d, TooSlow, now)
		}
	}
	l.health = Health{uplink, downlink}
}

// fallShort marks a direction that does not meet the rules: pending while the
// member's RTCP interval may be yet to show, and then bad.
func (l *link) fallShort(d Direction, cause Cause, now time.Time) Direction {
	d.State, d.Cause = Bad, cause
	if !l.reports.rhythm.learnt() && now.Sub(l.since) < reportSetup {
		d.State = Pending
	}
	return d
}

func (l *link) judgeUplink(e Evidence, limits Thresholds, now time.Time) (d Direction, freshUntil time.Time) {
	last, cause := e.LastAudio, AudioStopped
	d.Detection = limits.AudioTimeout
	if e.Paused {
		l.keepAlives.beat(e.LastSign, limits)
		last, cause = e.LastSign, SignsStopped
		d.Detection = l.keepAlives.patience(0, limits)
		if e.Reports > 0 {
			d.Detection = l.reports.patience(limits)
		}
	} else {
		l.keepAlives.rest()
		if now.Sub(e.LastRTP) < limits.AudioTimeout/2 {
			cause = Unplayable
		}
	}
	freshUntil = last.Add(d.Detection)

	stale := !now.Before(freshUntil)
	if stale {
		l.lastOutage = now
	}
	if stale && !e.Paused && !last.IsZero() {
		l.reports.rhythm.rest() // its reports are probably lost as well
	}
	if now.Sub(l.lastOutage) < outageEcho {
		l.loss.restart(e.Expected, e.Lost, now) // that loss has had its alarm
	}
	switch {
	case stale && last.Before(l.since) && now.Sub(l.since) < mediaSetup:
		d.State, d.Cause = Pending, NoMedia
	case stale && last.IsZero() && cause != Unplayable:
		d.State, d.Cause = Bad, NoMedia
	case stale:
		d.State, d.Cause, l.sentInOutage = Bad, cause, e.Sent
	case l.loss.sustained(e.Expected, e.Lost, limits.Loss, now):
		d.State, d.Cause = Bad, Loss
	default:
		d.State = Good
	}
	return d, freshUntil
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
