package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

const ringbackHz = 425.0

func (r *rig) registered(user string) *phone {
	r.Helper()
	p := r.newPhone(user, testphone.Behaviour{})
	p.expect(200, testphone.Request{Method: "REGISTER", Number: user})
	return p
}

// gets waits for a message that starts with prefix and holds all of parts.
func (p *phone) gets(limit time.Duration, prefix string, parts ...string) (found testphone.Received) {
	p.rig.Helper()
	p.rig.within(limit, p.User+" gets "+prefix+" with "+strings.Join(parts, " and "), func() bool {
		for _, message := range p.Received(prefix) {
			if holdsAll(message.String(), parts) {
				found = message
			}
		}
		return found.Message != nil
	})
	return found
}

// rings sends an INVITE that is to be put through, with credentials if they are asked for, and starts the early media.
func (p *phone) rings(number string, headers ...string) testphone.Request {
	p.rig.Helper()
	request := testphone.Request{Method: "INVITE", Number: number, Body: p.offer(), Headers: headers}
	sent := p.Send(request)
	p.rig.within(20*ms, "a response", func() bool { return len(p.Received("SIP/2.0 180"))+len(p.Received("SIP/2.0 401")) > 0 })
	if len(p.Received("SIP/2.0 401")) > 0 {
		p.Send(testphone.Request{Method: "ACK", CSeq: sent.CSeq, Branch: sent.Branch})
		request.Headers = append(request.Headers, must(p.Authorization(must(p.Final(sent)), "INVITE", 1)))
		sent = p.Send(request)
	}
	p.answer = p.gets(20*ms, "SIP/2.0 180").String()
	p.Start(p.bridgePort("audio"))
	return sent
}

// ends requires the final response to a call that was ringing, and acknowledges it.
func (p *phone) ends(invite testphone.Request, status int, parts ...string) {
	p.rig.Helper()
	response, err := p.Final(invite)
	if err != nil || response.StatusCode != status || !holdsAll(response.String(), parts) {
		p.rig.Fatalf("want %d with %q, got %v %v", status, parts, response, err)
	}
	ack := testphone.Request{Method: "ACK", CSeq: invite.CSeq}
	if status != 200 {
		ack.Branch = invite.Branch
	}
	p.Send(ack)
}

func (p *phone) picksUp(invite testphone.Received) {
	p.rig.Helper()
	p.answer, p.answered = invite.String(), time.Now()
	p.Respond(invite, 200, p.offer())
	p.Start(p.bridgePort("audio"))
	p.gets(20*ms, "ACK")
}

func TestAUserIsCalledOnAllPhonesAndTheFirstToAnswerWins(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		desk, mobile, driver := r.registered("controller1"), r.registered("controller1"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("71000101")
		mobile.Respond(mobile.gets(20*ms, "INVITE"), 180, "")
		invite := desk.gets(0, "INVITE", `From: "train 4711, leading driver, north km 33.4" <sip:20471101@`, "P-Asserted-Identity: ", "User-to-User: 00050402741110;", "RTP/AVP 0 8 9 ")
		driver.hears(5100*ms, ringbackHz)

		desk.picksUp(invite)
		driver.ends(call, 200, `P-Asserted-Identity: "primary controller at 10001" <sip:71000101@`)
		mobile.Respond(mobile.gets(0, "INVITE"), 487, "")
		mobile.gets(20*ms, "CANCEL", "Reason: SIP;cause=200")
		driver.speak(voiceA)
		desk.speak(voiceB)
		desk.hears(300*ms, voiceA)
		driver.hears(300*ms, voiceB)
		driver.hearsNo(time.Second, ringbackHz, voiceA)

		driver.Press("1#*")
		desk.expect(200, testphone.Request{Method: "INFO", ContentType: "application/dtmf", Body: "5"})
		r.within(time.Second, "the keys are relayed", func() bool { return desk.Keys() == "1#*" && driver.Keys() == "5" })

		desk.reinvite("a=sendonly")
		driver.stopsHearing(25*ms, 400*ms, voiceB)
		desk.reinvite()
		driver.hears(300*ms, voiceB)
		desk.expect(200, testphone.Request{Method: "BYE", Headers: []string{"Reason: Q.850;cause=31"}})
		driver.gets(20*ms, "BYE", "Reason: Q.850;cause=31")
		r.awaitLog(20*ms, "call.ended", "number=71000101", "the callee hung up")
	})
}

