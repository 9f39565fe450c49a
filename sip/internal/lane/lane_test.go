package lane

import (
	"slices"
	"testing"
	"testing/synctest"
)

func TestABlockedLaneKeepsItsOrderAndItsBoundAndHoldsUpNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var s Set
		var done []int
		unblock, otherRan := make(chan struct{}), false
		s.Do("slow", func() { <-unblock })
		synctest.Wait()
		for i := range 2 * maxPerLane {
			s.Try("slow", func() { done = append(done, i) })
		}
		s.Do("slow", func() { done = append(done, 1000) })
		s.Try("other", func() { otherRan = true })
		if synctest.Wait(); !otherRan || len(done) > 0 {
			t.Fatalf("the other lane ran: %v; the blocked one did %v", otherRan, done)
		}
		close(unblock)
		if synctest.Wait(); len(done) != maxPerLane+1 || !slices.IsSorted(done) || len(s.waiting) > 0 {
			t.Errorf("did %v, with %d lanes left", done, len(s.waiting))
		}
	})
}
