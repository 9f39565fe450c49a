package media

import (
	"time"

	"github.com/railbridge/railbridge/media/internal/jitter"
)

// queuedHold is how long a voice that met a shut gate may pause and still count as waiting for its turn.
// It is the floor's usual voice hold.
const queuedHold = time.Second

// preRoll decides when a gate that opens may reach back into skipped audio. A leg is not
// told why its gate opens. It takes speech for the cause if that has only just begun.
type preRoll struct {
	lastVoice time.Time // the leg's, as of the last frame
	withheld  bool      // the last speech met a shut gate

	// New speech was detected in this frame, or in the last.
	detected, detectedLast bool

	line jitter.PreRoll
}

// followVoice comes first in each frame.
func (p *preRoll) followVoice(lastVoice time.Time, shut bool) {
	p.detectedLast = p.detected
	p.detected = false
	if !lastVoice.After(p.lastVoice) {
		return
	}
	rest := jitter.MaxPreRoll
	if p.withheld {
		rest = queuedHold
	}
	p.detected = lastVoice.Sub(p.lastVoice) > rest
	p.lastVoice = lastVoice
	p.withheld = shut
}

func (l *Leg) skipWithPreRoll(now time.Time) {
	l.preRoll.followVoice(l.lastVoice, true)
	l.preRoll.line.Skip(&l.buffer, now)
}

func (l *Leg) readWithPreRoll(pcm []int16, now time.Time) bool {
	p := l.preRoll
	p.followVoice(l.lastVoice, false)
	if !p.line.Playing() {
		l.openGate(now)
	}
	if p.line.Delay() == 0 {
		return l.readAtRate(pcm, now)
	}
	delayed, audible := p.line.Read(&l.buffer, now)
	return l.convert(pcm, delayed, audible)
}

func (l *Leg) openGate(now time.Time) {
	p := l.preRoll
	newSpeech := p.detected || p.detectedLast
	mayBeByKey := len(l.keys) > 0 || now.Sub(l.in.lastKey) <= jitter.MaxPreRoll
	if newSpeech && !mayBeByKey {
		p.line.Rewind(&l.buffer)
	} else {
		p.line.Resume(&l.buffer)
	}
}
