package sip

import (
	"encoding/json"
	"testing"
	"testing/synctest"
	"time"
)

func TestTwoAttemptsFromAnOldSnapshotShareNoCSeq(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		state, _ := json.Marshal(savedDialog{Saved: time.Now().Add(-24 * time.Hour)})
		first, _, _ := new(Agent).restorePeer(Snapshot{State: state})
		time.Sleep(time.Second)
		second, _, _ := new(Agent).restorePeer(Snapshot{State: state})
		if second.state.LocalSeq < first.state.LocalSeq+10 {
			t.Errorf("they begin at %d and %d", first.state.LocalSeq, second.state.LocalSeq)
		}
	})
}
