package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

const takesUpdate = "Allow: INVITE, ACK, BYE, CANCEL, UPDATE, MESSAGE"

// demoBut replaces texts in the demo's configuration, given in pairs.
func demoBut(pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(configs.Demo, pairs[i]) {
			panic("the demo has no " + pairs[i])
		}
	}
	return strings.NewReplacer(pairs...).Replace(configs.Demo)
}

// invited waits for an INVITE that begins a call which the phone has not dealt with yet.
func (p *phone) invited(limit time.Duration, parts ...string) (invite testphone.Received) {
	p.rig.Helper()
	p.rig.within(limit, p.User+" is called with "+strings.Join(parts, " and "), func() bool {
		for _, message := range p.Received("INVITE") {
			if id := message.CallID().Value(); !p.dealtWith[id] && holdsAll(message.String(), parts) {
				invite = message
			}
		}
		return invite.Message != nil
	})
	if p.dealtWith == nil {
		p.dealtWith = make(map[string]bool)
	}
	p.dealtWith[invite.CallID().Value()] = true
	return invite
}

// answers takes the next call, on fresh audio.
func (p *phone) answers(limit time.Duration, parts ...string) *phone {
	p.rig.Helper()
	invite, joined := p.invited(limit, parts...), p.rig.logged("member.joined", "name="+p.User)+p.rig.logged("member.continued", "name="+p.User)
	p.Audio = p.rig.newAudio(p.Addr().Addr(), testphone.Behaviour{})
	p.answer, p.answered, p.lastCue, p.cuePitches = invite.String(), time.Now(), time.Now(), nil
	p.Respond(invite, 200, p.offer(), takesUpdate)
	p.Start(p.bridgePort("audio"))
	p.rig.within(20*ms, p.User+" joins", func() bool {
		return p.rig.logged("member.joined", "name="+p.User)+p.rig.logged("member.continued", "name="+p.User) > joined
	})
	return p
}

func (p *phone) isNotCalled(d time.Duration) {
	p.rig.Helper()
	time.Sleep(d)
	for _, invite := range p.Received("INVITE") {
		if !p.dealtWith[invite.CallID().Value()] {
			p.rig.Fatalf("%s is called:\n%s", p.User, invite)
		}
	}
}

func (p *phone) isRefusedHold() {
	p.rig.Helper()
	p.expect(488, testphone.Request{Method: "INVITE", Body: p.offer("a=sendonly")})
}

// callsControllers dials a number, and has each desk answer.
func (r *rig) callsControllers(name, number string, desks ...*phone) *phone {
	r.Helper()
	driver := r.newPhone(name, testphone.Behaviour{})
	call := driver.rings(number, takesUpdate)
	for _, desk := range desks {
		desk.answers(20 * ms)
	}
	driver.ends(call, 200)
	driver.lastCue = time.Now()
	return driver
}

func (r *rig) onlyCall() bridge.CallView {
	r.Helper()
	calls := get[[]bridge.CallView](r, "admin", "/calls")
	require(r, "calls", len(calls), 1)
	return calls[0]
}

func hearEachOther(a, b *phone) {
	a.rig.Helper()
	a.speak(voiceA)
	b.speak(voiceB)
	a.hears(700*ms, voiceB)
	b.hears(700*ms, voiceA)
	a.hush()
	b.hush()
}

func TestADriverReachesTheResponsibleControllerAndBothSeeEachOther(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		north, south, driver := r.registered("controller1"), r.registered("controller2"), r.newPhone("driver1", testphone.Behaviour{})
		r.moveTo("driver1", 50.3, `"speed_kmh": 120`, `"heading": 180`)
		call := driver.rings("1200")
		driver.hears(300*ms, ringbackHz)
		north.answers(0, `From: "train 4711, leading driver, north km 33.4" <sip:20471101@`, "Resource-Priority: q735.3", "User-to-User: 00050402741110060E")
		driver.ends(call, 200, `P-Asserted-Identity: "primary controller at 10001" <sip:71000101@`)
		hearEachOther(driver, north)
		south.isNotCalled(0)

		view := r.onlyCall()
		require(r, "the call", fmt.Sprint(view.Kind, view.Priority, view.Floor == nil, view.Recording != ""), "driver_to_controller3 true true")
		require(r, "the train's place", view.Members[0].Location.String(), "north km 33.4")

		r.moveTo("driver1", 50.25)
		north.gets(20*ms, "UPDATE", `P-Asserted-Identity: "train 4711, leading driver, north km 27.8"`, "Session-Expires: 1800")
		require(r, "the train's place", r.onlyCall().Members[0].Location.String(), "north km 27.8")

		driver.isRefusedHold()
		north.isRefusedHold()
		hearEachOther(driver, north)
		driver.hangUp()
		north.gets(20*ms, "BYE")
		r.awaitLog(20*ms, "call.ended", "number=1200", "the caller hung up")
	})
}

