package supervision

import "time"

// firstPacketTime is how long after we began to send a report may still know nothing of our stream.
const firstPacketTime = time.Second

// reportReader judges the downlink by the member's RTCP reports.
type reportReader struct {
	count  int64
	last   time.Time
	rhythm rhythm

	highest    int64
	sameCount  int           // reports in a row with that number
	stoodStill time.Duration // for how long they show that nothing arrived
	wasEmpty   bool
	deaf       bool // it has had time to get a packet of ours, and has never named one

	sent          int64 // our packets, at the last report
	stillArriving bool  // most of those since the report before have come

	losses reportedLosses
	lossy  bool
}

// read takes a new report, if there is one. We have been sending to the member since sendingSince.
func (r *reportReader) read(e *Evidence, sendingSince time.Time, limits *Thresholds) {
	if e.Reports == r.count {
		return
	}
	span := defaultReportInterval
	if r.count > 0 {
		span = e.LastReport.Sub(r.last)
	}
	r.count = e.Reports
	r.last = e.LastReport
	r.rhythm.beat(e.LastReport, limits)

	sentFor := e.LastReport.Sub(sendingSince)
	if e.Held {
		sentFor = 0
	}
	// Some phones send one empty report whenever the session is refreshed.
	loneEmpty := e.EmptyReport && !r.wasEmpty && r.highest > 0
	r.wasEmpty = e.EmptyReport
	r.stillArriving = 2*(e.ReportedHighest-r.highest) > e.Sent-r.sent
	r.sent = e.Sent
	switch {
	case e.ReportedHighest > r.highest || r.sameCount == 0:
		r.highest = max(r.highest, e.ReportedHighest)
		r.sameCount = 1
		r.stoodStill = 0
	case sentFor >= limits.AudioTimeout:
		r.stoodStill += min(r.rhythm.covered(span), r.rhythm.usual)
		if !loneEmpty {
			r.sameCount++
		}
	}
	r.deaf = r.highest == 0 && sentFor >= firstPacketTime

	r.losses.add(span, r.rhythm.covered(span), e.ReportedLoss)
	r.lossy = r.losses.sustained(limits)
}

func (r *reportReader) patience(limits *Thresholds) time.Duration {
	return r.rhythm.patience(defaultReportInterval, limits)
}

// longestGap is the standstill that is ridden out. Reports so frequent that
// several fall into one gap measure it only roughly, and get a margin.
func (r *reportReader) longestGap(limits *Thresholds) time.Duration {
	if r.rhythm.usual < limits.AudioTimeout {
		return limits.AudioTimeout * 3 / 2
	}
	return limits.AudioTimeout
}

// judge waits longer for reports if the rules have pings watch the path.
func (r *reportReader) judge(limits *Thresholds, now time.Time) (d Direction, freshUntil time.Time) {
	if r.count == 0 {
		return Direction{State: Unsupervised}, time.Time{}
	}
	pinged := limits.PingInterval > 0
	interval := defaultReportInterval
	if r.rhythm.learnt() {
		interval = r.rhythm.longest
	}
	patience := r.patience(limits)
	if pinged && limits.MissedReports > 0 {
		patience = max(limits.ShortestSilence, scale(r.rhythm.interval(defaultReportInterval), limits.MissedReports))
	}
	d.Proof = ByReports
	d.Detection = max(time.Duration(limits.Reports)*interval+r.longestGap(limits), patience)
	freshUntil = r.last.Add(patience)

	switch {
	case !now.Before(freshUntil):
		d.State, d.Cause = Bad, ReportsStopped
	case r.sameCount >= limits.Reports && r.stoodStill >= r.longestGap(limits), pinged && r.deaf:
		d.State, d.Cause = Bad, NotArriving
	case r.lossy:
		d.State, d.Cause = Bad, ReportedLoss
	case r.highest == 0:
		d.State, d.Detection = Pending, 0 // it reports, but has yet to name a packet of ours
	default:
		d.State = Good
	}
	return d, freshUntil
}
