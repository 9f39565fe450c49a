package supervision

import "time"

// lastingLoss is a run of lossy reports too long to be one gap and bad luck.
const lastingLoss = 4 * time.Second

// reportReader judges the downlink by the member's RTCP reports.
type reportReader struct {
	count  int64
	last   time.Time
	rhythm rhythm

	highest    int64
	sameCount  int       // reports in a row with that number
	sameSince  time.Time // the first of them
	lossyCount int       // reports in a row over the threshold
	lossySpan  time.Duration
	lossyLost  time.Duration // how much of that span was lost
}

func (r *reportReader) read(e Evidence, limits Thresholds) {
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
		r.highest, r.sameCount, r.sameSince = max(r.highest, e.ReportedHighest), 0, e.LastReport
	}
	r.sameCount++

	if e.ReportedLoss <= limits.Loss {
		r.lossyCount, r.lossySpan, r.lossyLost = 0, 0, 0
		return
	}
	r.lossyCount++
	r.lossySpan += span
	r.lossyLost += time.Duration(e.ReportedLoss * float64(span))
}

// forgive drops what the reports said of a time in which we sent nothing.
func (r *reportReader) forgive() {
	r.sameCount, r.lossyCount, r.lossySpan, r.lossyLost = 0, 0, 0, 0
}

func (r *reportReader) patience(limits Thresholds) time.Duration {
	return r.rhythm.patience(defaultReportInterval, limits)
}

func (r *reportReader) judge(limits Thresholds, now time.Time) (d Direction, freshUntil time.Time) {
	if r.count == 0 {
		return Direction{State: Unsupervised}, time.Time{}
	}
	interval := defaultReportInterval
	if r.rhythm.learnt() {
		interval = r.rhythm.longest
	}
	d.Detection = max(time.Duration(limits.Reports)*interval+limits.AudioTimeout, r.patience(limits))
	freshUntil = r.last.Add(r.patience(limits))

	// Frequent reports could both fall into one short gap, so each rule also asks for more than a gap.
	switch {
	case !now.Before(freshUntil):
		d.State, d.Cause = Bad, ReportsStopped
	case r.sameCount >= limits.Reports && r.last.Sub(r.sameSince) >= limits.AudioTimeout:
		d.State, d.Cause = Bad, NotArriving
	case r.lossyCount >= limits.Reports &&
		(r.lossySpan >= lastingLoss || float64(r.lossyLost-limits.AudioTimeout) > limits.Loss*float64(r.lossySpan)):
		d.State, d.Cause = Bad, ReportedLoss
	case r.highest == 0:
		d.State, d.Detection = Pending, 0 // it reports, but has yet to name a packet of ours
	default:
		d.State = Good
	}
	return d, freshUntil
}
