package supervision

import "time"

const (
	lossSlice   = 100 * time.Millisecond
	shortSlices = 20
	longSlices  = 80
)

// lossMeter tells sustained loss from a single gap, such as a handover's, which
// may well exceed the threshold over two seconds. A gap is booked in the one
// slice in which it ends, so sustained loss is loss in many slices:
//
//   - scattered: over the threshold for 2 s, with no slice counting for more than twice its share;
//   - heavy bursts: over 2¼ times the threshold for 2 s, in four slices or more;
//   - any other: over the threshold for 8 s, in five slices or more, and still so for the last 2.
type lossMeter struct {
	slices         [longSlices]lossCount
	newest         int
	closesAt       time.Time
	expected, lost int64 // the totals when the last slice closed
	verdict        bool
}

type lossCount struct{ expected, lost float64 }

func (m *lossMeter) restart(expected, lost int64, now time.Time) {
	*m = lossMeter{expected: expected, lost: lost, closesAt: now.Add(lossSlice)}
}

func (m *lossMeter) sustained(expected, lost int64, threshold float64, now time.Time) bool {
	if now.Before(m.closesAt) {
		return m.verdict
	}
	// A frame that runs early or late must not change the length of the slices.
	if m.closesAt = m.closesAt.Add(lossSlice); m.closesAt.Before(now) {
		m.closesAt = now.Add(lossSlice)
	}
	m.newest = (m.newest + 1) % longSlices
	m.slices[m.newest] = lossCount{float64(expected - m.expected), float64(lost - m.lost)}
	m.expected, m.lost = expected, lost

	m.verdict = false
	short, lossy := m.sum(shortSlices, 0)
	if allowed := threshold * short.expected; short.lost > allowed {
		scattered, _ := m.sum(shortSlices, max(2*allowed/shortSlices, 1))
		long, longLossy := m.sum(longSlices, 0)
		m.verdict = scattered.lost > allowed && lossy >= 7 ||
			short.lost > 2.25*allowed && lossy >= 4 ||
			long.lost > max(threshold*long.expected, 3*allowed) && longLossy >= 5
	}
	return m.verdict
}

// overLately reports whether the last 2 s are over the threshold, be it by a single gap.
func (m *lossMeter) overLately(threshold float64) bool {
	short, _ := m.sum(shortSlices, 0)
	return short.lost > threshold*short.expected
}

// beyondChance is for a sender that pauses. It has so few packets in two seconds that a little bad luck looks like heavy loss.
func (m *lossMeter) beyondChance(threshold float64) bool {
	const (
		leastLost     = 12
		mostForOneGap = 5 // or a handover just as the talk begins would be enough
	)
	long, _ := m.sum(longSlices, mostForOneGap)
	return long.lost >= leastLost && long.lost > threshold*long.expected
}

// sum adds up the newest slices, each with at most limit losses unless that is zero.
func (m *lossMeter) sum(slices int, limit float64) (total lossCount, lossy int) {
	for age := range slices {
		slice := m.slices[(m.newest-age+longSlices)%longSlices]
		if slice.lost > 0 {
			lossy++
		}
		if limit > 0 {
			slice.lost = min(slice.lost, limit)
		}
		total.expected += slice.expected
		total.lost += slice.lost
	}
	return total, lossy
}
