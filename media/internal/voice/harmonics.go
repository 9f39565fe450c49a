package voice

const (
	// lowestBin is at 156 Hz.
	lowestBin = 10

	// envelopeReach is how far to either side the envelope averages: 172 Hz.
	envelopeReach = 11

	// deepestValley keeps the chance dips of the background from looking like gaps between harmonics.
	deepestValley = 0.69

	// A band counts as far as its envelope exceeds this ratio to the background.
	leastEnvelope = 1.03

	// halfWeightBin is where a harmonic's weight has fallen to half of that at 0 Hz.
	halfWeightBin = 8.0

	// leastWeight keeps a few bins that are barely above the background from scoring like a vowel.
	leastWeight = 0.06
)

// periodEdges divide the periods, in samples, into ranges about 12 % wide, from
// 222 down to 65 Hz. A higher voice shows at a multiple of its period.
var periodEdges = [...]int{36, 41, 46, 52, 59, 67, 76, 86, 97, 110, longestPeriod + 1}

const longestPeriod = 124

// pitchScores holds a figure for each range of periods.
type pitchScores [len(periodEdges) - 1]float32

// rangeGains undo the uneven effect of the window and the envelope. With them,
// the highest scores of noise are about alike in every range.
var rangeGains = pitchScores{1, 1.02, 1.08, 1.15, 1.12, 1.08, 1.12, 1.23, 1.33, 1.35}

var binWeights = func() (table [topBin]float32) {
	for k := range table {
		table[k] = halfWeightBin / (halfWeightBin + float32(k))
	}
	return table
}()

// scoreHarmonics says how well a whitened spectrum ripples at the spacing of each pitch.
//
// The ripple is taken relative to its own envelope. So a noise of any colour
// and level scores alike, whether or not the background has learnt it.
func scoreHarmonics(a *analysis) (scores pitchScores) {
	// The running sums are of the bins before each.
	var levels spectrum
	var levelSums, trustSums [keptBins + 1]float32
	var levelSum, trustSum float32
	for k := range levels {
		levels[k] = higher(a.whitened[k], deepestValley*a.trust[k])
		levelSum += levels[k]
		trustSum += a.trust[k]
		levelSums[k+1] = levelSum
		trustSums[k+1] = trustSum
	}

	var ripple [fftSize]float32
	var weights float32
	for k := lowestBin; k < topBin; k++ {
		from := max(k-envelopeReach, 0)
		to := k + envelopeReach + 1
		width := float32(to - from)
		perEnvelope := width / (levelSums[to] - levelSums[from])
		weight := binWeights[k] * higher(1-leastEnvelope*perEnvelope, 0)

		// The notches cut for own tones must not count as a ripple.
		flat := a.trust[k] * width / (trustSums[to] - trustSums[from])
		ripple[k] = weight * (levels[k]*perEnvelope - flat)
		weights += weight * weight * flat * flat
	}
	if weights == 0 {
		return scores
	}

	var correlation [longestPeriod + 1]phasor
	fft(correlation[:], &ripple)
	scale := 1 / sqrt(weights+leastWeight)
	for i := range scores {
		var best float32
		for _, c := range correlation[periodEdges[i]:periodEdges[i+1]] {
			best = higher(best, c.re)
		}
		scores[i] = best * scale * rangeGains[i]
	}
	return scores
}
