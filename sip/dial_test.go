package sip

import (
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

var fromTag = regexp.MustCompile(`From: .*;tag=\w+`)

func (e *exchange) Answered(callee Party) { e.note("answered " + callee.Number) }

// dial calls the phone and returns the INVITE.
func (e *exchange) dial(call Call) (*Dialog, testphone.Received) {
	call.To, call.From, call.Local, call.Priority = NewTarget("phone", "", "UDP", phoneAddr), Party{Number: "1"}, ourMedia, LowestPriority
	call.Local.Username, call.Local.Password = "us", "secret"
	return e.agent.Dial(call, e), e.last("INVITE")
}

// last returns the newest message with a prefix, which must hold all of parts.
func (e *exchange) last(prefix string, parts ...string) testphone.Received {
	e.Helper()
	synctest.Wait()
	found := e.Received(prefix)
	if len(found) == 0 {
		e.Fatalf("no %s came", prefix)
	}
	newest := found[len(found)-1]
	for _, part := range parts {
		if !strings.Contains(newest.String(), part) {
			e.Fatalf("want %q in\n%s", part, newest)
		}
	}
	return newest
}

func TestEveryCopyOfA200IsAcknowledgedAndASecondForkIsHungUpOn(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{})
		routes := "Record-Route: <sip:127.0.0.3;lr>, <sip:127.0.0.1:5062;lr>"
		e.Respond(sent, 200, invite.Body, routes, "P-Asserted-Identity: \"a, <b>\" <tel:+49-30>")
		e.Respond(sent, 180, "") // overtaken
		time.Sleep(time.Second)
		e.Respond(sent, 200, invite.Body, routes)
		e.arrivals("ACK", 0, 1)
		e.last("ACK", "CSeq: 1 ACK", "Route: <sip:127.0.0.1:5062;lr>\r\nRoute: <sip:127.0.0.3;lr>")
		e.Fork = "-second"
		e.Respond(sent, 200, invite.Body)
		e.Respond(sent, 200, invite.Body)
		e.arrivals("BYE", 1)
		e.last("BYE", "-second")
		e.expect(200, request{Method: "BYE", Headers: []string{"Reason: preemption;cause=1"}})
		e.wasTold("media 4000 8", "answered +4930", "the callee hung up")
	})
}

func TestAProvisionalAndTheFinalBackToBackAreBothSeen(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{})
		e.Respond(sent, 183, testphone.Offer(phoneMedia, "0"))
		e.Respond(sent, 200, "")
		e.wasTold("media 4000 0", "answered ")
	})
}

func TestCancelWaitsForAResponseAndA200ThatCrossesItGetsAckAndBye(t *testing.T) {
	run(t, func(e *exchange) {
		d, sent := e.dial(Call{})
		d.Hangup(Cause{Reason: "enough", Status: 200})
		time.Sleep(time.Second)
		e.arrivals("INVITE", 0, 0.5)
		e.Respond(sent, 180, "")
		e.last("CANCEL", sent.Via().Value(), "CSeq: 1 CANCEL", "Reason: SIP;cause=200")
		e.Respond(sent, 200, invite.Body)
		e.arrivals("ACK", 1)
		e.arrivals("BYE", 1)
		e.wasTold("enough")
	})
}

func TestEveryCopyOfARefusalIsAcknowledged(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{})
		e.Respond(sent, 486, "")
		e.Respond(sent, 486, "")
		e.arrivals("ACK", 0, 0)
		e.last("ACK", sent.Via().Value())
		e.wasTold("the callee refused with 486")
	})
}

func TestACalleeThatNeverRespondsIsGivenUp(t *testing.T) {
	for patience, want := range map[time.Duration]string{0: "the callee cannot be reached", 4 * time.Second: "no response came"} {
		run(t, func(e *exchange) {
			e.dial(Call{Patience: patience})
			time.Sleep(33 * time.Second)
			e.wasTold(want)
		})
	}
}

func TestOurInviteAnswersTheFirstChallengeThatItCanAndA422(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{Session: 90 * time.Second})
		e.Respond(sent, 422, "", "Min-SE: 600")
		challenges := []string{`Proxy-Authenticate: Digest realm="r", nonce="1", algorithm=AKAv1-MD5`, `Proxy-Authenticate: DIGEST realm="r", nonce="2", algorithm=SHA-256`}
		e.Respond(e.last("INVITE", "CSeq: 2 ", "Session-Expires: 600", "Min-SE: 600"), 407, "", challenges...)
		e.Respond(e.last("INVITE", "CSeq: 3 ", `Proxy-Authorization: Digest username="us", realm="r", nonce="2"`), 407, "", challenges...)
		e.wasTold("the callee refused with 407")
	})
}

