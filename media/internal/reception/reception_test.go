package reception

import (
	"testing"
	"time"

	"github.com/pion/rtcp"
)

func TestOrder(t *testing.T) {
	var s Stream
	for i, step := range []struct {
		ssrc     uint32
		sequence uint16
		want     Order
	}{
		{1, 65534, Restart}, {1, 65533, Discard}, {1, 65535, Newest}, {1, 1, Newest}, {1, 0, Reordered}, {1, 0, Discard}, {1, 1, Discard},
		{1, 20000, Discard}, {1, 2, Newest}, {1, 20001, Discard}, {1, 20002, Restart}, {2, 12000, Restart}, {2, 12001, Newest},
	} {
		if got := s.Admit(step.ssrc, step.sequence); got != step.want {
			t.Errorf("step %d: order %d, want %d", i, got, step.want)
		}
	}
}

func TestASourceThatKeepsChangingIsOnProbation(t *testing.T) {
	var s Stream
	for i, step := range []struct {
		ssrc     uint32
		sequence uint16
		want     Order
	}{
		{1, 10, Restart}, {2, 500, Restart}, // one change is followed at once
		{1, 11, OnProbation}, {2, 501, Newest}, {1, 12, OnProbation}, {2, 502, Newest}, // interleaved
		{3, 7, OnProbation}, {4, 2, OnProbation}, {4, 10, OnProbation}, {4, 10, OnProbation}, {4, 11, Restart},
	} {
		if got := s.Admit(step.ssrc, step.sequence); got != step.want {
			t.Errorf("step %d: order %d, want %d", i, got, step.want)
		}
	}
	for sequence := range uint16(settling) {
		s.Admit(4, 12+sequence)
	}
	if got := s.Admit(5, 1); got != Restart {
		t.Errorf("a change after a settled source: order %d", got)
	}
}

func TestJitterDoesNotKeepASourceOnProbation(t *testing.T) {
	var s Stream
	s.Admit(1, 10)
	s.Admit(2, 500)
	s.Admit(1, 11) // two stragglers take the stream back
	s.Admit(1, 12)
	s.Admit(2, 502)
	if got := s.Admit(2, 501); got != Restart {
		t.Errorf("two neighbours in the wrong order: order %d", got)
	}
}

func TestReportBlockAcrossAWrap(t *testing.T) {
	var s Stream
	for i := range 101 {
		if i%4 != 2 {
			s.Admit(7, uint16(65500+i))
			s.Time(uint32(160*i), 8000, time.UnixMilli(int64(20*i)))
		}
	}
	want := rtcp.ReceptionReport{SSRC: 7, FractionLost: 25 * 256 / 101, TotalLost: 25, LastSequenceNumber: 65600}
	if got, ok := s.Block(8000); !ok || got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	if block, ok := s.Block(8000); ok {
		t.Errorf("got %+v with nothing new to report", block)
	}
}

func TestAnOvertakenPacketIsNotYetLost(t *testing.T) {
	var s Stream
	for _, step := range [][2]int64{{1, 0}, {3, 0}, {2, 0}, {5, 0}, {6, 0}, {7, 0}, {8, 1}} {
		s.Admit(1, uint16(step[0]))
		if _, lost := s.Totals(); lost != step[1] {
			t.Errorf("after packet %d: %d lost, want %d", step[0], lost, step[1])
		}
	}
	s.Admit(2, 100)
	if expected, lost := s.Totals(); expected != 9 || lost != 1 {
		t.Errorf("a new source left %d lost of %d, want 1 of 9", lost, expected)
	}
}

func TestJitterSettlesOnTheMeanDeviation(t *testing.T) {
	var s Stream
	for i := range 200 {
		s.Time(uint32(160*i), 8000, time.UnixMilli(int64(20*i+i%2*10)))
	}
	if got := s.Jitter().Round(time.Millisecond); got != 10*time.Millisecond {
		t.Errorf("jitter %v, want 10ms", got)
	}
}
