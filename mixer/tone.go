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
	narrow, wide []int16 // at 8 and 16 kHz
}

// NewTone renders steps with their peak at level, in dB below full scale, such as −15.
func NewTone(level float64, steps ...Step) *Tone {
	amplitude := math.MaxInt16 * math.Pow(10, min(level, 0)/20)
	return &Tone{narrow: render(steps, amplitude, 1), wide: render(steps, amplitude, 2)}
}

// NewSound makes a tone of recorded audio, given at 8 kHz and at 16 kHz. Neither is copied.
func NewSound(narrow, wide []int16) *Tone {
	samples := min(len(narrow), len(wide)/2)
	return &Tone{narrow: narrow[:samples], wide: wide[:2*samples]}
}

// render makes scale samples for each one at 8 kHz, so that a position means the same at both rates.
func render(steps []Step, amplitude float64, scale int) (pcm []int16) {
	rate, rampLength := float64(scale*sampleRate), scale*rampSamples
	for _, step := range steps {
		samples := scale * int(step.Duration*sampleRate/time.Second)
		for i := range samples {
			ramp := float64(max(min(i, samples-scale-i, rampLength), 0)) / float64(rampLength)
			pcm = append(pcm, int16(amplitude*ramp*math.Sin(2*math.Pi*step.Hz*float64(i)/rate)))
		}
	}
	return pcm
}

// suiting returns the tone at the rate of mix, and that rate as a multiple of 8 kHz.
func (t *Tone) suiting(mix []int32) (pcm []int16, scale int) {
	if len(mix) == wideSamples {
		return t.wide, 2
	}
	return t.narrow, 1
}

// loop repeats a tone while it is on, each time from the beginning.
type loop struct {
	tone     *Tone
	position int // at 8 kHz
	running  bool
}

// addTo adds the loop's next frame to mix, and reports whether it had one.
func (l *loop) addTo(mix []int32, on bool) bool {
	if !on && !l.running || l.tone == nil || len(l.tone.narrow) == 0 {
		return false
	}
	pcm, scale := l.tone.suiting(mix)
	at := l.position * scale
	if !on {
		ramp := scale * rampSamples
		for i := range ramp {
			mix[i] += int32(pcm[(at+i)%len(pcm)]) * int32(ramp-i) / int32(ramp)
		}
		l.position, l.running = 0, false
		return true
	}
	for i := range mix {
		if at >= len(pcm) {
			at = 0
		}
		mix[i] += int32(pcm[at])
		at++
	}
	l.position, l.running = at/scale, true
	return true
}

// cueQueue plays tones once each, with a rest between them.
type cueQueue struct {
	tones    []*Tone
	position int // in the first, at 8 kHz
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

func (q *cueQueue) addTo(mix []int32) {
	if !q.playing() {
		return
	}
	pcm, scale := q.tones[0].suiting(mix)
	rest := pcm[min(q.position*scale, len(pcm)):]
	for i, sample := range rest[:min(len(mix), len(rest))] {
		mix[i] += int32(sample)
	}
	q.moveOn()
}

func (q *cueQueue) moveOn() {
	if !q.playing() {
		return
	}
	if q.position += frameSamples; q.position >= len(q.tones[0].narrow)+restAfterCue {
		q.tones, q.position = slices.Delete(q.tones, 0, 1), 0
	}
}

// inStepWith reports whether the two queues add the same to this frame.
func (q *cueQueue) inStepWith(other *cueQueue) bool {
	return q.playing() == other.playing() && (!q.playing() || q.tones[0] == other.tones[0] && q.position == other.position)
}
