package media

import (
	"time"

	"github.com/railbridge/railbridge/media/internal/gain"
)

// speechHold bridges the time that speech lies in the jitter buffer, and the dips within a word.
const speechHold = 120 * time.Millisecond

// Voice says how a leg treats its peer's speech. The zero value finds speech by its level, and leaves it as it is.
type Voice struct {
	// Spectral makes voice activity detection (VAD) look at pitch and spectrum too, so that noise is not speech.
	// That takes until the vowel. So a [Leg.Read] that ends a run of [Leg.Skip] just as speech is
	// detected starts up to 200 ms back, at the onset (pre-roll), and the delay is made up in pauses.
	Spectral bool

	// Levelled applies automatic gain control (AGC) to speech.
	Levelled bool
}

// SetVoice comes before the first packet.
func (l *Leg) SetVoice(v Voice) {
	l.detector.Spectral = v.Spectral
	l.preRoll = nil
	if v.Spectral {
		l.preRoll = new(preRoll)
	}
	l.gain = nil
	if v.Levelled {
		l.gain = new(gain.Control)
	}
}

// IgnoreTones names the pitches, in Hz, that the peer may echo and that are then no speech. They are not copied.
func (l *Leg) IgnoreTones(pitches []float64) { l.detector.OwnTones = pitches }

// Level returns how loud the incoming audio has been lately, in dBFS.
func (l *Leg) Level() float64 { return l.detector.Level() }

func (l *Leg) controlGain(pcm []int16, now time.Time) {
	if l.gain == nil {
		return
	}
	hold := speechHold
	if l.preRoll != nil {
		hold += l.preRoll.line.Delay()
	}
	l.gain.Apply(pcm, now.Sub(l.lastVoice) < hold)
}
