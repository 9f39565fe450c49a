package event

import (
	"testing"
	"testing/synctest"
)

func TestASlowSubscriberHoldsNobodyUpAndLearnsWhatItMissed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Stream
		var got, missed int64
		unblock := make(chan struct{})
		stop := s.Subscribe(func(e Event) {
			if <-unblock; e.Kind == "events.missed" {
				missed += e.Details[0].Value.Int64()
			} else {
				got++
			}
		})
		for range 2 * backlog {
			s.Publish(Event{})
		}
		close(unblock)
		if stop(); got < backlog || missed == 0 || got+missed != 2*backlog {
			t.Errorf("got %d and missed %d", got, missed)
		}
	})
}
