package jitter

import (
	"slices"
	"time"
)

const (
	// A packet's slack is how long it lay in the buffer before it was needed.
	// Under growBelow the next hiccup would be heard, so a pause is stretched.
	// The distance to shrinkAbove keeps the two moves from undoing each other.
	growBelow   = time.Millisecond
	shrinkAbove = frameTime + 2*time.Millisecond

	framesPerSecond = int(time.Second / frameTime)
	memorySeconds   = 4

	// Speech is cut only if no pause has come for patience frames, or if a large
	// surplus has built up; and then one frame in cutSpacing at most.
	patience     = 2 * framesPerSecond
	largeSurplus = 3 * frameTime
	cutSpacing   = 5

	noPacket = time.Hour
)

// delay decides when the buffer grows or shrinks by a frame.
type delay struct {
	least  [memorySeconds]time.Duration // the least slack in each of the last seconds
	second int
	frames int // into that second
	latest time.Duration

	owed    int64 // samples by which an overtaken packet missed its turn
	surplus int   // frames for which shrinking has waited for a pause
}

func (d *delay) start() {
	for i := range d.least {
		d.least[i] = noPacket
	}
}

func (d *delay) tick() {
	if d.frames++; d.frames == framesPerSecond {
		d.frames, d.second = 0, (d.second+1)%memorySeconds
		d.least[d.second] = noPacket
	}
}

func (d *delay) played(slack time.Duration) {
	d.least[d.second], d.latest = min(d.least[d.second], slack), slack
}

// shift makes what is remembered true of a buffer that is longer, or shorter, by whole frames.
func (d *delay) shift(frames int64) { d.shiftBy(time.Duration(frames) * frameTime) }

func (d *delay) shiftBy(longer time.Duration) {
	for i := range d.least {
		d.least[i] += longer
	}
	d.latest += min(longer, 0)
}

// Shift says that the frames will come later from now on.
func (b *Buffer) Shift(later time.Duration) { b.delay.shiftBy(later) }

// Wait is the slack that the buffer would settle at after a [Buffer.Shift]. A move
// must leave more than staying does, and reserve as well, so that it is not soon undone.
func (b *Buffer) Wait(shift, reserve time.Duration) time.Duration {
	slack, least := b.delay.spare(), shrinkAbove-frameTime
	if shift == 0 && slack < shrinkAbove {
		return slack
	} else if shift != 0 {
		least += least/4 + reserve
	}
	return least + ((slack+shift-least)%frameTime+frameTime)%frameTime
}

// spare is the slack that can be counted on. The worst second is left out: one
// hiccup is no reason to keep the delay, while jitter shows in every second.
func (d *delay) spare() time.Duration {
	sorted := d.least
	slices.Sort(sorted[:])
	if sorted[1] > noPacket/2 {
		return min(sorted[0], d.latest)
	}
	return min(sorted[1], d.latest)
}

func (d *delay) missed(samples int64) {
	d.owed = max(d.owed, samples)
	d.played(-time.Duration(samples) * sampleTime)
}

func (d *delay) shouldGrow(pause bool, slack time.Duration) bool {
	if d.owed <= 0 && (!pause || slack >= growBelow) {
		return false
	}
	d.owed = max(d.owed-FrameSamples, 0)
	d.shift(1)
	return true
}

func (d *delay) shouldShrink(pause bool) bool {
	if d.latest < shrinkAbove || d.spare() < shrinkAbove {
		d.surplus = 0
		return false
	}
	if !pause {
		d.surplus++
		if d.surplus%cutSpacing != 0 || d.surplus < patience && d.spare() < largeSurplus {
			return false
		}
	}
	d.shift(-1)
	return true
}