func TestWithTwoControllersTalkerControlAppliesAndEitherMayHoldOrLeave(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		second, third := r.registered("controller2"), r.registered("controller3")
		driver := r.callsControllers("driver3", "1200", second, third)
		driver.speak(voiceA)
		r.awaitLog(300*ms, "floor.granted", "driver3")
		second.speak(voiceB)
		r.awaitLog(300*ms, "floor.granted", "name=controller2")
		third.speak(voiceC)
		third.hears(300*ms, voiceA, voiceB)
		driver.hearsNo(time.Second, voiceC)
		second.hush()
		third.hush()
		driver.hush()
		time.Sleep(1500 * ms)

		second.reinvite("a=sendonly")
		driver.getsCue(time.Second, config.CueHeld)
		third.isRefusedHold()
		hearEachOther(driver, third)
		second.reinvite()
		driver.getsCue(time.Second, config.CueResumed)

		second.hangUp()
		driver.getsCue(time.Second, config.CueLeft)
		third.getsCue(time.Second, config.CueLeft)
		require(r, "talker control with one controller", r.onlyCall().Floor == nil, true)
		hearEachOther(driver, third)
		second.isNotCalled(time.Second)
		third.hangUp()
		driver.gets(20*ms, "BYE")
	})
}

func TestAnyControllerEndsTheCallForAll(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		second, third := r.registered("controller2"), r.registered("controller3")
		driver := r.callsControllers("driver3", "1200", second, third)
		third.Press("***")
		for _, p := range []*phone{driver, second, third} {
			p.gets(500*ms, "BYE", `text="controller3 ended the call"`)
		}
	})
}

func TestTheOperatorMayLetTheDriverHoldAndLeave(t *testing.T) {
	everywhere(t, demoBut("    controllers:\n      direct", "    controllers:\n      driver_may_hold: true\n      driver_may_leave: true\n      direct"), func(r *rig) {
		second, third := r.registered("controller2"), r.registered("controller3")
		driver := r.callsControllers("driver3", "1200", second, third)
		driver.reinvite("a=sendonly")
		third.getsCue(time.Second, config.CueHeld)
		driver.hangUp()
		hearEachOther(second, third)
		time.Sleep(1500 * ms) // until neither holds the floor
		hearEachOther(r.newPhone("driver3", testphone.Behaviour{}).dial("1200"), third)
		require(r, "calls", r.logged("call.started"), 1)
	})
}

func TestControllersFollowTheTrainTheNewOneFirst(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		north, south := r.registered("controller1"), r.registered("controller2")
		driver := r.callsControllers("driver1", "1200", north)
		for _, lat := range []float64{50.2005, 50.1995, 50.2005, 50.199} {
			r.moveTo("driver1", lat)
		}
		south.isNotCalled(200 * ms)

		r.moveTo("driver1", 50.19)
		invite := south.invited(20*ms, "south km 21.2")
		south.Respond(invite, 180, "")
		hearEachOther(driver, north)
		require(r, "BYEs before the new controller has answered", len(north.Received("BYE")), 0)
		south.picksUp(invite)
		north.gets(20*ms, "BYE", "another controller has taken over")
		driver.gets(20*ms, "UPDATE", "<sip:71000201@")
		hearEachOther(driver, south)

		r.moveTo("driver1", 50.2005)
		north.isNotCalled(200 * ms)
		r.moveTo("driver1", 50.21)
		north.answers(20 * ms)
		south.gets(20*ms, "BYE")
	})
}

func TestAControllerStaysWhileTheNextCannotBeReached(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		north := r.registered("controller1")
		driver := r.callsControllers("driver1", "1200", north)
		r.moveTo("driver1", 50.1)
		time.Sleep(20 * time.Second)
		hearEachOther(driver, north)
		r.registered("controller3").answers(5 * time.Second)
		north.gets(20*ms, "BYE")
	})
}

func TestAStaleOrUnknownPlaceLeadsToTheFallback(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		fallback, south := r.registered("controller1"), r.registered("controller2")
		for name, report := range map[string]func(){
			"leader":  func() {},
			"driver2": func() { r.moveTo("driver2", 48) },
			"driver3": func() {
				r.moveTo("driver3", 50.1, fmt.Sprintf(`"time": %q`, time.Now().Add(-6*time.Minute).Format(time.RFC3339)))
			},
		} {
			report()
			r.callsControllers(name, "1200", fallback).hangUp()
		}
		require(r, "a stale place says so", len(fallback.gets(0, "INVITE", "south km 11.1 (stale)").String()) > 0, true)
		south.isNotCalled(0)
	})
}

