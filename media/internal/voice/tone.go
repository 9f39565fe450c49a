package voice

const (
	// leastProminence is how far a tone stands above the bins beside it: 21 dB.
	leastProminence = 11.0

	// A tone that stands 30 dB above them is clear at once.
	clearProminence = 32

	// The bins beside a peak are those at these distances.
	nearestBeside  = 5
	farthestBeside = 10

	// leastNovelty is the ratio to the background that a steady tone falls below in under 2 s.
	leastNovelty = 1.35

	// greatestWander is how far, in bins, a tone may move in a frame: 3 Hz.
	greatestWander = 0.2

	// steadyFrames is how often in a row it must hold its pitch.
	steadyFrames = 2
)

// toneTracker finds a whistle or horn in noise, where [isWhistle] cannot. It takes 40 to 60 ms.
type toneTracker struct {
	bin    float32 // of the last frame's peak, interpolated
	steady int     // frames
}

// follow takes the next frame, and reports whether a new, steady tone is its strongest part.
func (t *toneTracker) follow(a *analysis) bool {
	k := a.strongest
	isCandidate := k >= lowestPeakBin && k < topBin && a.whitened[k] > leastNovelty
	if !isCandidate {
		*t = toneTracker{}
		return false
	}
	below, peak, above := a.magnitudes[k-1], a.magnitudes[k], a.magnitudes[k+1]
	bin := float32(k) + (above-below)/(2*(2*peak-below-above))
	wander := max(bin-t.bin, t.bin-bin)
	t.bin = bin

	var beside float32
	for distance := nearestBeside; distance <= farthestBeside; distance++ {
		beside += a.magnitudes[k-distance] + a.magnitudes[k+distance]
	}
	beside /= 2 * (farthestBeside - nearestBeside + 1)

	if peak > clearProminence*beside {
		return true
	}
	holds := wander < greatestWander && peak > leastProminence*beside
	if !holds {
		t.steady = 0
		return false
	}
	t.steady++
	return t.steady >= steadyFrames
}
