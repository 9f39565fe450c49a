package e2e

// Railway calls when things happen in an awkward order.

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/testphone"
)

func (r *rig) describeAlerts() (text string) {
	for _, a := range get[[]bridge.AlertView](r, "admin", "/alerts") {
		text += fmt.Sprintf("{%v ended=%v call=%d messages=%d:", a.Areas, !a.Ended.IsZero(), a.Call, a.Messages)
		for _, m := range a.Members {
			text += " " + m.Name + "/" + m.State
		}
		text += "} "
	}
	return text
}

func (p *phone) isCalledAfter(limit time.Duration, what string) {
	p.rig.Helper()
	time.Sleep(limit)
	for _, invite := range p.Received("INVITE") {
		if !p.dealtWith[invite.CallID().Value()] {
			return
		}
	}
	p.rig.Errorf("%s is not called: %s; alerts %s", p.User, what, p.rig.describeAlerts())
}

func TestLostMemberOfAnEndedAlertRaisesANewOne(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, desk, south, other := r.registered("driver2"), r.registered("controller1"), r.registered("controller2"), r.registered("driver3")
		path := r.raise("controller1", `{"areas": ["north"], "voice": "manual"}`)
		r.api(200, "controller1", "POST "+path+"/call", nil)
		driver.answers(20 * ms)
		desk.answers(20 * ms)
		r.api(204, "controller1", "DELETE "+path, nil)
		driver.hangUp()
		time.Sleep(20 * time.Second)
		r.moveTo("driver2", 50.1)
		r.dial("driver2", "299")
		south.isCalledAfter(time.Second, "299 from the south")
		other.isCalledAfter(0, "299 from the south")
	})
}

func TestOneWhoLeftMayStillRaiseElsewhere(t *testing.T) {
	simulated(t, demoBut("    emergency:\n", "    emergency:\n      may_leave: users\n      may_join: [role:controller]\n"), func(r *rig) {
		driver, desk := r.registered("driver2"), r.registered("controller1")
		r.dial("driver1", "299")
		driver.answers(20 * ms)
		desk.answers(20 * ms)
		driver.hangUp()
		again := r.newPhone("driver2", testphone.Behaviour{})
		r.moveTo("driver2", 50.1995)
		again.dial("299")
	})
}

func TestControllerInAnotherAlertRaisesForItsOwnDesk(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		desk, north := r.registered("controller1"), r.registered("driver1")
		r.dial("driver3", "299") // no southern controller, so controller1 is the fallback
		desk.answers(20 * ms)
		r.registered("controller2").answers(2100 * ms)
		desk.hangUp()
		time.Sleep(10 * time.Second)
		r.dial("controller1", "299")
		north.isCalledAfter(time.Second, "its controller dialled 299")
	})
}

func TestControllerWithAPositionRaisesForItsDesk(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		south := r.registered("driver3")
		r.moveTo("controller2", 50.3) // the control centre stands in the north
		r.dial("controller2", "299")
		south.isCalledAfter(time.Second, "its controller dialled 299")
	})
}

func TestTextInADialogGoesToThatCallsAlert(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		_, north, desk := r.northernEmergency()
		south := r.registered("driver3")
		r.raise(detector, `{"areas": ["south"]}`) // controller1 is its fallback
		south.answers(20 * ms)
		time.Sleep(100 * ms)
		desk.expect(200, testphone.Request{Method: "MESSAGE", Body: "#sight", ContentType: "text/plain"})
		time.Sleep(time.Second)
		if n, s := len(north.Received("MESSAGE")), len(south.Received("MESSAGE")); n == 0 || s > 0 {
			r.Errorf("'Proceed at sight' in the northern dialog: north got %d, south got %d; %s", n, s, r.describeAlerts())
		}
	})
}

func TestFallbackWhenTheOnlyControllerIsLostForGood(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		fallback, south := r.registered("controller1"), r.registered("controller2")
		r.dial("driver3", "299")
		south.answers(20 * ms)
		time.Sleep(time.Second)
		south.lose(1, 1)
		fallback.isCalledAfter(3*time.Minute, "no controller for minutes")
	})
}

func TestFallbackWhenTheDeskOnlyRings(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		fallback, south := r.registered("controller1"), r.registered("controller2")
		r.dial("driver3", "299")
		south.Respond(south.invited(20*ms), 180, "")
		fallback.isCalledAfter(55*time.Second, "nobody at the desk for 55 s")
	})
}

func TestFallbackWhenTheRaisingControllerIsUnreachable(t *testing.T) {
	simulated(t, demoBut("[{desk: 71000201}, {desk: 71000202}]", "[{desk: 71000201}]"), func(r *rig) {
		fallback := r.registered("controller1")
		r.raise("controller2", `{}`)
		fallback.isCalledAfter(time.Minute, "the only controller has no phone")
	})
}