func TestEachReliableProvisionalGetsOnePrack(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{})
		for _, sequence := range []string{"7", "7", "9", "8"} {
			e.Respond(sent, 183, invite.Body, "Require: 100rel", "RSeq: "+sequence)
		}
		e.arrivals("PRACK", 0, 0)
		e.last("PRACK", "RAck: 8 1 INVITE", "CSeq: 3 PRACK")
		e.Respond(sent, 200, "")
		e.last("ACK", "CSeq: 1 ACK")
		e.wasTold("media 4000 8", "answered ")
	})
}

func TestOurReliableRingingIsRepeatedAndThe200WaitsForItsPrack(t *testing.T) {
	for _, offer := range []string{invite.Body, ""} {
		run(t, func(e *exchange) {
			r := e.Send(request{Method: "INVITE", Number: "ring", Body: offer, Headers: []string{"k: 100rel"}})
			d := <-e.dialogs
			d.Ring(ourMedia, e, func() { d.Answer(Party{Number: "7"}) })
			time.Sleep(2 * time.Second)
			sequence := e.last("SIP/2.0 180", "Require: 100rel", "m=audio").GetHeaders("RSeq")[0].Value()
			e.expect(481, request{Method: "PRACK", Headers: []string{"RAck: " + sequence + " 9 INVITE"}})
			e.arrivals("SIP/2.0 200")
			e.expect(200, request{Method: "PRACK", Body: strings.TrimPrefix(invite.Body, offer), Headers: []string{"RAck: " + sequence + " 1 INVITE"}})
			e.last("SIP/2.0 200", "CSeq: 1 INVITE", "P-Asserted-Identity: <sip:7@127.0.0.100>")
			e.Send(request{Method: "ACK", CSeq: r.CSeq})
			time.Sleep(time.Minute)
			e.arrivals("SIP/2.0 180", 0, 0.5, 1.5)
			e.wasTold("media 4000 8")
		})
	}
	run(t, func(e *exchange) {
		e.Send(request{Method: "INVITE", Number: "ring", Body: invite.Body, Headers: []string{"Require: 100rel"}})
		(<-e.dialogs).Ring(ourMedia, e, func() {})
		time.Sleep(33 * time.Second)
		e.wasTold("media 4000 8", "no PRACK came for our 180")
	})
}

func TestTheForkThatAnswersKeepsItsOwnEarlyAnswer(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{})
		e.Respond(sent, 183, invite.Body)
		e.Fork = "-second"
		e.Respond(sent, 183, testphone.Offer(phoneMedia, "0"))
		e.Fork = ""
		e.Respond(sent, 200, "")
		e.wasTold("media 4000 8", "media 4000 0", "media 4000 8", "answered ")
	})
}

func TestAChallengeToOurByeIsAnswered(t *testing.T) {
	run(t, func(e *exchange) {
		e.IgnoreRequests()
		d, sent := e.dial(Call{})
		e.Respond(sent, 200, invite.Body)
		e.last("ACK")
		d.Hangup(Cause{})
		e.Respond(e.last("BYE"), 401, "", `WWW-Authenticate: Digest realm="r", nonce="1"`)
		e.Respond(e.last("BYE", "CSeq: 3 BYE", `Authorization: Digest username="us"`), 200, "")
	})
}

func TestThe200DoesNotUndoAnEarlyUpdate(t *testing.T) {
	for _, repeated := range []string{"", invite.Body} {
		run(t, func(e *exchange) {
			d, sent := e.dial(Call{})
			e.Respond(sent, 183, invite.Body, "Require: 100rel", "RSeq: 1")
			e.expect(200, request{Method: "UPDATE", Body: testphone.Offer(netip.AddrPortFrom(phoneMedia.Addr(), 4002), "8")})
			e.Respond(sent, 200, repeated)
			e.wasTold("media 4000 8", "media 4002 8", "answered ")
			if port := d.media.RTP.Port(); port != 4002 {
				t.Errorf("the call would be resumed with port %d", port)
			}
		})
	}
}

func TestTheForkThatAnswersCountsItsOwnRequests(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{})
		e.Respond(sent, 183, invite.Body)
		e.expect(200, request{Method: "UPDATE", CSeq: 900})
		e.Fork = "-second"
		e.Respond(sent, 200, invite.Body)
		bye := request{Method: "BYE"}
		e.Write(fromTag.ReplaceAllString(e.Compose(&bye), "$0-second"))
		e.wasTold("media 4000 8", "media 4000 8", "answered ", "the callee hung up")
	})
}

func TestOurRingingIsRepeatedEachMinute(t *testing.T) {
	run(t, func(e *exchange) {
		r := e.Send(request{Method: "INVITE", Number: "ring", Body: invite.Body})
		d := <-e.dialogs
		d.Ring(ourMedia, e, func() {})
		time.Sleep(150 * time.Second)
		d.Answer(Party{})
		synctest.Wait()
		e.Send(request{Method: "ACK", CSeq: r.CSeq})
		time.Sleep(2 * time.Minute)
		e.arrivals("SIP/2.0 180", 0, 60, 120)
	})
}
