package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

// demoWith adds rooms to the demo railway.
func demoWith(rooms ...string) string {
	return strings.Join(append([]string{configs.Demo}, rooms...), "\n  - ") + "\n"
}

// talking dials with a voice that goes on all the time, floor or no floor.
func (r *rig) talking(name, number string, hz float64) *phone {
	r.Helper()
	p := r.dial(name, number)
	p.speak(hz)
	return p
}

// asks presses keys and waits for the cue that answers them.
func (p *phone) asks(keys string, answer config.Cue) {
	p.rig.Helper()
	p.Press(keys)
	p.getsCue(time.Duration(len(keys))*120*ms+600*ms, answer)
}

func TestOneTalkerByKeyWithAQueue(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, b, c := r.talking("a", "501", voiceA), r.talking("b", "501", voiceB), r.talking("c", "501", voiceC)
		listener := r.dial("listener", "501")
		settle(a, b, c)
		listener.heardNo(listener.answered, voiceA, voiceB, voiceC)

		a.asks("1", config.CueGranted)
		b.asks("###", config.CueQueued)
		c.asks("1", config.CueQueued)
		listener.hears(300*ms, voiceA)
		listener.heardNo(listener.answered, voiceB, voiceC)

		b.asks("#**", config.CueReleased) // leaves the queue
		a.Press("0")
		c.getsCue(300*ms, config.CueGranted)
		listener.hears(300*ms, voiceC)
		listener.hearsNo(time.Second, voiceA, voiceB)
		if listener.lastCue = listener.answered; listener.findCue(config.CueGranted) {
			r.Error("a cue reached a member whom it does not concern")
		}
		r.awaitLog(0, "floor.queued", "name=c", "talkers=[a]", `waiting="[b c]"`)
	})
}

func TestKeysByINFO(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, listener := r.talking("a", "501", voiceA), r.dial("listener", "501")
		for range 3 {
			a.expect(200, testphone.Request{Method: "INFO", ContentType: "application/dtmf-relay", Body: "Signal=#\r\nDuration=70\r\n"})
		}
		listener.hears(300*ms, voiceA)
		a.expect(200, testphone.Request{Method: "INFO", ContentType: "application/dtmf", Body: "0"})
		listener.stopsHearing(25*ms, 600*ms, voiceA)
	})
}

func TestAControllerPreemptsAndTheTalkerIsOutOfTheNextFrame(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, controller := r.talking("driver1", "501", voiceA), r.talking("controller1", "501", voiceB)
		other, listener := r.talking("controller2", "501", voiceC), r.dial("listener", "501")
		settle(driver, controller, other)
		driver.asks("1", config.CueGranted)
		controller.Press("1")
		listener.stopsHearing(45*ms, 600*ms, voiceA) // 20 ms for the key to be sent, and 20 for the tick
		driver.getsCue(0, config.CueRevoked)
		listener.hears(300*ms, voiceB)
		other.asks("1", config.CueQueued) // equals do not pre-empt
		r.awaitLog(0, "floor.revoked", "name=driver1", "cause=preempted")
	})
}

func TestTheTimeLimitWarnsAndThenRemoves(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, b := r.talking("a", "504", voiceA), r.talking("b", "504", voiceB)
		settle(a, b)
		asked := time.Now()
		a.asks("1", config.CueGranted)
		b.asks("1", config.CueQueued)
		a.getsCue(3*time.Second, config.CueTimeNearlyUp)
		a.getsCue(1200*ms, config.CueRevoked)
		if took := time.Since(asked); took < 4*time.Second {
			r.Errorf("the turn ended after %v", took)
		}
		a.hears(300*ms, voiceB)
		b.hearsNo(500*ms, voiceA)
	})
}

func TestATalkerWhoLeavesHoldsOrStopsSendingFreesThePlace(t *testing.T) {
	for name, c := range map[string]struct {
		act   func(*phone)
		limit time.Duration
	}{
		"leaves":        {(*phone).hangUp, 300 * ms},
		"holds":         {func(p *phone) { p.reinvite("a=sendonly") }, 300 * ms},
		"stops sending": {func(p *phone) { p.lose(1, 0) }, 4300 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			everywhere(t, demo, func(r *rig) {
				a, b, listener := r.talking("a", "501", voiceA), r.talking("b", "501", voiceB), r.dial("listener", "501")
				settle(a, b)
				a.asks("1", config.CueGranted)
				b.asks("1", config.CueQueued)
				c.act(a)
				listener.hears(c.limit, voiceB)
			})
		})
	}
}

func TestACallerWhoIsAloneIsToldSo(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a := r.dial("a", "501")
		a.getsCue(600*ms, config.CueAlone)
		a.asks("1", config.CueAlone)
		b := r.dial("b", "501")
		a.getsCue(300*ms, config.CueJoined)
		b.hangUp()
		a.getsCue(300*ms, config.CueLeft)
		a.getsCue(600*ms, config.CueAlone)
	})
}

