package supervision

import "time"

const (
	recentReports = 2 * time.Second
	longReports   = 8 * time.Second
	slowRun       = 4 * time.Second
	manyReports   = 4

	// heavyCover is the least at which the simulated good link raises no alarm.
	heavyCover = 1200 * time.Millisecond
)

// reportedLosses tells sustained loss from a single gap, by the member's reports.
// Enough of the recent ones must be over the threshold. If they come seconds
// apart, that is all. But one gap and some bad luck can spoil a few short ones,
// so those must also show one of:
//
//   - heavy loss: twice the threshold for over half of 2 s, in many reports or in more than a gap's worth;
//   - light loss: over the threshold across 8 s, or in many reports in a row that span 4.
type reportedLosses [64]struct {
	span    time.Duration // since the one before; the newest is first
	covered time.Duration
	loss    float64
}

func (r *reportedLosses) add(span, covered time.Duration, loss float64) {
	copy(r[1:], r[:])
	r[0].span, r[0].covered, r[0].loss = span, covered, loss
}

func (r *reportedLosses) sustained(limits *Thresholds) bool {
	var age, span, lost, heavy, longLost time.Duration
	over, longOver := 0, 0
	for i, report := range r {
		if age < longReports {
			longLost += scale(report.covered, report.loss)
		}
		if report.loss > limits.Loss && age < longReports {
			longOver++
		}
		if report.loss > limits.Loss && (age < recentReports || over == i) {
			over++
			span, lost = span+report.span, lost+scale(report.covered, report.loss)
			heavy += scale(report.covered, min(report.loss/limits.Loss-1, 1))
		}
		age += report.span
	}
	beyondAGap := lost-limits.AudioTimeout > scale(span, limits.Loss)
	return over >= limits.Reports && (span >= slowRun ||
		heavy >= heavyCover && (over >= manyReports || beyondAGap) ||
		longOver >= manyReports && longLost > scale(longReports, limits.Loss))
}
