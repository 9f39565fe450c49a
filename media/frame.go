package media

import (
	"slices"

	"github.com/railbridge/railbridge/media/internal/resample"
)

// Frame is 20 ms of audio on its way out. It keeps its encodings, so legs that are sent
// the same Frame share one downsampling, and one encode in each codec but AMR-WB.
type Frame struct {
	pcm      []int16
	solo     bool
	streams  [amrWB]*sharedStream // by codec
	number   uint64
	encoded  [laws]bool
	payloads [laws][FrameSamples]byte

	// Of 16 kHz audio: its samples at 8 kHz, and the filter on either side of them.
	narrowed      bool
	narrow        [FrameSamples]int16
	before, after resample.Converter
}

// Set makes pcm the frame's audio: [FrameSamples] at 8 kHz, or twice that at
// 16 kHz. It is not copied.
func (f *Frame) Set(pcm []int16) {
	f.pcm, f.solo, f.encoded, f.narrowed = pcm, false, [laws]bool{}, false
	f.number++
}

// SetSolo is Set for audio that only one leg will be sent. Such a Frame keeps
// nothing, so one serves many legs in turn.
func (f *Frame) SetSolo(pcm []int16) { f.pcm, f.solo = pcm, true }

// Narrow returns the frame at 8 kHz.
func (f *Frame) Narrow() []int16 {
	if len(f.pcm) != wideSamples {
		return f.pcm
	}
	if !f.narrowed {
		f.before, f.narrowed = f.after, true
		f.after.Convert(f.narrow[:], f.pcm)
	}
	return f.narrow[:]
}

// share returns the frame's own G.711 payload if that is what a leg's converter
// would make of it, and moves the converter on. It is not so for a leg that heard
// something else a frame ago, which is still in its filter.
func (f *Frame) share(format format, converter *resample.Converter) (payload []byte, ok bool) {
	if f.solo {
		return nil, false
	}
	pcm := f.Narrow()
	if len(f.pcm) == wideSamples {
		if *converter != f.before {
			return nil, false
		}
		*converter = f.after
	} else if !converter.Idle() {
		return nil, false
	}
	payload = f.payloads[format.encoding][:]
	if !f.encoded[format.encoding] {
		format.law.Encode(payload, pcm)
		f.encoded[format.encoding] = true
	}
	return payload, true
}

// encode adds a frame to the pending audio.
func (s *sender) encode(frame *Frame) {
	if s.format.wideband != narrowband {
		s.encodeWideband(frame)
		return
	}
	if payload, ok := frame.share(s.format, &s.converter); ok {
		s.pending = append(s.pending, payload...)
		return
	}
	pcm := frame.pcm
	if len(pcm) != FrameSamples || !s.converter.Idle() {
		pcm = make([]int16, FrameSamples)
		s.converter.Convert(pcm, frame.pcm)
	}
	start := len(s.pending)
	s.pending = slices.Grow(s.pending, FrameSamples)[:start+FrameSamples]
	s.format.law.Encode(s.pending[start:], pcm)
}