func TestAControllerDecidesBeyondTheLimit(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, b := r.talking("a", "503", voiceA), r.talking("b", "503", voiceB)
		c, d := r.talking("c", "503", voiceC), r.talking("d", "503", voiceD)
		controller := r.dial("controller1", "503")
		settle(a, b, c, d, controller)
		a.asks("1", config.CueGranted)
		b.asks("1", config.CueGranted)
		c.asks("1", config.CueQueued)
		controller.getsCue(300*ms, config.CueDecide)
		d.asks("1", config.CueQueued)
		r.awaitLog(0, "floor.alerted", "name=controller1", `talkers="[a b]"`, `waiting="[c d]"`)

		d.asks("2", config.CueDenied) // only a monitor may
		controller.Press("3")
		c.getsCue(600*ms, config.CueDenied)
		controller.Press("2")
		d.getsCue(400*ms, config.CueGranted)
		a.getsCue(400*ms, config.CueRevoked)
		controller.hears(300*ms, voiceB, voiceD)
		controller.Press("4")
		b.getsCue(600*ms, config.CueRevoked)
		controller.hearsNo(500*ms, voiceA, voiceB, voiceC)
	})
}

func TestWithNoMonitorTheAutomaticRuleApplies(t *testing.T) {
	room := "{number: 1, guests: true, floor: {talkers: 1, at_limit: deny, moderated: true, monitors: role:controller}}"
	everywhere(t, demoWith(room), func(r *rig) {
		a, b, controller := r.dial("a", "1"), r.dial("b", "1"), r.dial("controller1", "1")
		settle(a, b)
		a.asks("1", config.CueGranted)
		b.asks("1", config.CueQueued)
		controller.hangUp()
		b.getsCue(800*ms, config.CueDenied)
		b.asks("1", config.CueDenied)
	})
}

func TestTheLimitChangesDuringTheCall(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, b, c := r.talking("a", "501", voiceA), r.talking("b", "501", voiceB), r.talking("c", "501", voiceC)
		controller := r.dial("controller1", "501")
		settle(a, b, c)
		a.asks("1", config.CueGranted)
		b.asks("1", config.CueQueued)
		controller.Press("610#") // unrestricted
		b.getsCue(800*ms, config.CueGranted)

		controller.Press("611#")
		r.awaitLog(600*ms, "floor.set_limit", "value=1")
		c.asks("1", config.CueQueued)
		controller.hears(300*ms, voiceA, voiceB)
		a.asks("0", config.CueReleased)
		controller.hearsNo(500*ms, voiceA, voiceC)
		b.Press("0")
		controller.hears(300*ms, voiceC)
	})
}

func TestPermissionAndPriorityGoByIdentityAndChangeDuringTheCall(t *testing.T) {
	room := `{number: 1, guests: true, floor: {talkers: 1, at_limit: preempt, monitors: [user:controller1],
      may_talk: ["number:2047XXXX", role:shunter], listen_only: [user:driver3], priorities: [{who: role:shunter, priority: 50}]}}`
	everywhere(t, demoWith(room), func(r *rig) {
		guest, barred, driver := r.dial("guest", "1"), r.dial("driver3", "1"), r.talking("driver1", "1", voiceA)
		shunter, controller := r.talking("shunter1", "1", voiceB), r.dial("controller1", "1")
		settle(guest, barred, driver, shunter)
		guest.asks("1", config.CueDenied)
		barred.asks("1", config.CueDenied)
		driver.asks("1", config.CueGranted)
		shunter.asks("1", config.CueGranted)
		driver.getsCue(400*ms, config.CueRevoked)

		controller.Press("6420471101*99#")
		r.awaitLog(2*time.Second, "floor.set_priority", "target=driver1", "value=99")
		driver.asks("1", config.CueGranted)

		controller.Press("6320471101#")
		driver.getsCue(2*time.Second, config.CueRevoked)
		guest.hearsNo(500*ms, voiceA)
		driver.hangUp()
		driver = r.dial("driver1", "1") // redialling does not undo it
		driver.asks("1", config.CueDenied)
		controller.Press("6220471101#")
		driver.getsCue(2*time.Second, config.CuePermitted)
		driver.asks("1", config.CueGranted)
	})
}

func TestTheLeaderTalksFirstInTheShuntingTeam(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		shunter, leader := r.talking("shunter1", "500", voiceA), r.dial("leader", "500")
		r.awaitLog(300*ms, "floor.queued", "name=shunter1")
		leader.hearsNo(500*ms, voiceA)
		leader.speak(voiceB)
		shunter.hears(60*ms, voiceB)
		leader.hears(300*ms, voiceA)
	})
}

func TestOnlyTheEntitledEndTheCall(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		guest, controller := r.dial("guest", "501"), r.dial("controller1", "501")
		settle(guest)
		guest.asks("***", config.CueDenied)
		controller.Press("***")
		r.within(400*ms, "both get a BYE", func() bool { return len(guest.Received("BYE")) > 0 && len(controller.Received("BYE")) > 0 })
		r.awaitLog(20*ms, "call.ended", "controller1 ended the call")
	})
}

func TestAClaimedIdentityMustBeProved(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		for _, c := range []struct {
			claim, password, algorithm string
			status                     int
		}{
			{"controller1", "", "", 401}, {"71000101", "", "", 401}, {"controller1", "demo-driver1", "", 403},
			{"controller1", "demo-controller1", "MD5", 200}, {"71000101", "demo-controller1", "SHA-256", 200},
		} {
			p := r.newPhone(c.claim, testphone.Behaviour{})
			p.Password, p.Algorithm = c.password, c.algorithm
			p.expect(c.status, testphone.Request{Method: "INVITE", Number: "8000", Body: p.offer()})
		}
		r.within(20*ms, "two join as the user", func() bool { return r.logged("member.joined", "name=controller1", "guest=false") == 2 })
		r.awaitLog(0, "login.failed", "wrong user name or password")
	})
}