func TestAKeyGoesByINFOToAPhoneWithoutKeyEvents(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		desk, driver := r.registered("controller1"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("controller1")
		desk.Respond(desk.gets(20*ms, "INVITE"), 200, strings.Replace(desk.offer(), " 101\r", "\r", 1))
		driver.ends(call, 200)
		driver.Press("7")
		desk.gets(100*ms, "INFO", "Signal=7")
	})
}

func TestTheTrueCauseIsPassedBack(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		for _, c := range []struct {
			user          string
			first, second int // the two phones' responses
			status        int
			reason        string
		}{
			{"controller1", 480, 486, 486, "cause=17"},
			{"controller2", 180, 603, 603, "cause=21"},
			{"controller3", 401, 302, 502, "cause=127"},
		} {
			first, second, driver := r.registered(c.user), r.registered(c.user), r.newPhone("driver1", testphone.Behaviour{})
			call := driver.rings(c.user)
			first.Respond(first.gets(20*ms, "INVITE"), c.first, "")
			second.Respond(second.gets(20*ms, "INVITE"), c.second, "")
			driver.ends(call, c.status, "Reason: Q.850;"+c.reason)
		}
		driver, guest := r.newPhone("driver1", testphone.Behaviour{}), r.newPhone("guest", testphone.Behaviour{})
		require(r, "unregistered", strings.Contains(driver.expect(480, testphone.Request{Method: "INVITE", Number: "leader", Body: driver.offer()}), "cause=20"), true)
		guest.expect(403, testphone.Request{Method: "INVITE", Number: "controller1", Body: guest.offer()})

		leader := r.registered("leader")
		driver.expect(488, testphone.Request{Method: "INVITE", Number: "leader", Body: testphone.Offer(driver.Addr(), "18")})
		require(r, "rings for a call that we refuse", len(leader.Received("INVITE")), 0)
	})
}

func TestRingingEndsWhenTheCallerCancelsOrNobodyAnswers(t *testing.T) {
	everywhere(t, demoWith()+"calls: {ring_time: 3s}\n", func(r *rig) {
		desk, driver := r.registered("controller1"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("controller1")
		desk.Respond(desk.gets(20*ms, "INVITE"), 180, "")
		driver.expect(200, testphone.Request{Method: "CANCEL", CSeq: call.CSeq, Branch: call.Branch})
		driver.ends(call, 487)
		desk.gets(20*ms, "CANCEL")

		away, driver := r.registered("controller2"), r.newPhone("driver1", testphone.Behaviour{})
		call = driver.rings("controller2")
		away.Respond(away.gets(20*ms, "INVITE"), 180, "")
		driver.ends(call, 480, "cause=19")
		away.gets(20*ms, "CANCEL")
	})
}

func TestAPrivateCallerIsHiddenAndNoUserCanAssertAnother(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		desk, other := r.registered("controller1"), r.registered("controller2")
		r.newPhone("driver1", testphone.Behaviour{}).rings("controller1", "Privacy: id")
		if text := desk.gets(20*ms, "INVITE", `From: "Anonymous" <sip:anonymous@anonymous.invalid>`).String(); strings.Contains(text, "20471101@") || strings.Contains(text, "User-to-User") {
			r.Errorf("the caller shows:\n%s", text)
		}
		r.newPhone("driver2", testphone.Behaviour{}).rings("controller2", "P-Asserted-Identity: <sip:71000101@h>", "User-to-User: 00050417001010", "Resource-Priority: q735.0")
		if text := other.gets(20*ms, "INVITE", "<sip:20471201@", "User-to-User: 00050402742110;").String(); strings.Contains(text, "71000101") || strings.Contains(text, "q735.0") {
			r.Errorf("a claim was believed:\n%s", text)
		}
	})
}

func TestReferTransfersACall(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		first, second, driver := r.registered("controller1"), r.registered("controller2"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("controller1")
		first.picksUp(first.gets(20*ms, "INVITE"))
		driver.ends(call, 200)
		first.expect(202, testphone.Request{Method: "REFER", Headers: []string{"Refer-To: <sip:controller2@h>"}})
		invite := second.gets(20*ms, "INVITE")
		first.hangUp()
		second.picksUp(invite)
		second.speak(voiceB)
		driver.hears(300*ms, voiceB)
		second.hangUp()
		driver.gets(20*ms, "BYE")
	})
}