func TestTheNoticeOfAnAlertIsRetried(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		r.raise(detector, `{"areas": ["north"], "voice": "manual"}`)
		time.Sleep(time.Second)
		late := r.registered("driver2")
		time.Sleep(time.Minute)
		if len(late.Received("MESSAGE"))+len(late.Received("INVITE")) == 0 {
			r.Errorf("never told; %s", r.describeAlerts())
		}
	})
}

func TestOneUnreachedWhenTheCallEndsIsStillTold(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		desk := r.registered("controller1")
		r.dial("driver1", "299")
		desk.answers(20 * ms).hangUp()
		time.Sleep(time.Second)
		late := r.registered("driver2")
		time.Sleep(time.Minute)
		if len(late.Received("MESSAGE"))+len(late.Received("INVITE")) == 0 {
			r.Errorf("never told; %s", r.describeAlerts())
		}
	})
}

func TestAPromptIntoADeadLinkIsNotDelivered(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		_, driver, _ := r.northernEmergency()
		time.Sleep(6 * time.Second)
		driver.lose(1, 1)
		time.Sleep(5 * time.Second)
		path := "/alerts/" + r.alert().ID
		r.api(201, detector, "POST "+path+"/prompts", wavOf(voiceD))
		time.Sleep(3 * time.Second)
		for _, got := range get[[]alert.Message](r, "admin", path+"/messages")[0].Receipts {
			if got.Name == "driver2" && got.State != alert.Pending {
				r.Errorf("driver2, silent for 8 s, is shown as %s", got.State)
			}
		}
		driver.answers(10*time.Second).hears(10*time.Second, voiceD)
	})
}

func TestTheQueueDoesNotJumpAheadOfAnEmergency(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		desk := r.registered("controller1")
		r.callsControllers("shunter1", "1200", desk)
		r.newPhone("shunter2", testphone.Behaviour{}).rings("1200")
		time.Sleep(100 * ms)
		r.dial("driver1", "299")
		time.Sleep(200 * ms)
		for _, invite := range desk.Received("INVITE") {
			if !desk.dealtWith[invite.CallID().Value()] {
				if !strings.Contains(invite.String(), "EMERGENCY") {
					r.Errorf("the first INVITE after the pre-emption is from %s", invite.From())
				}
				break
			}
		}
	})
}

func TestAnonymousTrunkCallersAreNotOnePerson(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	simulated(t, yaml, func(r *rig) {
		desk, first, second := r.registered("controller1"), r.gateway(a, "anonymous"), r.gateway(anyPort(a), "anonymous")
		first.dial("299")
		desk.answers(20 * ms)
		second.dial("299")
		time.Sleep(time.Second)
		if byes := first.Received("BYE"); len(byes) > 0 {
			r.Errorf("the first emergency caller is hung up: %v", byes[0].GetHeaders("Reason"))
		}
	})
}

func TestADriverWhoComesBackInAnotherSectionGetsItsController(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		north, south := r.registered("controller1"), r.registered("controller2")
		driver := r.callsControllers("driver1", "1200", north)
		driver.expect(200, testphone.Request{Method: "BYE", Headers: []string{"Reason: Q.850;cause=41"}})
		r.moveTo("driver1", 50.1)
		again := r.dial("driver1", "1200")
		if !strings.Contains(again.answer, "7100") {
			r.Errorf("the 200 names no controller")
		}
		south.isCalledAfter(10*time.Second, "the train is back, in the south")
	})
}

func TestADriverIsNotLeftWithAHeldController(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		second, third := r.registered("controller2"), r.registered("controller3")
		driver := r.callsControllers("driver3", "1200", second, third)
		second.reinvite("a=sendonly")
		third.hangUp()
		time.Sleep(5 * time.Minute)
		if len(driver.Received("BYE")) == 0 && !r.onlyCall().Ringing {
			r.Errorf("five minutes with only a held controller, no tone and no end")
		}
	})
}

func TestAnAddedDriverIsNoController(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		desk, south, other := r.registered("controller1"), r.registered("controller2"), r.registered("driver3")
		driver := r.callsControllers("driver1", "1200", desk)
		r.api(202, "driver1", fmt.Sprint("POST /calls/", r.onlyCall().ID, "/members"), `{"number": "driver3"}`)
		other.answers(20 * ms)
		desk.hangUp()
		time.Sleep(time.Second)
		if len(driver.Received("BYE")) == 0 {
			r.Errorf("the call goes on with no controller")
		}
		own := r.newPhone("driver3", testphone.Behaviour{})
		own.rings("1200")
		south.isCalledAfter(time.Second, "driver3 dialled 1200")
	})
}

