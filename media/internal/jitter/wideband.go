package jitter

import (
	"slices"
	"time"
)

// WidebandDecoder turns payloads into 16 kHz PCM. It has a memory, so it is given
// each packet once and in order, whether the packet is then read or skipped.
// It must be comparable.
type WidebandDecoder interface {
	Decode(pcm []int16, payload []byte, now time.Time) (speech, rising, silent bool)

	// Reset says that the next packet begins another stream.
	Reset()
}

// Wideband reports whether the next frame is at 16 kHz.
func (b *Buffer) Wideband() bool {
	if len(b.queue) == 0 {
		return b.concealer.wide
	}
	return b.queue[0].Wideband != nil
}

// DecodeDue decodes the wideband packets that the next frame reaches. Any
// sooner, an overtaken packet might still come in ahead of them.
func (b *Buffer) DecodeDue(now time.Time) {
	if len(b.queue) == 0 {
		return
	}
	lost := min(max(b.queue[0].start-b.next, 0), b.waited)
	for i := 0; i < len(b.queue) && b.queue[i].start < b.next+lost+FrameSamples; i++ {
		e := &b.queue[i]
		if e.Wideband == nil || e.decoded {
			continue
		}
		if e.seam {
			e.Wideband.Reset()
		}
		var storage []int16
		if last := len(b.spareWide) - 1; last >= 0 {
			storage, b.spareWide = b.spareWide[last], b.spareWide[:last]
		}
		e.wide, e.decoded = slices.Grow(storage[:0], 2*e.Samples)[:2*e.Samples], true
		e.Speech, e.Rising, e.Silent = e.Wideband.Decode(e.wide, e.Payload, now)
	}
}

// copyAtRate fills out from in. Their rates differ only in the one frame in
// which the codec changes, which is too short to be worth a filter.
func copyAtRate(out []int16, outWide bool, in []int16, inWide bool) {
	switch {
	case outWide == inWide:
		copy(out, in)
	case inWide:
		for i := range out {
			out[i] = in[2*i]
		}
	default:
		for i := range out {
			out[i] = int16((int32(in[i/2]) + int32(in[min((i+1)/2, len(in)-1)])) / 2)
		}
	}
}
