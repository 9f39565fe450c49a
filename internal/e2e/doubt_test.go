package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

// These scenarios hold the promise that whoever is not assured hears so.

func (p *phone) getsNoCue(d time.Duration, cue config.Cue) {
	p.rig.Helper()
	p.lastCue = time.Now()
	time.Sleep(d)
	if p.findCue(cue) {
		p.rig.Fatalf("%s got the cue %s", p.User, cue)
	}
}

func TestABreakSoundsOverSpeechInPositiveMode(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, shunter := r.assured("510")
		driver.speak(voiceA)
		time.Sleep(time.Second)
		since := time.Now()
		shunter.lose(1, 0)
		shunter.hears(750*ms, warningHz, otherWarningHz, voiceA)
		driver.stopsHearing(time.Second, 2*time.Second, otherWarningHz)
		warned := 0
		for _, packet := range driver.Packets(since) {
			if max(loudest(packet.PCM(), warningHz), loudest(packet.PCM(), otherWarningHz)) > audible {
				warned++
			}
		}
		if r.network != nil && (warned < 46 || warned > 51) {
			r.Errorf("the warning sounded in %d frames", warned)
		}
	})
}

func TestWhoeverIsNotAssuredIsToldAndReminded(t *testing.T) {
	quiet := demoWith("{number: 1, guests: true, cues: false, avc: {mode: negative}}")
	for _, number := range []string{"510", "511", "1"} {
		simulated(t, quiet, func(r *rig) {
			isReminded := func(p *phone) {
				p.rig.Helper()
				for range 3 {
					p.getsCue(11*time.Second, config.CueNotAssured)
				}
			}
			driver := r.dial("driver", number)
			driver.getsCue(1200*ms, config.CueNotAssured)
			isReminded(driver)

			shunter := r.dial("shunter", number)
			shunter.getsCue(700*ms, config.CueNotAssured)
			r.awaitAssurance(0)
			late := r.dial("late", number)
			late.getsCue(1200*ms, config.CueNotAssured)
			driver.getsNoCue(12*time.Second, config.CueNotAssured)
			isReminded(late)

			shunter.lose(1, 0)
			isReminded(driver)
			shunter.hangUp()
			isReminded(driver)
		})
	}
}

func TestAJoinerWhoseMediaNeverWorksStartsTheWarning(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver := r.dial("driver", "511")
		for _, attempt := range []string{"first", "second"} {
			shunter := r.newPhone("shunter", testphone.Behaviour{Mute: true}).dial("511")
			driver.hears(3*time.Second, warningHz)
			shunter.hears(500*ms, warningHz)
			require(r, "the start cue at the "+attempt+" attempt", driver.findCue(config.CueAVCStarted), false)
			shunter.hangUp()
			driver.Press("5")
			driver.stopsHearing(45*ms, time.Second, warningHz)
		}
	})
}

func TestAJoinerIsWarnedIfAVCIsOffOrBroken(t *testing.T) {
	for name, fault := range map[string]func(*phone){"off": (*phone).hangUp, "broken": func(p *phone) { p.lose(1, 1) }} {
		t.Run(name, func(t *testing.T) {
			everywhere(t, demo, func(r *rig) {
				driver, shunter := r.assured("511")
				fault(shunter)
				driver.hears(450*ms, warningHz)
				driver.Press("5")
				driver.stopsHearing(45*ms, 3*time.Second, warningHz) // the joins before the warning must not bring it back
				r.dial("other", "511").hears(3*time.Second, warningHz)
			})
		})
	}
}

func TestTheToneReturnsOnlyWithTheMembersThatItHadOrOnAKey(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, leader := r.dial("driver1", "500"), r.dial("leader", "500")
		driver.hears(500*ms, positiveHz)
		leader.hangUp()
		r.awaitLog(0, "avc.stopped")
		controller := r.dial("controller1", "500")
		driver.hearsNo(time.Second+beepCycle, positiveHz)
		leader = r.dial("leader", "500")
		driver.hears(500*ms, positiveHz)

		leader.hangUp()
		controller.stopsHearing(45*ms, beepCycle, positiveHz)
		driver.Press("7")
		controller.hears(400*ms, positiveHz)
	})
}

func TestTheToneReturnsOnceADeadLegHasGivenWayToItsSuccessor(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, leader := r.dial("driver1", "500"), r.dial("leader", "500")
		driver.hears(500*ms, positiveHz)
		leader.lose(1, 1)
		time.Sleep(time.Second)
		r.dial("leader", "500")
		driver.hearsNo(55*time.Second, positiveHz)
		driver.hears(7*time.Second, positiveHz)
	})
}

