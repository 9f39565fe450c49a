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
	d.least[d.second] = min(d.least[d.second], slack)
}

func (d *delay) missed(samples int64) {
	d.owed = max(d.owed, samples)
	d.played(0)
}

func (d *delay) shouldGrow(pause bool, slack time.Duration) bool {
	if d.owed > 0 {
		d.owed -= FrameSamples
		return true
	}
	return pause && slack < growBelow
}

func (d *delay) shouldShrink(pause bool) bool {
	least := slices.Min(d.least[:])
	if least < shrinkAbove || least > noPacket/2 {
		d.surplus = 0
		return false
	}
	if !pause {
		d.surplus++
		if d.surplus%cutSpacing != 0 || d.surplus < patience && least < largeSurplus {
			return false
		}
	}
	for i := range d.least {
		d.least[i] -= frameTime
	}
	return true
}
