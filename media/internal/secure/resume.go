package secure

import (
	"time"

	"github.com/pion/srtp/v3"
)

const (
	// A sequence number goes round in this time, with packets of 20 ms.
	rolloverTime = 1 << 16 * 20 * time.Millisecond

	// guessesPerPacket bounds the work that a stranger's packet can cause.
	guessesPerPacket = 8
)

// Resume says that the peer has been sending under its present key for up to age. Its packets
// do not say how often their numbers have gone round, so that is tried until one is authentic.
func (s *Session) Resume(age time.Duration) {
	s.theirs.likeliest, s.theirs.guessing = uint32(max(age, 0)/rolloverTime)+1, true
}

// guess tries the counts from the likeliest down, and then those that packets of 10 ms would give.
func (s *sources) guess(ssrc uint32, datagram []byte) *srtp.Context {
	context, count := s.master.newContext(), 2*s.likeliest+1
	for range min(guessesPerPacket, count) {
		rollovers := (count + s.likeliest - s.guesses%count) % count
		s.guesses++
		context.SetROC(ssrc, rollovers)
		if _, err := context.DecryptRTP(nil, datagram, nil); err == nil {
			s.guessing = false
			context = s.master.newContext() // to which the packet is no replay
			context.SetROC(ssrc, rollovers)
			return context
		}
	}
	return nil
}