func TestWhenTheResponsibleControllerCannotBeReachedTheFallbackIsCalled(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		nobody := r.newPhone("driver3", testphone.Behaviour{})
		nobody.ends(nobody.rings("1200"), 480, "no phone registered")

		fallback, south, driver := r.registered("controller1"), r.registered("controller2"), r.newPhone("driver3", testphone.Behaviour{})
		call := driver.rings("1200")
		south.Respond(south.invited(20*ms), 603, "")
		fallback.answers(20 * ms)
		driver.ends(call, 200, "71000101")

		guest := r.newPhone("guest", testphone.Behaviour{})
		for _, number := range []string{"1200", "299"} {
			guest.expect(403, testphone.Request{Method: "INVITE", Number: number, Body: guest.offer()})
		}
	})
}

func TestControllersGoByDirectionRoleAndSpeed(t *testing.T) {
	yaml := demoBut("[{desk: 71000201}, {desk: 71000202}]", "[{desk: 71000201, direction: up}, {desk: 71000202, direction: down}, {desk: controller1, role: power}]",
		"locations:\n", "locations:\n  call_ahead: 30s\n") + "  - {number: 14XX, may_call: role:driver, controllers: {role: power}}\n"
	everywhere(t, yaml, func(r *rig) {
		power, up, down := r.registered("controller1"), r.registered("controller2"), r.registered("controller3")
		for _, c := range []struct {
			number string
			lat    float64
			motion string
			desks  []*phone
		}{
			{"1200", 50.1, `"heading": 10`, []*phone{up}},
			{"1200", 50.1, `"direction": "down"`, []*phone{down}},
			{"1400", 50.1, `"heading": 10`, []*phone{power}},
			{"1200", 50.195, `"heading": 0, "speed_kmh": 30`, []*phone{up}},
			{"1200", 50.195, `"heading": 0, "speed_kmh": 160`, []*phone{up, power}},
		} {
			r.moveTo("driver3", c.lat, c.motion)
			r.callsControllers("driver3", c.number, c.desks...).hangUp()
			for _, desk := range []*phone{power, up, down} {
				desk.isNotCalled(20 * ms)
			}
		}
		shunter := r.newPhone("shunter1", testphone.Behaviour{})
		shunter.expect(403, testphone.Request{Method: "INVITE", Number: "1400", Body: shunter.offer()})
	})
}

func TestTheDriverListsTheControllersAndCallsOne(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		list := func() (text string) {
			for _, c := range get[[]bridge.ControllerView](r, "driver1", "/users/driver1/controllers") {
				text += fmt.Sprintf("%s %s %s, ", c.When, c.Number, c.User)
			}
			return text
		}
		require(r, "standing", list(), "present 71000101 controller1, nearby 71000201 controller2, nearby 71000202 controller3, ")
		r.moveTo("driver1", 50.3, `"heading": 180`)
		require(r, "southbound", list(), "present 71000101 controller1, next 71000201 controller2, next 71000202 controller3, ")
		r.moveTo("driver1", 50.1)
		require(r, "in the south", list(), "previous 71000101 controller1, present 71000201 controller2, present 71000202 controller3, ")
		r.api(403, "driver2", "GET /users/driver1/controllers", nil)

		previous, present := r.registered("controller1"), r.registered("controller2")
		driver := r.callsControllers("driver1", "71000101", previous)
		previous.gets(0, "INVITE", "south km 11.1", "q735.3")
		driver.isRefusedHold()
		r.moveTo("driver1", 50.05)
		previous.gets(20*ms, "UPDATE", "south km 5.6")
		present.isNotCalled(100 * ms)
		require(r, "it is recorded", r.onlyCall().Recording != "", true)
	})
}

