package jitter

import "math"

const (
	shortestPeriod = 40  // 200 Hz; a higher voice repeats at a multiple of its period
	longestPeriod  = 120 // 67 Hz
	matchSamples   = 120
	historySamples = longestPeriod + matchSamples

	// Made-up audio keeps its level for 10 ms and is gone after 60.
	steadySamples = 80
	fadeSamples   = 400

	// seamSamples is the cross-fade from made-up audio back to the real thing.
	seamSamples = 32
)

// concealer hides gaps by repeating the last pitch period as it fades out.
type concealer struct {
	history [historySamples]int16 // the last real audio, newest last
	primed  bool                  // history holds something

	active bool
	period int
	made   int // samples since the real audio stopped
}

// fill makes up pcm, and reports whether any of it can be heard.
func (c *concealer) fill(pcm []int16) (audible bool) {
	c.splice()
	if !c.active || c.made >= steadySamples+fadeSamples {
		clear(pcm)
		return false
	}
	for i := range pcm {
		pcm[i] = int16(c.continuation())
	}
	return true
}

// splice says that the next real audio does not follow on from the last.
func (c *concealer) splice() {
	if c.primed && !c.active {
		c.active, c.period, c.made = true, c.findPeriod(), 0
	}
}

// pass lets real audio through, smoothing its start after a gap.
func (c *concealer) pass(pcm []int16) {
	if c.active {
		c.active = false
		seam := min(len(pcm), seamSamples)
		for i := range seam {
			pcm[i] = int16((c.continuation()*(seam-i) + int(pcm[i])*i) / seam)
		}
	}
	fresh := min(len(pcm), historySamples)
	copy(c.history[:], c.history[fresh:])
	copy(c.history[historySamples-fresh:], pcm[len(pcm)-fresh:])
	c.primed = true
}

// forget drops the history, so that nothing older can be repeated.
func (c *concealer) forget() {
	if c.primed {
		*c = concealer{}
	}
}

func (c *concealer) continuation() int {
	sample := int(c.history[historySamples-c.period+c.made%c.period])
	left := min(max(steadySamples+fadeSamples-c.made, 0), fadeSamples)
	c.made++
	return sample * left / fadeSamples
}

// findPeriod returns the lag at which the end of the history best matches itself.
func (c *concealer) findPeriod() int {
	recent := c.history[longestPeriod:]
	best, bestScore := longestPeriod, 0.0
	for period := shortestPeriod; period <= longestPeriod; period++ {
		var cross, energy int64
		for i, earlier := range c.history[longestPeriod-period:][:matchSamples] {
			cross += int64(recent[i]) * int64(earlier)
			energy += int64(earlier) * int64(earlier)
		}
		if score := float64(cross) / math.Sqrt(float64(energy+1)); score > bestScore {
			best, bestScore = period, score
		}
	}
	return best
}
