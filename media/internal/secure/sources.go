package secure

import (
	"slices"

	"github.com/pion/srtp/v3"
)

const (
	maxLive    = 16
	maxRetired = 1024
)

type source struct {
	ssrc    uint32
	context *srtp.Context
}

// sources are the peer's SSRCs under one key. A context never forgets an SSRC,
// so each has its own, and the one that has been quiet longest makes room.
type sources struct {
	master master
	fresh  *srtp.Context // tries the packets of unknown SSRCs, and keeps nothing of those that fail
	live   []source      // the last heard first

	// retired SSRCs are refused: without their replay window, old packets would pass.
	retired []uint32

	// The rollover count of a stream that began before we did.
	guessing           bool
	likeliest, guesses uint32
}

func (s *sources) find(ssrc uint32) int {
	return slices.IndexFunc(s.live, func(known source) bool { return known.ssrc == ssrc })
}

func (s *sources) contextFor(ssrc uint32) *srtp.Context {
	if at := s.find(ssrc); at >= 0 {
		return s.live[at].context
	}
	if slices.Contains(s.retired, ssrc) {
		return nil
	}
	return s.fresh
}

// heard notes an authentic packet.
func (s *sources) heard(from source) {
	at := s.find(from.ssrc)
	if at < 0 {
		if len(s.live) == maxLive {
			s.retired = append(s.retired[max(len(s.retired)+1-maxRetired, 0):], s.live[maxLive-1].ssrc)
			s.live = s.live[:maxLive-1]
		}
		at, s.live, s.fresh = len(s.live), append(s.live, from), s.master.newContext()
	}
	copy(s.live[1:], s.live[:at])
	s.live[0] = from
}
