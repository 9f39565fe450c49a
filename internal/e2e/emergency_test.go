package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

const (
	attentionHz = 2100.0
	detector    = "Bearer demo-hazard-detector"
)

func (r *rig) alert() bridge.AlertView {
	r.Helper()
	return get[[]bridge.AlertView](r, "admin", "/alerts")[0]
}

func (r *rig) awaitMembers(limit time.Duration, want string) {
	r.Helper()
	var got string
	defer func() {
		if r.Failed() {
			r.Log("the members are", got)
		}
	}()
	r.within(limit, "the alert's members are "+want, func() bool {
		var states []string
		for _, m := range r.alert().Members {
			states = append(states, m.Name+" "+m.State)
		}
		got = strings.Join(states, ", ")
		return got == want
	})
}

func (r *rig) raise(as, body string) string {
	r.Helper()
	return "/alerts/" + decode[bridge.AlertView](r.api(201, as, "POST /alerts", body)).ID
}

// northernEmergency is raised by driver1, and answered by driver2 and controller1.
func (r *rig) northernEmergency() (caller, driver, desk *phone) {
	r.Helper()
	driver, desk = r.registered("driver2"), r.registered("controller1")
	return r.dial("driver1", "299"), driver.answers(20 * ms), desk.answers(20 * ms)
}

func TestAnEmergencyCallsAllInTheAreaAndPreemptsTheirCalls(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, desk, outside, otherDesk := r.registered("driver2"), r.registered("controller1"), r.registered("driver3"), r.registered("controller2")
		busy, bystander := r.dial("driver2", "8000"), r.dial("guest", "8000")
		caller := r.dial("driver1", "299")
		busy.gets(20*ms, "BYE", "cause=8")
		for _, p := range []*phone{driver, desk} {
			p.answers(100*ms, `From: "EMERGENCY north: train 4711, leading driver, north km 33.4" <sip:299@`, "Resource-Priority: q735.0", "Priority: emergency",
				"Answer-Mode: Auto", "answer-after=0", "info=alert-autoanswer", "SIP/2.0/UDP")
		}
		for _, p := range []*phone{caller, driver, desk} {
			p.hears(600*ms, attentionHz)
		}
		caller.speak(voiceC)
		driver.hears(300*ms, voiceC)
		desk.hears(300*ms, voiceC)
		desk.stopsHearing(5*time.Second, time.Second, attentionHz)
		r.awaitMembers(0, "controller1 connected, driver1 connected, driver2 connected")
		outside.isNotCalled(0)
		otherDesk.isNotCalled(0)
		require(r, "BYEs to one whom it does not concern", len(bystander.Received("BYE")), 0)

		// One who enters later is called, and alone hears the tone.
		r.moveTo("driver3", 50.2001)
		outside.answers(20*ms, "q735.0").hears(600*ms, attentionHz, voiceC)
		desk.hearsNo(time.Second, attentionHz)
	})
}

func TestTheAttentionToneLastsFiveSeconds(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		caller := r.dial("driver1", "299")
		time.Sleep(4500 * ms)
		caller.hears(400*ms, attentionHz)
		time.Sleep(time.Until(caller.answered.Add(5 * time.Second)))
		caller.hearsNo(3*time.Second, attentionHz, positiveHz, warningHz, otherWarningHz)
	})
}

func TestUnreachedMembersAreShownAndRetried(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		desk := r.registered("controller1")
		r.raise(detector, `{"areas": ["north"]}`)
		desk.Respond(desk.invited(20*ms, "hazard-detector"), 486, "")
		r.awaitMembers(20*ms, "controller1 unreached, driver1 unreached, driver2 unreached")
		desk.answers(600 * ms)
		r.registered("driver2").answers(2100 * ms)
		r.awaitMembers(40*ms, "controller1 connected, driver1 unreached, driver2 connected")
	})
}

func TestAPhoneThatIsGoneIsShownAsUnreached(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		r.registered("controller1")
		r.raise("admin", `{"areas": ["north"]}`)
		r.awaitMembers(20*ms, "controller1 calling, driver1 unreached, driver2 unreached")
		r.awaitMembers(4100*ms, "controller1 unreached, driver1 unreached, driver2 unreached")
	})
}