func TestCallsToABusyControllerWaitInOrderOfPriority(t *testing.T) {
	everywhere(t, demoBut("role: shunter, number: 6100015101", "role: shunter, call_priority: 2, number: 6100015101"), func(r *rig) {
		desk := r.registered("controller1")
		first := r.callsControllers("driver1", "1200", desk)
		second, third, urgent := r.newPhone("driver2", testphone.Behaviour{}), r.newPhone("driver3", testphone.Behaviour{}), r.newPhone("shunter1", testphone.Behaviour{})
		secondCall, thirdCall, urgentCall := second.rings("1200"), third.rings("controller1"), urgent.rings("1200")
		r.within(20*ms, "all wait", func() bool { return r.logged("member.waiting") == 3 })
		second.hears(5100*ms, ringbackHz)
		desk.isNotCalled(0)
		var queue string
		for _, call := range get[[]bridge.CallView](r, "controller1", "/calls") {
			for _, called := range call.Called {
				queue += fmt.Sprintf("%s %s %d, ", call.Driver, called.State, called.Place)
			}
		}
		require(r, "the queue", queue, "shunter1 waiting 1, driver2 waiting 2, driver3 waiting 3, ")

		first.hangUp()
		desk.Respond(desk.invited(20*ms, "6100015101"), 486, "") // the phone is busy with something else
		desk.answers(2100*ms, "6100015101")
		urgent.ends(urgentCall, 200)
		desk.isNotCalled(100 * ms)
		desk.hangUp()
		desk.answers(20*ms, "20471201")
		second.ends(secondCall, 200)

		// The controller takes the last one out of turn.
		calls := get[[]bridge.CallView](r, "controller1", "/calls")
		r.api(202, "controller1", fmt.Sprint("POST /calls/", calls[1].ID, "/join"), nil)
		desk.answers(20*ms, "20471301", "Answer-Mode: Auto")
		third.ends(thirdCall, 200)
	})
}

func TestACallThatWaitsTooLongIsToldSo(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		r.callsControllers("driver1", "1200", r.registered("controller1"))
		second := r.newPhone("driver2", testphone.Behaviour{})
		call := second.rings("1200")
		time.Sleep(119 * time.Second)
		require(r, "refusals so far", len(second.Received("SIP/2.0 480")), 0)
		second.ends(call, 480, "cause=19")
	})
}

func TestADriverContinuesOverTheOtherNetwork(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	everywhere(t, yaml, func(r *rig) {
		second, third := r.registered("controller2"), r.registered("controller3")
		radio := r.callsControllers("driver3", "1200", second, third)
		radio.Press("1")
		r.awaitLog(300*ms, "floor.granted", "driver3")
		before := r.onlyCall()

		gsmr := r.gateway(a, "+4917012345")
		gsmr.answer = gsmr.expect(200, testphone.Request{Method: "INVITE", Number: "1200", Body: gsmr.offer(), Headers: []string{userToUser("04920471301", nil)}})
		gsmr.Start(gsmr.bridgePort("audio"))
		radio.gets(20*ms, "BYE", "cause=26")
		after := r.onlyCall()
		require(r, "the call, the member and its turn", fmt.Sprint(after.ID, after.Members[0].ID, after.Members[0].Trunk, after.Floor.Talkers), fmt.Sprint(before.ID, 1, "a", before.Floor.Talkers))
		hearEachOther(gsmr, second)

		// The gateway reports the radio lost, and the driver is back over SIP.
		gsmr.expect(200, testphone.Request{Method: "BYE", Headers: []string{"Reason: Q.850;cause=41"}})
		third.getsCue(time.Second, config.CueLeft)
		hearEachOther(r.newPhone("driver3", testphone.Behaviour{}).dial("1200"), third)
		require(r, "its place", fmt.Sprint(r.onlyCall().ID, r.onlyCall().Members[0].ID, r.onlyCall().Members[0].Name), fmt.Sprint(before.ID, 1, "driver3"))
		second.isNotCalled(0)
	})
}

func TestALostLinkIsWaitedForOrCalledBack(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		desk := r.registered("controller1")
		driver := r.callsControllers("driver1", "1200", desk)
		time.Sleep(time.Second)
		desk.lose(1, 1)
		desk.gets(15600*ms, "BYE")
		driver.hears(300*ms, ringbackHz)
		desk.answers(600 * ms)
		hearEachOther(driver, desk)

		driver.lose(1, 1)
		r.awaitLog(15600*ms, "member.lost", "driver1")
		time.Sleep(29 * time.Second)
		require(r, "BYEs at the desk while the driver may come back", len(desk.Received("BYE")), 1)
		desk.gets(1100*ms, "BYE", "the driver's link was lost")
	})
}

func TestAUserIsReachedBySIPOrTrunkInTheSetOrder(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	yaml = strings.Replace(yaml, "number: 71000101,", "number: 71000101, trunk_number: 0815, reach: [trunk, sip],", 1)
	everywhere(t, yaml, func(r *rig) {
		gateway, desk, driver := r.gateway(a, "gateway"), r.registered("controller1"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("1200")
		invite := gateway.invited(20*ms, "INVITE sip:+49815@", userToUser("04920471101", nil))
		desk.isNotCalled(0)
		gateway.Respond(invite, 480, "")
		desk.answers(20 * ms)
		driver.ends(call, 200)

		// A driver with no phone registered is called beyond the trunk, under the functional number.
		r.newPhone("controller2", testphone.Behaviour{}).rings("driver2")
		gateway.invited(20*ms, "INVITE sip:04920471201@")
	})
}
