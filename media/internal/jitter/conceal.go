package jitter

import "math"

// These count samples at 8 kHz.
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

// faintest is about −50 dBFS. Below it no pitch is worth the search, which costs as much as a leg's whole frame.
const faintest = 75

// concealer hides gaps by repeating the last pitch period as it fades out.
type concealer struct {
	memory [2 * historySamples]int16
	wide   bool // the audio is at 16 kHz
	primed bool // the history holds something

	active bool
	period int
	made   int // samples since the real audio stopped
}

func (c *concealer) scale() int {
	if c.wide {
		return 2
	}
	return 1
}

// history is the last real audio, newest last.
func (c *concealer) history() []int16 { return c.memory[:c.scale()*historySamples] }

// setWide carries what is remembered over to another rate.
func (c *concealer) setWide(wide bool) {
	if wide == c.wide {
		return
	}
	former := *c
	c.wide = wide
	copyAtRate(c.history(), wide, former.history(), former.wide)
	c.period, c.made = c.period*c.scale()/former.scale(), c.made*c.scale()/former.scale()
}

// fill makes up pcm, and reports whether any of it can be heard.
func (c *concealer) fill(pcm []int16) (audible bool) {
	c.splice()
	if !c.active || c.made >= c.scale()*(steadySamples+fadeSamples) {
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
		seam := min(len(pcm), c.scale()*seamSamples)
		for i := range seam {
			pcm[i] = int16((c.continuation()*(seam-i) + int(pcm[i])*i) / seam)
		}
	}
	history := c.history()
	fresh := min(len(pcm), len(history))
	copy(history, history[fresh:])
	copy(history[len(history)-fresh:], pcm[len(pcm)-fresh:])
	c.primed = true
}

// forget drops the history, so that nothing older can be repeated.
func (c *concealer) forget() {
	if c.primed {
		*c = concealer{wide: c.wide}
	}
}

func (c *concealer) continuation() int {
	history := c.history()
	sample := int(history[len(history)-c.period+c.made%c.period])
	left := min(max(steadySamples+fadeSamples-c.made/c.scale(), 0), fadeSamples)
	c.made++
	return sample * left / fadeSamples
}

// findPeriod returns the lag at which the end of the history best matches itself.
func (c *concealer) findPeriod() int {
	history, longest := c.history(), c.scale()*longestPeriod
	recent := history[longest:]
	best, bestScore := longest, 0.0
	if dot(history, history) < int64(len(history))*faintest*faintest {
		return best
	}
	window := history[longest-c.scale()*shortestPeriod+1:][:len(recent)]
	energy := dot(window, window)
	for period := c.scale() * shortestPeriod; period <= longest; period++ {
		earlier := history[longest-period:]
		entering, leaving := int64(earlier[0]), int64(earlier[len(recent)])
		energy += entering*entering - leaving*leaving
		if score := float64(dot(recent, earlier)) / math.Sqrt(float64(energy+1)); score > bestScore {
			best, bestScore = period, score
		}
	}
	return best
}

func dot(a, b []int16) (sum int64) {
	for i, sample := range b[:len(a)] {
		sum += int64(a[i]) * int64(sample)
	}
	return sum
}
