package supervision

import (
	"testing"
	"time"
)

func TestOneGapIsNotBeyondChanceInASparseStream(t *testing.T) {
	for name, c := range map[string]struct {
		lostBySlice map[int]int64
		want        bool
	}{
		"a handover as the talk begins, and three stray losses": {map[int]int64{60: 1, 65: 1, 70: 1, 79: 15}, false},
		"as many, spread out": {map[int]int64{10: 2, 20: 2, 30: 2, 40: 3, 50: 3, 60: 3, 70: 3}, true},
	} {
		var meter lossMeter
		var arrived, lost int64
		now := time.Unix(1e9, 0)
		meter.restart(0, 0, now)
		for slice := range longSlices {
			now = now.Add(lossSlice)
			arrived += int64(slice % 2)
			lost += c.lostBySlice[slice]
			meter.sustained(arrived+lost, lost, 0.2, now)
		}
		if got := meter.beyondChance(0.2); got != c.want {
			t.Errorf("%s: %v", name, got)
		}
	}
}

func TestGapsThatLostPacketsExplainAreCalledLoss(t *testing.T) {
	limits := Thresholds{Loss: 0.2, CheckStreams: true}
	for want, lostInFour := range map[Cause]int64{Loss: 1, Gaps: 0} {
		var l link
		var e Evidence
		now := time.Unix(1e9, 0)
		l.loss.restart(0, 0, now)
		l.missed.restart(0, 0, now)
		got := NoCause
		for slice := 0; got == NoCause && slice < longSlices; slice++ {
			now = now.Add(lossSlice)
			e.Expected += 4
			e.Lost += lostInFour
			e.Due += 4
			e.Missed += 3 // late packets too, so that this meter is the quicker
			got = l.faultOfStream(&e, &limits, now)
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
