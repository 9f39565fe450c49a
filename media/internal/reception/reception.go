// Package reception keeps the sequence, loss and jitter figures of an incoming
// RTP stream, after RFC 3550 appendix A.
package reception

import (
	"math/bits"
	"time"

	"github.com/pion/rtcp"
)

// Order is where a packet stands in its stream.
type Order uint8

// The orders.
const (
	Newest      Order = iota
	Reordered         // older than the newest, and not seen before
	Restart           // the first of a new source or a new numbering
	Discard           // a duplicate, or a leap that the next packet has yet to confirm
	OnProbation       // of another source, which has yet to show that it replaces the present one
)

const (
	maxDropout  = 3000
	maxMisorder = 64 // the width of Stream.seen

	// unsettled is how many of the newest numbers may be overtaken rather than lost.
	unsettled = 4

	// settling is how many packets a source that replaced another must send before the next may replace it at once.
	settling = 50
)

// Stream follows the one source that a leg plays at a time. The zero value is ready.
type Stream struct {
	ssrc    uint32
	started bool

	first, highest int64  // extended sequence numbers
	seen           uint64 // bit n: highest − n has arrived
	received       int64
	leaping        bool
	leapNext       uint16

	replacement   bool // the source is not the first
	candidate     bool // the last packet was another source's,
	candidateSSRC uint32
	candidateLast uint16

	jitter        float64 // seconds
	lastTimestamp uint32
	lastArrival   time.Time

	reportedExpected, reportedReceived int64 // at the last report block
	formerExpected, formerLost         int64 // of the sources before this one
}

// Admit counts a packet and places it.
func (s *Stream) Admit(ssrc uint32, sequence uint16) Order {
	ahead := int64(int16(sequence - uint16(s.highest)))
	leap := ahead > maxDropout || ahead <= -maxMisorder
	if s.onProbation(ssrc, sequence) {
		return OnProbation
	}
	switch {
	case !s.started || ssrc != s.ssrc || leap && s.leaping && sequence == s.leapNext:
		expected, lost := s.Totals()
		*s = Stream{
			ssrc: ssrc, started: true, first: int64(sequence), highest: int64(sequence), seen: ^uint64(0), received: 1,
			formerExpected: expected, formerLost: lost, replacement: s.started && ssrc != s.ssrc,
		}
		return Restart
	case leap:
		s.leaping, s.leapNext = true, sequence+1
		return Discard
	case ahead > 0:
		s.highest += ahead
		s.seen = s.seen<<ahead | 1
		s.received++
		s.leaping = false
		return Newest
	case s.seen&(1<<-ahead) != 0:
		return Discard
	}
	s.seen |= 1 << -ahead
	s.received++
	return Reordered
}

// onProbation asks two packets in sequence of a new source (RFC 3550 A.1), give or take
// the reordering of a radio link. A phone that changes its SSRC now and then is spared
// that, and loses no audio.
func (s *Stream) onProbation(ssrc uint32, sequence uint16) bool {
	step := int16(sequence - s.candidateLast)
	neighbours := step != 0 && -unsettled <= step && step <= unsettled
	inSequence := s.candidate && ssrc == s.candidateSSRC && neighbours
	changedLately := s.replacement && s.received < settling
	s.candidate = ssrc != s.ssrc && changedLately && !inSequence
	s.candidateSSRC = ssrc
	s.candidateLast = sequence
	return s.candidate
}

// Time adds an audio packet to the jitter estimate.
func (s *Stream) Time(timestamp uint32, clockRate int, arrived time.Time) {
	if !s.lastArrival.IsZero() {
		sent := float64(int32(timestamp-s.lastTimestamp)) / float64(clockRate)
		// More than a second is the sender's clock leaping, not the network.
		if deviation := arrived.Sub(s.lastArrival).Seconds() - sent; -1 < deviation && deviation < 1 {
			s.jitter += (max(deviation, -deviation) - s.jitter) / 16
		}
	}
	s.lastTimestamp, s.lastArrival = timestamp, arrived
}

// SSRC returns the current source.
func (s *Stream) SSRC() uint32 { return s.ssrc }

// Jitter returns the interarrival jitter.
func (s *Stream) Jitter() time.Duration { return time.Duration(s.jitter * float64(time.Second)) }

// Totals counts packets over all sources so far.
func (s *Stream) Totals() (expected, lost int64) {
	if !s.started {
		return 0, 0
	}
	expected = s.highest - s.first + 1
	pending := int64(unsettled - bits.OnesCount64(s.seen&(1<<unsettled-1)))
	return s.formerExpected + expected, s.formerLost + expected - s.received - pending
}

// Block returns the RTCP report block for the time since the last one. There
// is none if nothing has arrived.
func (s *Stream) Block(clockRate int) (block rtcp.ReceptionReport, ok bool) {
	if s.received == s.reportedReceived {
		return block, false
	}
	expected := s.highest - s.first + 1
	block = rtcp.ReceptionReport{
		SSRC:               s.ssrc,
		TotalLost:          uint32(min(expected-s.received, 1<<23-1)),
		LastSequenceNumber: uint32(s.highest),
		Jitter:             uint32(s.jitter * float64(clockRate)),
	}
	due := expected - s.reportedExpected
	if lost := due - (s.received - s.reportedReceived); lost > 0 {
		block.FractionLost = uint8(lost << 8 / due)
	}
	s.reportedExpected, s.reportedReceived = expected, s.received
	return block, true
}
