package reception

import (
	"testing"
	"time"
)

const frame = 20 * time.Millisecond

type sender struct {
	Clock
	now time.Time
}

// send stamps a frame for each packet, and has them arrive at a spacing.
func (s *sender) send(packets int, spacing time.Duration) {
	for range packets {
		s.now = s.now.Add(spacing)
		s.Advance(frame, s.now)
	}
}

func (s *sender) leap(by time.Duration) {
	s.now = s.now.Add(frame)
	s.Advance(by, s.now)
}

func TestAQueueShowsUntilItHasDrained(t *testing.T) {
	s := sender{now: time.Unix(1e9, 0)}
	s.send(50, frame)
	s.send(150, frame*3/2)
	s.send(180_000, frame)
	s.leap(time.Hour)
	s.leap(-time.Minute)
	s.Interrupt()
	s.leap(frame)
	if delay := s.Delay(); delay.Round(10*time.Millisecond) != 1500*time.Millisecond {
		t.Errorf("a queue of 1.5 s shows as %v after an hour, two leaps and a new source", delay)
	}
	if s.send(150, frame/2); s.Delay() > 0 {
		t.Errorf("%v is left", s.Delay())
	}
}

func TestASlowClockIsNoQueue(t *testing.T) {
	s := sender{now: time.Unix(1e9, 0)}
	if s.send(24*180_000, frame+frame/2000); s.Delay() > 0 {
		t.Errorf("a day at 500 ppm added %v", s.Delay())
	}
}

func TestOnlyASecondRewindToTheSamePlaceIsALoop(t *testing.T) {
	s := sender{now: time.Unix(1e9, 0)}
	for i, step := range []struct {
		leap    time.Duration
		looping bool
	}{{-time.Hour, false}, {-time.Minute, false}, {-2 * time.Second, true}, {-2 * time.Second, true}, {10 * time.Minute, false}} {
		s.leap(step.leap)
		if s.send(99, frame); s.Looping() != step.looping {
			t.Errorf("step %d: looping is %v", i, s.Looping())
		}
	}
}
