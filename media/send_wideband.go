package media

import (
	"slices"

	"github.com/railbridge/railbridge/media/internal/codec"
)

// A wideband decoder follows the state of its encoder, so a change of encoder can be heard. A leg that leaves the
// shared stream copies its state, or primes its own encoder with its last frames. It goes back only in a pause.
const (
	primingFrames = 3
	pauseFrames   = 3
	pauseLevel    = 300 // −41 dBFS

	// longestRest is the frames that a stream may go unused, as while a key is sent, before it begins afresh.
	longestRest = 10
)

// sharedStream encodes a Frame once for all legs of a codec.
type sharedStream struct {
	encoder *encoder
	number  uint64 // of the frame in payload
	payload []byte
	quiet   int // frames, up to this one

	before codec.Follower                        // the encoder as it was a frame ago, if the codec allows that
	past   [primingFrames + 1][wideSamples]int16 // by number
}

func (s *sender) encodeWideband(frame *Frame) {
	if frame.solo || len(frame.pcm) != wideSamples || !s.converter.Idle() || s.format.wideband == amrWB {
		s.inCommon = 0
	} else if stream := s.sharedStreamOf(frame); s.encoder == nil || s.shared == stream || min(s.inCommon, stream.quiet) >= pauseFrames {
		s.pending, s.shared, s.sharedUntil = append(s.pending, stream.payload...), stream, frame.number
		return
	} else {
		s.inCommon++
	}
	if s.encoder == nil {
		s.encoder = s.newEncoder()
	}
	if s.shared != nil {
		s.leaveShared()
	}
	s.converter.Convert(s.encoder.pcm[:], frame.pcm)
	s.pending = s.encoder.Encode(s.pending, s.encoder.pcm[:])
}

func (s *sender) sharedStreamOf(frame *Frame) *sharedStream {
	stream := frame.streams[s.format.wideband]
	if stream != nil && stream.number == frame.number {
		return stream
	}
	// What an idle encoder still holds is no start for a leg that is new to the codec.
	if isNew := s.shared == nil && s.encoder == nil; stream == nil || frame.number-stream.number > longestRest || isNew && frame.number-stream.number > 1 {
		stream = &sharedStream{encoder: s.newEncoder()}
		if _, follows := stream.encoder.Encoder.(codec.Follower); follows {
			stream.before, _ = s.newEncoder().Encoder.(codec.Follower)
		}
		frame.streams[s.format.wideband] = stream
	}
	if stream.before != nil {
		stream.before.Follow(stream.encoder.Encoder)
	}
	if stream.quiet++; slices.ContainsFunc(frame.pcm, func(sample int16) bool { return sample > pauseLevel || sample < -pauseLevel }) {
		stream.quiet = 0
	}
	copy(stream.past[frame.number%uint64(len(stream.past))][:], frame.pcm)
	copy(stream.encoder.pcm[:], frame.pcm)
	stream.number, stream.payload = frame.number, stream.encoder.Encode(stream.payload[:0], stream.encoder.pcm[:])
	return stream
}

// leaveShared may find that stream a frame ahead, if another leg has been sent it first.
func (s *sender) leaveShared() {
	stream := s.shared
	s.shared = nil
	if own, follows := s.encoder.Encoder.(codec.Follower); follows && stream.number == s.sharedUntil {
		own.Follow(stream.encoder.Encoder)
	} else if follows {
		own.Follow(stream.before)
	} else {
		kept := uint64(len(stream.past))
		for i := range uint64(primingFrames) {
			s.encoder.pcm = stream.past[(s.sharedUntil+kept-primingFrames+1+i)%kept]
			s.pending = s.encoder.Encode(s.pending, s.encoder.pcm[:])[:len(s.pending)]
		}
	}
}

// encoder is a wideband encoder with the memory for its input.
type encoder struct {
	codec.Encoder
	pcm [wideSamples]int16
}

func (s *sender) newEncoder() *encoder {
	switch s.format.wideband {
	case opus:
		return &encoder{Encoder: codec.NewOpusEncoder()}
	case amrWB:
		return &encoder{Encoder: codec.NewAMRWBEncoder(&s.modes)}
	default:
		return &encoder{Encoder: codec.NewG722Encoder()}
	}
}

func (s *sender) releaseEncoder() {
	if s.encoder != nil {
		s.encoder.Close()
	}
	s.encoder, s.shared, s.inCommon = nil, nil, 0
}