func TestADriverMayNeitherHoldNorLeaveNorEndAnEmergency(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		caller, driver, desk := r.northernEmergency()
		driver.isRefusedHold()
		driver.Press("***")
		r.awaitLog(500*ms, "command.refused", "driver2", "end_call")
		driver.Press("*0*")
		r.awaitLog(500*ms, "command.refused", "driver2", "end_alert")
		r.api(403, "driver2", fmt.Sprint("DELETE /calls/", r.alert().Call), nil)
		r.api(403, "driver2", "DELETE /alerts/"+r.alert().ID, nil)

		driver.hangUp()
		driver.answers(2*time.Second, "Answer-Mode: Auto")
		caller.hangUp() // it never registered
		caller.answers(2 * time.Second)
		hearEachOther(caller, driver)

		desk.reinvite("a=sendonly")
		r.awaitLog(20*ms, "member.held", "controller1")
		hearEachOther(caller, driver)
		desk.reinvite()
		desk.Press("***")
		for _, p := range []*phone{caller, driver, desk} {
			p.gets(500*ms, "BYE", "controller1 ended the call")
		}
		caller.isNotCalled(2500 * ms)
		require(r, "the alert goes on", r.alert().Ended.IsZero(), true)
	})
}

func TestHoldLeaveAndJoinGoByConfiguration(t *testing.T) {
	everywhere(t, demoBut("    emergency:\n", "    emergency:\n      may_hold: users\n      may_leave: users\n      may_join: [user:driver1]\n"), func(r *rig) {
		caller, driver, desk := r.northernEmergency()
		desk.stopsHearing(5*time.Second, 500*ms, attentionHz)
		driver.reinvite("a=sendonly")
		desk.getsCue(1500*ms, config.CueHeld)
		driver.hangUp()
		desk.getsCue(time.Second, config.CueLeft)
		caller.hangUp()
		driver.isNotCalled(2500 * ms)
		r.awaitMembers(0, "controller1 connected, driver1 left, driver2 left")

		again := r.newPhone("driver2", testphone.Behaviour{})
		again.expect(403, testphone.Request{Method: "INVITE", Number: "299", Body: again.offer()})
		r.api(403, "driver2", fmt.Sprint("POST /calls/", r.alert().Call, "/join"), nil)
		hearEachOther(r.dial("driver1", "299"), desk)
		require(r, "alerts", r.logged("alert.raised"), 1)
	})
}

func TestTheCallEndsWhenTheLastControllerLeavesButNotOnALostLink(t *testing.T) {
	everywhere(t, demoWith()+"media: {lost_after: 2s}\n", func(r *rig) {
		second, third := r.registered("controller2"), r.registered("controller3")
		caller := r.dial("driver3", "299")
		second.answers(20 * ms)
		third.answers(20 * ms)
		hearEachOther(caller, third)
		second.hangUp()
		second.isNotCalled(time.Second)
		third.lose(1, 1)
		third.answers(3100 * ms)
		require(r, "BYEs to the driver", len(caller.Received("BYE")), 0)
		third.hangUp()
		caller.gets(20*ms, "BYE", "the last controller left")
	})
}

func TestAnAutomaticCallEndsWithItsAlert(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		caller, driver, desk := r.northernEmergency()
		desk.Press("*0*")
		for _, p := range []*phone{caller, driver, desk} {
			p.gets(500*ms, "BYE", "controller1 ended the alert")
		}
		require(r, "ended by", r.alert().EndedBy, "controller1")
		r.moveTo("driver3", 50.3)
		r.dial("driver3", "299")
		require(r, "alerts", len(get[[]bridge.AlertView](r, "admin", "/alerts")), 2)
	})
}

func TestAManualCallStartsLaterAndOutlastsItsAlert(t *testing.T) {
	everywhere(t, demoBut("    emergency:\n", "    emergency:\n      voice: manual\n"), func(r *rig) {
		driver, desk := r.registered("driver3"), r.registered("controller2")
		path := r.raise("controller2", `{}`)
		driver.gets(20*ms, "MESSAGE", "EMERGENCY south, raised by primary controller at 10002")
		driver.isNotCalled(200 * ms)
		r.api(403, "driver1", "POST "+path+"/call", nil)
		r.api(200, "controller2", "POST "+path+"/call", nil)
		driver.answers(20 * ms)
		desk.answers(20 * ms)

		r.api(204, "controller2", "DELETE "+path, nil)
		driver.gets(20*ms, "MESSAGE", "EMERGENCY south is over")
		hearEachOther(driver, desk)
		r.api(204, "controller2", fmt.Sprint("DELETE /calls/", r.alert().Call), nil)
		driver.gets(20*ms, "BYE", "controller2 ended the call")
	})
}

