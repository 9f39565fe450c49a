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

	uplinkDelay, downlinkDelay time.Duration

	loss, missed, unsent  lossMeter
	lastOutage, lastPause time.Time
	keepAlives            rhythm
	comfortNoise          rhythm
	reports               reportReader
	pings                 pinger
}

func (l *link) judge(e *Evidence, rules *Rules, now time.Time) {
	limits := &rules.Thresholds
	l.reports.read(e, l.since, limits)
	l.pings.read(e)
	if e.Held {
		l.since = now
		l.lastOutage = now
		held := Direction{State: Bad, Cause: OnHold}
		l.health = Health{held, held}
		l.freshUntil = time.Time{}
		return
	}
	l.uplinkDelay = e.Delay
	l.downlinkDelay = max(max(e.ReportedLag, l.pings.roundTrip)-e.Delay, 0)

	uplink, uplinkFresh := l.judgeUplink(e, limits, now)
	l.reporting = l.reporting || e.Reports > 0
	l.unproven = l.reporting && (l.sentInOutage > 0 || l.resumed) && e.ReportedHighest <= l.sentInOutage
	downlink, downlinkFresh := l.judgeDownlink(e, rules, now)
	l.freshUntil = uplinkFresh
	if downlink.State == Good {
		l.freshUntil = earlier(uplinkFresh, downlinkFresh)
	}

	// A round trip does not say which way is slow, but the uplink's timestamps do.
	if downlink.Cause == TooLate && uplink.State == Good && l.uplinkDelay > l.downlinkDelay {
		uplink.fail(TooLate)
	}
	l.health = Health{l.holdToDetection(uplink, rules, now), downlink}
}

// holdToDetection applies LongestDetection.
func (l *link) holdToDetection(d Direction, rules *Rules, now time.Time) Direction {
	if rules.LongestDetection > 0 && d.State == Good && d.Detection > rules.LongestDetection {
		return l.fallShort(d, TooSlow, now)
	}
	return d
}

// fallShort marks a direction that does not meet the rules: pending while the
// member's RTCP interval may be yet to show, and then bad.
func (l *link) fallShort(d Direction, cause Cause, now time.Time) Direction {
	d.fail(cause)
	if !l.reports.rhythm.learnt() && now.Sub(l.since) < reportSetup {
		d.State = Pending
	}
	return d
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
