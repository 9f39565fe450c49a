package sip

import (
	"net/netip"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

func timed(method, body string, headers ...string) request {
	return request{Method: method, Number: "8000", Body: body, Headers: append(headers, "Supported: timer")}
}

func TestEitherRefreshResetsTheSessionTimer(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(422, timed("INVITE", invite.Body, "Session-Expires: 89"), "Min-SE: 90")
		e.expect(200, timed("INVITE", invite.Body, "x: 90"), "Session-Expires: 90;refresher=uac", "Require: timer")
		time.Sleep(45 * time.Second)
		e.expect(200, timed("UPDATE", "", "Session-Expires: 90;refresher=uac"), "Session-Expires: 90;refresher=uac", "Content-Length: 0")
		time.Sleep(45 * time.Second)
		e.expect(200, timed("INVITE", invite.Body, "Session-Expires: 90"))
		time.Sleep(100 * time.Second)
		e.arrivals("BYE", 150)
		e.last("BYE", "Reason: Q.850;cause=102")
	})
}

func TestWeRefreshByUpdateUntilThePeerIsGone(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, timed("INVITE", invite.Body, "Session-Expires: 90;refresher=uas", "Allow: INVITE, UPDATE"), "refresher=uas")
		time.Sleep(100 * time.Second)
		e.arrivals("UPDATE", 45, 90)
		e.IgnoreRequests()
		time.Sleep(70 * time.Second)
		e.wasTold("media 4000 8", "the session refresh got no answer")
	})
}

func TestGlareIsRefusedAndRetriedLaterByTheOwnerOfTheCallID(t *testing.T) {
	for owner, wait := range map[bool][2]time.Duration{false: {0, 2 * time.Second}, true: {2100 * time.Millisecond, 4 * time.Second}} {
		run(t, func(e *exchange) {
			if owner {
				_, sent := e.dial(Call{Session: 90 * time.Second})
				e.Respond(sent, 200, invite.Body)
			} else {
				e.expect(200, request{Method: "INVITE", Number: "8000", Body: invite.Body, Headers: []string{"Session-Expires: 90"}}, "refresher=uas")
			}
			time.Sleep(45 * time.Second)
			refresh := e.last("INVITE", "Session-Expires: 90;refresher=uac", "m=audio")
			e.expect(491, invite)
			e.expect(491, request{Method: "UPDATE", Body: invite.Body})
			e.Respond(refresh, 491, "")
			for time.Since(refresh.At) < 5*time.Second && e.last("INVITE").CSeq().SeqNo == refresh.CSeq().SeqNo {
				time.Sleep(10 * time.Millisecond)
			}
			retry := e.last("INVITE")
			if after := retry.At.Sub(refresh.At); retry.CSeq().SeqNo == refresh.CSeq().SeqNo || after < wait[0] || after > wait[1] {
				t.Errorf("owner %v: retried after %v", owner, after)
			}
			e.Respond(retry, 200, invite.Body, "Supported: timer") // and wants no more of them
			e.last("ACK", retry.CSeq().Value()[:2]+"ACK")
			e.expect(200, invite)
		})
	}
}

func TestAnUpdateMovesTheMedia(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, invite)
		e.expect(488, request{Method: "UPDATE", Body: testphone.Offer(phoneMedia, "18")})
		e.expect(200, request{Method: "UPDATE", Body: testphone.Offer(netip.AddrPortFrom(phoneMedia.Addr(), 4002), "0")}, "RTP/AVP 0 101")
		e.wasTold("media 4000 8", "media 4002 0")
	})
}

func TestARefreshThatIsNeverFinishedEndsTheCall(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, request{Method: "INVITE", Number: "8000", Body: invite.Body, Headers: []string{"Session-Expires: 90"}})
		time.Sleep(45 * time.Second)
		e.Respond(e.last("INVITE"), 100, "")
		time.Sleep(time.Minute)
		e.arrivals("BYE", 77)
	})
}

func TestAShortSessionThatWeAskedForIsRefreshedInTime(t *testing.T) {
	run(t, func(e *exchange) {
		_, sent := e.dial(Call{Session: 20 * time.Second})
		e.Respond(sent, 200, invite.Body, "Session-Expires: 20;refresher=uac", "Allow: UPDATE")
		time.Sleep(15 * time.Second)
		e.arrivals("UPDATE", 10)
	})
}

func TestARefusedRefreshIsTriedAgainUntilTheSessionExpires(t *testing.T) {
	run(t, func(e *exchange) {
		e.IgnoreRequests()
		e.expect(200, timed("INVITE", invite.Body, "Session-Expires: 120;refresher=uas", "Allow: UPDATE"))
		for _, step := range []struct {
			wait   time.Duration
			status int
		}{
			{time.Minute, 500}, {30 * time.Second, 200},
			{time.Minute, 503}, {30 * time.Second, 503}, {15 * time.Second, 503}, {7500 * time.Millisecond, 503},
		} {
			time.Sleep(step.wait)
			e.Respond(e.last("UPDATE"), step.status, "")
		}
		time.Sleep(7600 * time.Millisecond)
		e.arrivals("UPDATE", 60, 90, 150, 180, 195, 202.5)
		e.arrivals("BYE", 210)
	})
}
