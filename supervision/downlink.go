package supervision

import "time"

// discardMargin is how many times the allowed loss a phone may discard. RTCP XR counts from the start of the call, so a bad start weighs long.
const discardMargin = 2

// judgeDownlink takes RTCP for the stream, and the newest proof for the path.
func (l *link) judgeDownlink(e *Evidence, rules *Rules, now time.Time) (d Direction, freshUntil time.Time) {
	limits := &rules.Thresholds
	proving := l.pings.active(limits)
	d, freshUntil = l.reports.judge(limits, now)
	if cause := l.faultOfDelivery(e, limits, now); d.State != Bad {
		d.fail(cause)
	}
	switch {
	case rules.RequireDownlink && (d.State == Unsupervised || d.State == Pending):
		d = l.fallShort(d, NoReports, now)
	case d.State == Good || d.State == Bad:
	case proving && e.UsesRTCP && now.Sub(l.since) < limits.FirstReport:
		d.State = Pending
	default:
		d.State = Unsupervised
	}
	d = l.holdToDetection(d, rules, now)
	d.StreamDetection = d.Detection
	if !proving {
		return d, freshUntil
	}

	path := l.pings.judge(l.since, limits, now)
	pathFresh := l.pings.provedUntil(limits)
	switch {
	case d.State == Unsupervised:
		return path, pathFresh
	case d.State == Good || path.State == Bad && d.State == Pending:
		d.State = path.State
		d.Cause = path.Cause
	}
	d.Detection = path.Detection
	if !l.reportsOften(limits) {
		d.Proof = ByPingsAndReports
	}
	return d, earlier(freshUntil, pathFresh)
}

// faultOfDelivery returns what shows at once that our audio is not heard, if anything does.
func (l *link) faultOfDelivery(e *Evidence, limits *Thresholds, now time.Time) Cause {
	late := limits.LongestDelay > 0 && e.ReportedLag > limits.LongestDelay
	switch {
	case limits.CheckStreams && l.unsent.sustained(e.Sent, e.Unsent, limits.Loss, now):
		return SendFailed
	case late && l.reports.stillArriving:
		return TooLate
	case late:
		return NotArriving
	case limits.CheckStreams && e.ReportedDiscards > min(discardMargin*limits.Loss, (1+limits.Loss)/2):
		return ReportedDiscards
	}
	return NoCause
}

// reportsOften is true of a member whose RTCP is proof enough while none is lost.
func (l *link) reportsOften(limits *Thresholds) bool {
	return l.reports.rhythm.learnt() && l.reports.rhythm.usual < limits.PingTimeout/3
}

// beginPings voids a verdict that was made without them, until the next evidence.
func (l *link) beginPings(limits *Thresholds, now time.Time) {
	l.pings.since = now
	if downlink := &l.health.Downlink; l.pings.active(limits) && downlink.State != Bad {
		downlink.State = Pending
	}
}

// endPings drops a verdict that waits for them.
func (l *link) endPings() {
	l.pings.since = time.Time{}
	if d := &l.health.Downlink; d.State == Pending && (d.Cause == NoCause || d.Cause == PingsUnanswered) {
		*d = Direction{State: Unsupervised}
	}
}
