package mixer

import (
	"math"
	"slices"
	"time"
)

const (
	// rampSamples is the 5 ms in which a tone rises and falls, so that it does not click.
	rampSamples = 40

	maxWaitingCues = 4
	restAfterCue   = 4 * frameSamples
)

// Step is one part of a tone: a sine, or silence if Hz is zero.
type Step struct {
	Hz       float64
	Duration time.Duration
}

// Tone is a sequence of steps, rendered once and shared by all calls.
type Tone struct {
	pcm []int16
}

// NewTone renders steps with their peak at level, in dB below full scale, such as −15.
func NewTone(level float64, steps ...Step) *Tone {
	amplitude := math.MaxInt16 * math.Pow(10, min(level, 0)/20)
	tone := new(Tone)
	for _, step := range steps {
		samples := int(step.Duration * sampleRate / time.Second)
		for i := range samples {
			ramp := float64(min(i, samples-1-i, rampSamples)) / rampSamples
			tone.pcm = append(tone.pcm, int16(amplitude*ramp*math.Sin(2*math.Pi*step.Hz*float64(i)/sampleRate)))
		}
	}
	return tone
}

// loop repeats a tone while it is on, each time from the beginning.
type loop struct {
	tone     *Tone
	position int
	running  bool
}

// addTo adds the loop's next frame to mix, and reports whether it had one.
func (l *loop) addTo(mix *wideFrame, on bool) bool {
	if !on && !l.running || l.tone == nil || len(l.tone.pcm) == 0 {
		return false
	}
	pcm := l.tone.pcm
	if !on {
		for i := range rampSamples {
			mix[i] += int32(pcm[(l.position+i)%len(pcm)]) * int32(rampSamples-i) / rampSamples
		}
		l.position, l.running = 0, false
		return true
	}
	for i := range mix {
		if l.position >= len(pcm) {
			l.position = 0
		}
		mix[i] += int32(pcm[l.position])
		l.position++
	}
	l.running = true
	return true
}

// cueQueue plays tones once each, with a rest between them.
type cueQueue struct {
	tones    []*Tone
	position int // in the first
}

func (q *cueQueue) playing() bool { return len(q.tones) > 0 }

// add keeps the newest news: a repeat moves to the end, and a full queue loses the oldest that waits.
func (q *cueQueue) add(tone *Tone) {
	if q.playing() {
		if waiting := slices.Index(q.tones[1:], tone); waiting >= 0 || len(q.tones) > maxWaitingCues {
			at := 1 + max(waiting, 0)
			q.tones = slices.Delete(q.tones, at, at+1)
		}
	}
	if tone != nil {
		q.tones = append(q.tones, tone)
	}
}

func (q *cueQueue) addTo(mix *wideFrame) {
	if !q.playing() {
		return
	}
	pcm := q.tones[0].pcm
	for i, sample := range pcm[min(q.position, len(pcm)):min(q.position+frameSamples, len(pcm))] {
		mix[i] += int32(sample)
	}
	if q.position += frameSamples; q.position >= len(pcm)+restAfterCue {
		q.tones, q.position = slices.Delete(q.tones, 0, 1), 0
	}
}
