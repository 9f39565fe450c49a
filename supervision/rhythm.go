package supervision

import (
	"slices"
	"time"
)

const (
	// sameBurst is the spacing below which two packets count as one beat.
	sameBurst = 50 * time.Millisecond

	// longestBeat caps what is learnt, so that no sender can train us to wait without end.
	longestBeat = 10 * time.Second
)

// rhythm learns the usual interval of a member's RTCP reports or keep-alives.
type rhythm struct {
	last           time.Time
	intervals      [8]time.Duration
	count          int
	usual, longest time.Duration
}

func (r *rhythm) beat(at time.Time, limits *Thresholds) {
	interval := at.Sub(r.last)
	if interval < sameBurst {
		return
	}
	if !r.last.IsZero() {
		if r.steady() {
			interval = min(interval, r.patience(0, limits)) // an outage is not a habit
		}
		r.learn(min(interval, longestBeat))
	}
	r.last = at
}

func (r *rhythm) learn(interval time.Duration) {
	r.intervals[r.count%len(r.intervals)] = interval
	r.count++
	known := r.intervals[:min(r.count, len(r.intervals))]
	r.longest = slices.Max(known)
	if r.usual = r.longest; len(known) < 3 {
		return // RTCP intervals are drawn at random: too few for a mean
	}
	var sum time.Duration
	for _, interval := range known {
		sum += interval
	}
	r.usual = sum / time.Duration(len(known))
}

// rest keeps a time in which no beat was due from being learnt as an interval.
func (r *rhythm) rest() { r.last = time.Time{} }

// covered returns how much of the time since the last beat a report speaks for.
// It says nothing of the intervals of reports that were lost, and its own may
// have been as short as half the usual.
func (r *rhythm) covered(span time.Duration) time.Duration {
	if span > r.usual*7/4 {
		return r.usual / 2
	}
	return span
}

// learnt takes two intervals, because the first report is often sent early.
func (r *rhythm) learnt() bool { return r.count >= 2 }

// steady is true once enough beats have come to call them a habit.
func (r *rhythm) steady() bool { return r.count >= 3 }

// interval returns the usual one, going by assumed until it is learnt.
func (r *rhythm) interval(assumed time.Duration) time.Duration {
	if r.learnt() || r.usual > assumed {
		return r.usual
	}
	return assumed
}

// patience returns how long the next beat may stay out.
func (r *rhythm) patience(assumed time.Duration, limits *Thresholds) time.Duration {
	return max(limits.ShortestSilence, scale(r.interval(assumed), limits.MissedIntervals))
}

func scale(d time.Duration, factor float64) time.Duration { return time.Duration(factor * float64(d)) }
