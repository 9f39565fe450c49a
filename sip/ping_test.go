package sip

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

// pinged is an answered call whose phone responds only when the test says so.
type pinged struct {
	*exchange
	dialog *Dialog
	proofs []time.Duration // when each answered ping was sent
	saves  atomic.Int32
}

func (p *pinged) Keep(Snapshot) { p.saves.Add(1) }

func (e *exchange) pinged(headers ...string) *pinged {
	r := invite
	r.Headers = headers
	e.expect(200, r)
	p := &pinged{exchange: e, dialog: <-e.dialogs}
	p.dialog.do(func() { p.dialog.observer = p })
	e.IgnoreRequests()
	return p
}

func (p *pinged) ping() testphone.Received {
	time.Sleep(pingSpacing)
	p.dialog.Ping(func(sent time.Time) { p.proofs = append(p.proofs, sent.Sub(p.started)) })
	return p.last("OPTIONS")
}

func (p *pinged) proves(ping testphone.Received, status int) bool {
	before := len(p.proofs)
	p.Respond(ping, status, "")
	synctest.Wait()
	return slices.Equal(p.proofs[before:], []time.Duration{ping.At.Sub(p.started)})
}

func TestAnyResponseToAPingIsProofAndNoneEndsTheCall(t *testing.T) {
	run(t, func(e *exchange) {
		p := e.pinged()
		for _, status := range []int{200, 405, 408, 481, 486, 500, 503} {
			ping := p.ping()
			time.Sleep(300 * time.Millisecond)
			if !p.proves(ping, status) {
				t.Errorf("%d is no proof of the time at which the ping was sent: %v", status, p.proofs)
			}
		}
		p.ping()
		time.Sleep(time.Minute)
		if count := len(e.Received("OPTIONS")); count != 8 {
			t.Errorf("8 pings made %d requests", count)
		}
		e.wasTold("media 4000 8")
	})
}

func TestAProxysOwnResponseIsNoProof(t *testing.T) {
	run(t, func(e *exchange) {
		p := e.pinged(fmt.Sprintf("Record-Route: <sip:%s;lr>", phoneAddr))
		for status, want := range map[int]bool{100: false, 408: false, 477: false, 503: false, 200: true, 405: true, 500: true} {
			if p.proves(p.ping(), status) != want {
				t.Errorf("%d is proof: %v", status, !want)
			}
		}
	})
}

func TestAResponseToAForgottenPingIsNoProof(t *testing.T) {
	run(t, func(e *exchange) {
		p := e.pinged()
		old := p.ping()
		for range pingsRemembered {
			p.ping()
		}
		if p.proves(old, 200); len(p.proofs) > 0 {
			t.Errorf("it proved %v", p.proofs)
		}
	})
}

func TestAPingNeverOvertakesARequestThatMayBeRetransmitted(t *testing.T) {
	run(t, func(e *exchange) {
		p := e.pinged()
		p.ping()
		p.dialog.SendKey('1')
		info := e.last("INFO")
		if ping := p.ping(); ping.CSeq().SeqNo >= info.CSeq().SeqNo {
			t.Errorf("the ping has CSeq %d, and the INFO %d", ping.CSeq().SeqNo, info.CSeq().SeqNo)
		}
		e.Respond(info, 200, "")
		if ping := p.ping(); ping.CSeq().SeqNo != info.CSeq().SeqNo+1 {
			t.Errorf("after the INFO's response, the ping has CSeq %d", ping.CSeq().SeqNo)
		}
	})
}

func TestPingsAreNotSavedAndAResumedDialogCountsOnBeyondThem(t *testing.T) {
	run(t, func(e *exchange) {
		p := e.pinged()
		synctest.Wait()
		snapshot := p.dialog.snapshot()
		saves := p.saves.Load()
		for range 4 * requestsPerSave {
			time.Sleep(pingSpacing / 2)
			p.dialog.Ping(func(time.Time) {})
		}
		e.expect(200, request{Method: "OPTIONS"}) // any request makes the dialog look for changes
		used := e.last("OPTIONS").CSeq().SeqNo
		if used != 2*requestsPerSave || p.saves.Load() != saves {
			t.Errorf("%d pings, and %d saves", used, p.saves.Load()-saves)
		}
		resumed, _, _ := e.agent.restorePeer(snapshot)
		if next := resumed.state.LocalSeq - sequenceLeap; next < used {
			t.Errorf("in a long call, a resumed dialog would fall behind: %d after %d", next, used)
		}
	})
}