func TestWhoIsMissingIsKnownAfterARestart(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, leader := r.dial("driver1", "500"), r.dial("leader", "500")
		driver.hears(500*ms, positiveHz)
		leader.hangUp()
		time.Sleep(time.Second)
		r.crash(100 * ms)
		r.dial("controller1", "500")
		driver.hearsNo(2*beepCycle, positiveHz)
		r.dial("leader", "500")
		driver.hears(500*ms, positiveHz)
	})
}

func TestAVCByKeyBetweenTwoUsers(t *testing.T) {
	connect := func(r *rig) (leader, shunter *phone) {
		shunter, leader = r.registered("shunter1"), r.newPhone("leader", testphone.Behaviour{})
		call := leader.rings("shunter1")
		shunter.picksUp(shunter.gets(20*ms, "INVITE"))
		leader.ends(call, 200)
		settle(leader, shunter)
		return leader, shunter
	}
	t.Run("allowed", func(t *testing.T) {
		everywhere(t, demoWith()+"calls: {avc: {mode: positive}}\n", func(r *rig) {
			leader, shunter := connect(r)
			leader.Press("59")
			r.within(500*ms, "keys that mean nothing yet are passed on", func() bool { return shunter.Keys() == "59" })
			require(r, "a cue before anybody asked", leader.findCue(config.CueNotAssured), false)
			leader.asks("7", config.CueAVCStarted)
			shunter.hears(beepCycle, positiveHz)
			shunter.asks("9", config.CueDenied)
			shunter.lose(1, 0)
			leader.hears(450*ms, warningHz)
			shunter.lose(0, 0)
			leader.asks("9", config.CueAVCStopped)
			leader.Press("1")
			r.within(500*ms, "AVC's own keys are not passed on", func() bool { return shunter.Keys() == "591" })
			if r.network != nil {
				leader.getsNoCue(12*time.Second, config.CueNotAssured)
			}
		})
	})
	t.Run("not allowed", func(t *testing.T) {
		simulated(t, demo, func(r *rig) {
			leader, shunter := connect(r)
			leader.Press("7")
			shunter.hearsNo(beepCycle, positiveHz)
			require(r, "the keys passed on", shunter.Keys(), "7")
		})
	})
	t.Run("not with a stranger beyond a trunk", func(t *testing.T) {
		a, _, yaml := gateways("check_every: 0s\n    ends_dead_legs: true")
		simulated(t, yaml+"calls: {avc: {mode: positive}}\n", func(r *rig) {
			desk, stranger := r.registered("controller1"), r.gateway(a, "017012345")
			call := stranger.rings("71000101")
			desk.picksUp(desk.gets(20*ms, "INVITE"))
			stranger.ends(call, 200)
			settle(desk, stranger)
			desk.Press("7")
			stranger.hearsNo(beepCycle, positiveHz)
			require(r, "the keys passed on", stranger.Keys(), "7")
		})
	})
}

func TestWhoeverStartsAVCThroughTheAPIMayStopIt(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, avc: {mode: positive, start: manual, may_stop: [user:controller3, user:leader]}}"), func(r *rig) {
		driver, leader := r.dial("driver1", "1"), r.dial("leader", "1")
		settle(driver, leader)
		commands := fmt.Sprint("POST /calls/", r.onlyCall().ID, "/commands")
		command := func(status int, as, action string) {
			r.Helper()
			r.api(status, as, commands, `{"action": "`+action+`_avc"}`)
		}
		for _, stopper := range []string{"controller1", "controller3", "leader", "admin"} {
			command(204, "controller1", "start")
			command(403, "controller2", "stop")
			command(403, "driver1", "stop")
			command(204, stopper, "stop")
		}
		r.awaitLog(0, "avc.stopped", "name=leader")
		command(204, "driver1", "start")
		command(403, "controller1", "stop")
		command(204, "driver1", "stop")

		command(204, "controller2", "start")
		driver.hears(1100*ms, positiveHz)
		time.Sleep(time.Second)
		r.crash(100 * ms)
		r.awaitLog(time.Second, "call.resumed")
		command(403, "controller1", "stop")
		command(204, "controller2", "stop")
	})
}