func TestOneWhoLeavesTheAreaStaysUnlessTheOperatorWantsOtherwise(t *testing.T) {
	for setting, stays := range map[string]bool{"retry_every: 2s": true, "outside_area: leave": false} {
		t.Run(setting, func(t *testing.T) {
			everywhere(t, demoBut("    emergency:\n", "    emergency:\n      "+setting+"\n"), func(r *rig) {
				caller, driver, _ := r.northernEmergency()
				r.moveTo("driver2", 50.1995)
				hearEachOther(caller, driver)
				r.moveTo("driver2", 50.1)
				if stays {
					hearEachOther(caller, driver)
					r.awaitMembers(0, "controller1 connected, driver1 connected, driver2 connected")
					return
				}
				driver.gets(20*ms, "BYE", "out of the emergency's area")
				driver.isNotCalled(time.Second)
				r.awaitMembers(0, "controller1 connected, driver1 connected")
			})
		})
	}
}

func TestAnEmergencyFromAnUnknownPlaceOrWithoutControllersReachesTheFallback(t *testing.T) {
	for _, name := range []string{"shunter1", "driver3"} {
		t.Run(name, func(t *testing.T) {
			everywhere(t, demo, func(r *rig) {
				desk, driver := r.registered("controller1"), r.registered("driver1")
				hearEachOther(r.dial(name, "299"), desk.answers(20*ms))
				driver.isNotCalled(0)
			})
		})
	}
}

func TestAnEmergencyAreaMaySpanSections(t *testing.T) {
	yaml := demoWith() + "emergency_areas: [{name: tunnel, line: main, from_km: 10, to_km: 35, controllers: [{desk: 71000202}]}]\n"
	everywhere(t, yaml, func(r *rig) {
		r.dial("driver3", "299")
		r.awaitMembers(40*ms, "controller1 unreached, controller3 unreached, driver1 unreached, driver3 connected")
		r.api(403, "driver2", "POST /alerts", `{"areas": ["south"]}`)
		r.api(422, "controller1", "POST /alerts", `{"areas": ["east"]}`)
		r.api(403, "Bearer demo-location-system", "POST /alerts", `{"areas": ["south"]}`)
		r.raise("controller1", `{"areas": ["tunnel", "north"]}`)
		require(r, "areas", fmt.Sprint(r.alert().Areas, len(r.alert().Members)), "[tunnel north] 5")
	})
}

func TestAnEmergencyIsNeverRefusedWhileALowerCallExists(t *testing.T) {
	everywhere(t, demoBut("calls_per_source: 10000", "calls_per_source: 3\n  legs: 3"), func(r *rig) {
		guests := []*phone{r.dial("a", "8000"), r.dial("b", "8000"), r.dial("c", "8001")}
		caller, driver, desk := r.northernEmergency()
		hearEachOther(caller, driver)
		hearEachOther(caller, desk)
		for _, guest := range guests {
			guest.gets(0, "BYE", "cause=8")
		}
	})
}

func TestAControllerWhoWasPreemptedComesBackToTheWaitingDriver(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		desk := r.registered("controller1")
		shunter := r.callsControllers("shunter1", "1200", desk)
		r.dial("driver1", "299")
		desk.answers(100*ms, "EMERGENCY")
		shunter.hears(300*ms, ringbackHz)
		desk.isNotCalled(time.Second)
		desk.hangUp()
		hearEachOther(shunter, desk.answers(20*ms, "6100015101"))
	})
}

func TestATrainBeyondATrunkRaisesAndIsCalledIntoAnEmergency(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	everywhere(t, yaml, func(r *rig) {
		gateway, desk, train := r.gateway(a, "21234501"), r.registered("controller1"), r.gateway(anyPort(a), "+4917012345")
		train.call(testphone.Request{Number: "299", Body: train.offer(), Headers: []string{userToUser("04921234501", somewhere)}})
		desk.answers(20*ms, "EMERGENCY north: train 12345, leading driver")
		gateway.invited(20*ms, "INVITE sip:04920471101@", "q735.0")
		train.hangUp()
		hearEachOther(gateway.answers(2*time.Second, "INVITE sip:04921234501@", "q735.0"), desk)
	})
}
