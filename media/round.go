package media

import "github.com/railbridge/railbridge/media/internal/warm"

// Gather begins a frame for legs that will be served in this order, and lets them share
// their system calls where the system can. Their audio may not leave until [Scratch.Flush].
// Using legs without it is slower, and otherwise the same.
func (s *Scratch) Gather(legs []*Leg) {
	for _, l := range legs {
		warm.Value(l)
	}
	for _, l := range legs {
		warm.Value(l.rtp)
		warm.Slice(l.out.pending, rtpHeaderSize+FrameSamples)
		l.buffer.Warm()
	}
	for _, l := range legs {
		s.round.Add(l.rtp.socket)
	}
}

// Flush ends what [Scratch.Gather] began.
func (s *Scratch) Flush() { s.round.End() }