func TestAWithheldVoiceIsNeverGood(t *testing.T) {
	for mode, warned := range map[string]bool{"positive": false, "negative": true} {
		t.Run(mode, func(t *testing.T) {
			everywhere(t, demoWith("{number: 1, guests: true, floor: {talkers: 1}, avc: {mode: "+mode+"}}"), func(r *rig) {
				driver, shunter := r.assured("1")
				shunter.speak(voiceD)
				driver.hears(200*ms, warningHz)
				r.awaitLog(0, "avc.broken", "name=shunter", " cause=voice_withheld")
				driver.hearsNo(beepCycle, positiveHz, voiceD)
				require(r, "the state", r.onlyCall().AVC.State, "broken")
				shunter.Press("1")
				driver.hears(300*ms, voiceD)
				r.awaitAssurance(3 * time.Second)
				require(r, "the warning waits for keys", r.onlyCall().AVC.Warning, warned)
			})
		})
	}
}

// shuntingTeam returns once the leader's time to talk first is over.
func (r *rig) shuntingTeam(background audiotest.Signal, names ...string) (phones []*phone) {
	r.Helper()
	for i, name := range names {
		p := r.newPhone(name, testphone.Behaviour{})
		p.Say(func(at int) float64 { return background(at + 9001*i) })
		phones = append(phones, p.dial("500"))
	}
	time.Sleep(5200 * ms)
	r.awaitAssurance(0)
	return phones
}

func TestTheLeaderIsHeardOverTwoTalkers(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		team := r.shuntingTeam(audiotest.Silence, "driver1", "shunter1", "shunter2", "leader")
		driver, leader := team[0], team[3]
		team[1].speak(voiceA)
		team[2].speak(voiceB)
		driver.hears(300*ms, voiceA, voiceB)
		leader.speak(voiceD)
		driver.hears(100*ms, voiceD)
		driver.hears(400*ms, warningHz) // now another's voice is withheld
	})
}

func TestAFreePlaceCarriesTheLoudestSupervisedStream(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		// A steady whine is no speech to the VAD, as a voice in heavy noise may not be.
		whine := func(p *phone, hz, level float64) { p.Say(audiotest.Sine(hz, level)) }
		team := r.shuntingTeam(audiotest.Silence, "driver1", "shunter1", "shunter2", "leader")
		whine(team[1], voiceA, -10)
		whine(team[2], voiceB, -18)
		r.within(5*time.Second, "nobody holds the floor", func() bool { return r.logged("floor.released") == 2 })
		team[0].hears(100*ms, voiceA, voiceB)
		team[3].speak(voiceD)
		team[0].hears(100*ms, voiceD)
		team[0].stopsHearing(45*ms, time.Second, voiceB) // the limit of two holds
		team[0].hears(100*ms, voiceA)
	})
}

func TestAFreePlaceCarriesNobodyWhoMayNotTalk(t *testing.T) {
	room := "{number: 1, guests: true, floor: {talkers: 2, by_voice: true, listen_only: user:driver2}, avc: {mode: positive}}"
	simulated(t, demoWith(room), func(r *rig) {
		driver, listener := r.dial("driver1", "1"), r.dial("driver2", "1")
		r.awaitAssurance(time.Second)
		late := r.dial("late", "1")
		listener.Say(audiotest.Sine(voiceA, -12))
		late.Say(audiotest.Sine(voiceB, -12))
		time.Sleep(5 * time.Second)
		driver.hearsNo(time.Second, voiceA, voiceB)
	})
}

func TestCheckSaysWhatTheStricterDefaultsChange(t *testing.T) {
	t.Parallel()
	check := func(yaml string) string {
		return string(must(railbridge(t, "check", writeFile(t, t.TempDir(), "railway.yaml", yaml)).Output()))
	}
	const railway = "version: 1\ntrunks: [{name: gsmr, address: '127.0.0.2:5060'%s}]\nrooms:\n  - {number: 1}\n  - {number: 2, %savc: {mode: negative, %s}}\n"
	changed := check(fmt.Sprintf(railway, "", "", "remind_every: 5s"))
	if !holdsAll(changed, []string{"room 2: voice_detection, ping_every, longest_delay, quiet_timeout, check_streams, restart_with, warn_on_join.", "trunk gsmr: ends_dead_legs"}) {
		t.Errorf("check said:\n%s", changed)
	}
	if settled := check(fmt.Sprintf(railway, ", ends_dead_legs: false", "voice_detection: level, ", firstReleaseAVC)); strings.Contains(settled, "stricter") {
		t.Errorf("check said:\n%s", settled)
	}
}