func TestARefreshDoesNotTakeADeskBack(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		day := r.newPhone("controller1", testphone.Behaviour{})
		day.registersAs(200, "71000101")
		r.api(200, "controller1", "PUT /functions/71000101", `{"user": "controller3"}`)
		time.Sleep(time.Minute)
		day.registersAs(200, "71000101")
		if got := r.numbersOf("controller3"); !strings.Contains(got, "71000101") {
			r.Errorf("controller3 holds %s", got)
		}
	})
}

func TestAWidenedAlertDoesNotCallTwice(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		south, southDesk := r.registered("driver3"), r.registered("controller2")
		r.northernEmergency()
		r.raise(detector, `{"areas": ["south"]}`)
		south.answers(20 * ms)
		southDesk.answers(20 * ms)
		r.raise(detector, `{"areas": ["north", "south"]}`)
		time.Sleep(time.Second)
		for _, invite := range south.Received("INVITE") {
			if !south.dealtWith[invite.CallID().Value()] {
				r.Errorf("a second auto-answer INVITE; %s", r.describeAlerts())
				break
			}
		}
	})
}

func TestAnAnswerOnHoldIsNotReached(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver := r.registered("driver2")
		r.raise(detector, `{"areas": ["north"]}`)
		driver.Respond(driver.invited(20*ms), 200, driver.offer("a=inactive"))
		time.Sleep(3 * time.Minute)
		if got := r.describeAlerts(); strings.Contains(got, "driver2/connected") {
			r.Errorf("a driver who gets no audio: %s", got)
		}
	})
}

func TestAnAnswerWithoutMediaIsNotShownAsConnected(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver := r.registered("driver2")
		r.raise(detector, `{"areas": ["north"]}`)
		driver.Respond(driver.invited(20*ms), 200, driver.offer())
		time.Sleep(55 * time.Second)
		if got := r.describeAlerts(); strings.Contains(got, "driver2/connected") {
			r.Errorf("no packet in 55 s: %s", got)
		}
	})
}

func TestAUserDoesNotInheritAVisitorsPlace(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	simulated(t, yaml, func(r *rig) {
		train := r.gateway(anyPort(a), "+4917012345")
		train.call(testphone.Request{Number: "8000", Body: train.offer(), Headers: []string{userToUser("04921234501", somewhere)}})
		train.hangUp()
		driver := r.registered("driver3")
		r.api(200, "driver3", "PUT /functions/21234501", nil)
		r.moveTo("driver3", 50.05)
		r.raise(detector, `{"areas": ["north"]}`)
		time.Sleep(100 * ms)
		if len(driver.Received("INVITE")) > 0 {
			driver.answers(0)
			time.Sleep(2 * time.Minute)
			r.Errorf("a train in the south is called for its number's old place: %s", r.describeAlerts())
		}
	})
}

func TestRemovingTheLastControllerEndsTheCall(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		caller, _, _ := r.northernEmergency()
		call := r.onlyCall()
		for _, m := range call.Members {
			if m.Name == "controller1" {
				r.api(204, "controller2", fmt.Sprint("DELETE /calls/", call.ID, "/members/", m.ID), nil)
			}
		}
		time.Sleep(time.Minute)
		if len(caller.Received("BYE")) == 0 {
			r.Errorf("no controller, no fallback, no end: %s", r.describeAlerts())
		}
	})
}

func TestEveryPromptIsInTheRecording(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		_, driver, _ := r.northernEmergency()
		path, id := "/alerts/"+r.alert().ID, r.onlyCall().Recording
		pitches := []float64{voiceA, voiceB, voiceC, voiceD, 1750}
		for _, hz := range pitches {
			r.api(201, detector, "POST "+path+"/prompts", wavOf(hz))
		}
		driver.hears(20*time.Second, pitches...)
		time.Sleep(5 * time.Second)
		pcm := r.audioOf(r.api(200, "admin", "GET /recordings/"+id+"/audio", nil).body)
		for i, hz := range pitches {
			if loudest(pcm, hz) < audible {
				r.Errorf("prompt %d was heard and is not in the recording", i+1)
			}
		}
	})
}

func TestOneByteOfAFileIsNoDelivery(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		path := r.raise(detector, `{"areas": ["north"], "voice": "manual"}`)
		r.api(201, detector, "POST "+path+"/attachments", []byte(strings.Repeat("x", 100000)))
		r.api(206, "driver2", "GET "+path+"/messages/1/attachment", nil, "Range: bytes=-1")
		r.awaitReceipts(0, "admin", 1, "controller1 pending, driver1 pending, driver2 pending")
	})
}
