package jitter

import (
	"slices"
	"time"
)

// MaxPreRoll is the furthest that a [PreRoll] reaches back.
const MaxPreRoll = maxPreRollFrames * frameTime

// These count frames.
const (
	maxPreRollFrames = 10

	// longestClosure is the gap that an onset may hold, as between the s and the t of "stop".
	longestClosure = 2

	// shortestPause is how long after speech a frame may still be the end of a word that the VAD has lost.
	shortestPause = 15
)

// keptFrame is a frame as it left the buffer.
type keptFrame struct {
	contents
	samples int
	pcm     [2 * FrameSamples]int16
}

func (f *keptFrame) audio() []int16 { return f.pcm[:f.samples] }

func (f *keptFrame) standsOut() bool { return f.speech || f.rising }

// PreRoll is a delay line behind a [Buffer]. It keeps the last frames that were
// skipped, so that speech which is detected late can be played from its onset.
// The buffer still moves by one frame a tick, so its own delay and losses are unaffected.
// The zero value is ready.
type PreRoll struct {
	oldest, count int // the frames in the ring, none of which has been played
	playing       bool
	sinceSpeech   int // frames played
	ring          [maxPreRollFrames + 1]keptFrame
}

// Skip moves b on by a frame, and keeps it. What was still waiting to be played is dropped.
func (p *PreRoll) Skip(b *Buffer, now time.Time) {
	if p.playing {
		p.playing = false
		p.count = 0
	}
	if p.count == maxPreRollFrames {
		p.drop(1)
	}
	p.take(b, true, now)
}

// Playing reports whether Rewind or Resume has followed the last Skip.
func (p *PreRoll) Playing() bool { return p.playing }

// Resume ends the skipping at b's next frame. No skipped audio is played, not even to conceal a loss.
func (p *PreRoll) Resume(b *Buffer) {
	p.playing = true
	p.count = 0
	b.concealer.forget()
}

// Rewind ends the skipping at the onset of the speech that has just been detected.
func (p *PreRoll) Rewind(b *Buffer) {
	frames := p.framesSinceOnset(b.framesToRise())
	if frames == 0 {
		p.Resume(b)
		return
	}
	p.drop(p.count - frames)
	p.playing = true
	p.sinceSpeech = -frames
}

// framesSinceOnset goes back through the frames that stand out, and across short gaps.
// gap is how many frames that do not stand out lie between the newest and the speech.
func (p *PreRoll) framesSinceOnset(gap int) (frames int) {
	for back := 1; back <= p.count && gap <= longestClosure; back++ {
		gap++
		if p.at(p.count - back).standsOut() {
			frames = back
			gap = 0
		}
	}
	return frames
}

// framesToRise is how many whole frames lie ahead of the first packet that stands out.
func (b *Buffer) framesToRise() int {
	first := slices.IndexFunc(b.queue, func(e entry) bool { return e.Speech || e.Rising })
	if first < 0 {
		return 0
	}
	return int(max(b.queue[first].start-b.next-b.waited, 0) / FrameSamples)
}

// Delay is how far the playing lags behind the buffer. While it is zero, read the buffer itself.
func (p *PreRoll) Delay() time.Duration {
	if !p.playing {
		return 0
	}
	return time.Duration(p.count) * frameTime
}

// Read moves b on by a frame, and returns the oldest that waits. It is at the
// rate at which it left b, and is valid until the next call.
func (p *PreRoll) Read(b *Buffer, now time.Time) (pcm []int16, audible bool) {
	p.take(b, false, now)
	if p.inPause() {
		crossFade(p.at(0).audio(), p.at(1).audio())
		p.at(1).audible = p.at(1).audible || p.at(0).audible
		p.drop(1)
	}
	frame := p.at(0)
	p.drop(1)
	p.sinceSpeech++
	if frame.speech {
		p.sinceSpeech = 0
	}
	return frame.audio(), frame.audible
}

// inPause reports whether the oldest frame can be left out. It must be well past the
// last word, and nothing that follows closely may be the onset of the next.
func (p *PreRoll) inPause() bool {
	if p.count < 2 || p.sinceSpeech < shortestPause || p.at(0).samples != p.at(1).samples {
		return false
	}
	for i := range min(p.count, 1+longestClosure) {
		if p.at(i).standsOut() {
			return false
		}
	}
	return true
}

// crossFade makes next begin as the frame does that it replaces.
func crossFade(replaced, next []int16) {
	seam := seamSamples * len(next) / FrameSamples
	for i := range seam {
		next[i] = int16((int(replaced[i])*(seam-i) + int(next[i])*i) / seam)
	}
}

func (p *PreRoll) take(b *Buffer, unheard bool, now time.Time) {
	frame := p.at(p.count)
	p.count++
	wide := b.Wideband()
	frame.samples = FrameSamples
	if wide {
		frame.samples = 2 * FrameSamples
	}
	b.concealer.setWide(wide)
	frame.contents = b.advance(frame.audio(), unheard, now)
}

func (p *PreRoll) at(i int) *keptFrame { return &p.ring[(p.oldest+i)%len(p.ring)] }

func (p *PreRoll) drop(frames int) {
	p.oldest = (p.oldest + frames) % len(p.ring)
	p.count -= frames
}
