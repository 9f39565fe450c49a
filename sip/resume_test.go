package sip

import (
	"strings"
	"testing"
	"testing/synctest"
)

// restart answers a call, forgets it, and resumes it with local. It returns the text of the INVITE too.
func (e *exchange) restart(local Local) (*Dialog, string) {
	e.Helper()
	r := invite
	text := e.Compose(&r)
	e.Write(text)
	synctest.Wait()
	e.Send(request{Method: "ACK", CSeq: r.CSeq})
	synctest.Wait()
	d := <-e.dialogs
	snapshot := d.snapshot()
	d.Hangup(Cause{Reason: "killed", Silent: true})
	synctest.Wait()
	e.agent.terminateTransactions()
	resumed, err := e.agent.Resume(snapshot, local, e)
	if err != nil {
		e.Fatal(err)
	}
	return resumed.Dialog, text
}

func TestOnlyItsOwnCallerCanBeginAResumedCallAnew(t *testing.T) {
	run(t, func(e *exchange) {
		_, text := e.restart(ourMedia)
		e.Write(strings.NewReplacer("8000", "private", ";tag=", ";tag=other", "z9hG4bK", "z9hG4bKother").Replace(text))
		e.wasTold("media 4000 8", "killed")
		e.Write(text)
		e.wasTold("media 4000 8", "killed", "the caller began the call anew", "media 4000 8")
	})
}

func TestAReinviteOfThePeersCompletesAMoveThatItCrossed(t *testing.T) {
	run(t, func(e *exchange) {
		d, _ := e.restart(Local{Port: 10002, Codecs: testCodecs})
		e.Respond(e.last("INVITE", "m=audio 10002"), 491, "")
		e.expect(200, invite, "m=audio 10002")
		synctest.Wait()
		d.Hangup(Cause{Failed: true})
		e.arrivals("BYE", 0)
	})
}
