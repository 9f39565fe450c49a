package supervision

import "time"

// reportReader judges the downlink by the member's RTCP reports.
type reportReader struct {
	count  int64
	last   time.Time
	rhythm rhythm

	highest    int64
	sameCount  int           // reports in a row with that number
	stoodStill time.Duration // for how long they show that nothing arrived

	losses reportedLosses
	lossy  bool
}

// read takes a new report, if there is one. Unless we have been sending, it cannot show that nothing arrives.
func (r *reportReader) read(e Evidence, sending bool, limits Thresholds) {
	if e.Reports == r.count {
		return
	}
	span := defaultReportInterval
	if r.count > 0 {
		span = e.LastReport.Sub(r.last)
	}
	r.count, r.last = e.Reports, e.LastReport
	r.rhythm.beat(e.LastReport, limits)

	if e.ReportedHighest > r.highest || r.sameCount == 0 {
		r.highest, r.sameCount, r.stoodStill = max(r.highest, e.ReportedHighest), 1, 0
	} else if sending {
		r.sameCount++
		r.stoodStill += min(r.rhythm.covered(span), r.rhythm.usual)
	}

	r.losses.add(span, r.rhythm.covered(span), e.ReportedLoss)
	r.lossy = r.losses.sustained(limits)
}

func (r *reportReader) patience(limits Thresholds) time.Duration {
	return r.rhythm.patience(defaultReportInterval, limits)
}

// longestGap is the standstill that is ridden out. Reports so frequent that
// several fall into one gap measure it only roughly, and get a margin.
func (r *reportReader) longestGap(limits Thresholds) time.Duration {
	if r.rhythm.usual < limits.AudioTimeout {
		return limits.AudioTimeout * 3 / 2
	}
	return limits.AudioTimeout
}

func (r *reportReader) judge(limits Thresholds, now time.Time) (d Direction, freshUntil time.Time) {
	if r.count == 0 {
		return Direction{State: Unsupervised}, time.Time{}
	}
	interval := defaultReportInterval
	if r.rhythm.learnt() {
		interval = r.rhythm.longest
	}
	d.Detection = max(time.Duration(limits.Reports)*interval+r.longestGap(limits), r.patience(limits))
	freshUntil = r.last.Add(r.patience(limits))

	switch {
	case !now.Before(freshUntil):
		d.State, d.Cause = Bad, ReportsStopped
	case r.sameCount >= limits.Reports && r.stoodStill >= r.longestGap(limits):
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
