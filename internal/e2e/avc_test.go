package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

// beepCycle is a little more than the positive tone's cadence.
const beepCycle = 3200 * ms

// reporting dials with RTCP every second.
func (r *rig) reporting(name, number string) *phone {
	r.Helper()
	return r.newPhone(name, testphone.Behaviour{ReportEvery: time.Second}).dial(number)
}

// assured returns a pair whom AVC assures.
func (r *rig) assured(number string) (driver, shunter *phone) {
	r.Helper()
	driver, shunter = r.reporting("driver", number), r.reporting("shunter", number)
	r.within(1200*ms, "AVC assures "+number, func() bool { return r.callTo(number).AVC.State == "assured" })
	return driver, shunter
}

func (r *rig) awaitAssurance(limit time.Duration) {
	r.Helper()
	r.within(limit, "AVC assures the call", func() bool { return r.onlyCall().AVC.State == "assured" })
}

func TestThePositiveToneEndsInMidBeepAndReturnsAfterTwoGoodSeconds(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver := r.dial("driver", "510")
		driver.hearsNo(time.Second, positiveHz) // one member is no link
		shunter := r.dial("shunter", "510")
		driver.hears(300*ms, positiveHz)
		shunter.lose(1, 0)
		driver.stopsHearing(430*ms, beepCycle, positiveHz)
		shunter.heardNo(time.Now().Add(-2*time.Second), positiveHz)
		r.awaitLog(0, "level=WARN", "avc.broken", "name=shunter", "cause=audio_stopped")

		mended := time.Now()
		shunter.lose(0, 0)
		driver.hears(2100*ms, positiveHz)
		if took := time.Since(mended); took < 2*time.Second {
			r.Errorf("the tone returned after %v", took)
		}
	})
}

func TestThePositiveToneHasItsPitchLevelAndCadence(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, shunter := r.assured("510")
		shunter.getsCue(500*ms, config.CueAVCStarted)
		time.Sleep(time.Minute)
		var cadence strings.Builder
		for _, packet := range driver.Packets(driver.answered) {
			level := audiotest.Level(packet.PCM(), positiveHz)
			cadence.WriteByte(map[bool]byte{true: '#', false: '.'}[-15.5 < level && level < -14.5])
		}
		if want := strings.Repeat(strings.Repeat("#", 50)+strings.Repeat(".", 100), 19); !strings.Contains(cadence.String(), want) {
			r.Errorf("cadence %s", &cadence)
		}
	})
}

func TestSpeechSuppressesTheToneButNoiseDoesNot(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver := r.newPhone("driver", testphone.Behaviour{})
		driver.Say(cabNoise(r))
		driver.dial("510")
		shunter := r.dial("shunter", "510")
		shunter.hears(300*ms, positiveHz)
		shunter.speak(voiceD)
		driver.stopsHearing(45*ms, beepCycle, positiveHz)
		shunter.heardNo(time.Now().Add(-2*time.Second), positiveHz)
		shunter.hush()
		driver.hears(800*ms, positiveHz)
	})
}

func TestAProfileCanLetTheToneSoundOverAGatedVoice(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, floor: {talkers: 1}, avc: {mode: positive, withheld_voice: ignore}}"), func(r *rig) {
		driver, shunter := r.assured("1")
		shunter.speak(voiceD)
		time.Sleep(time.Second)
		driver.hears(beepCycle, positiveHz)
		shunter.Press("1")
		driver.stopsHearing(300*ms, beepCycle, positiveHz)
	})
}

func TestTheWarningSoundsOverSpeechUntilAllWhoRemainAcknowledge(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, avc: {mode: negative, joiners: supervise}}"), func(r *rig) {
		driver, shunter := r.assured("1")
		leader := r.talking("third", "1", voiceA)
		driver.hearsNo(time.Second, warningHz, otherWarningHz, positiveHz)
		shunter.lose(1, 0)
		driver.hears(450*ms, warningHz)
		driver.hears(500*ms, otherWarningHz, voiceA)
		shunter.hears(500*ms, warningHz) // its downlink works

		driver.Press("5")
		r.awaitLog(45*ms, "avc.acknowledged", "name=driver")
		time.Sleep(time.Second)
		driver.hears(500*ms, warningHz)
		leader.Press("5")
		driver.stopsHearing(45*ms, time.Second, warningHz)
		driver.hears(300*ms, voiceA)

		shunter.lose(0, 0)
		r.awaitLog(5*time.Second, "avc.restored")
		shunter.lose(1, 0) // a new fault needs new acknowledgements
		driver.hears(450*ms, warningHz)
		leader.Press("5")
		time.Sleep(time.Second)
		driver.hears(500*ms, warningHz)
	})
}

func TestEachKindOfFaultIsToldInTime(t *testing.T) {
	change := func(change func(*testphone.Behaviour)) func(*phone) { return func(p *phone) { p.Change(change) } }
	for cause, c := range map[string]struct {
		fault func(*phone)
		limit time.Duration
	}{
		"audio_stopped":         {change(func(b *testphone.Behaviour) { b.Mute = true }), 450 * ms}, // its RTCP goes on
		"unplayable":            {change(func(b *testphone.Behaviour) { b.PayloadType = 18 }), 450 * ms},
		"loss":                  {func(p *phone) { p.lose(0.5, 0) }, 2 * time.Second},
		"reported_loss":         {func(p *phone) { p.lose(0, 0.6) }, 2100 * ms},
		"not_arriving":          {func(p *phone) { p.lose(0, 1) }, 2100 * ms},
		"reports_stopped":       {change(func(b *testphone.Behaviour) { b.ReportEvery = 0 }), 6050 * ms},
		"on_hold":               {func(p *phone) { p.reinvite("a=sendonly") }, 45 * ms},
		"signs_of_life_stopped": {func(p *phone) { p.allowPauses(); p.Pause(); p.lose(1, 0) }, 3050 * ms},
	} {
		t.Run(cause, func(t *testing.T) {
			everywhere(t, demo, func(r *rig) {
				driver, shunter := r.assured("511")
				time.Sleep(time.Until(shunter.answered.Add(3010 * ms))) // just after a report: the worst moment
				driver.heardNo(driver.answered, warningHz)
				c.fault(shunter)
				driver.hears(c.limit, warningHz)
				r.awaitLog(0, "avc.broken", "name=shunter", " cause="+cause+" ")
			})
		})
	}
}

func TestALinkIsGoodAgainAfterEachKindOfOutage(t *testing.T) {
	for name, c := range map[string]struct {
		cut, mend func(*phone)
		limit     time.Duration
	}{
		"both ways": {func(p *phone) { p.lose(1, 1) }, func(p *phone) { p.lose(0, 0) }, 3100 * ms}, // it owes a report first
		"downlink":  {func(p *phone) { p.lose(0, 1) }, func(p *phone) { p.lose(0, 0) }, 3100 * ms},
		"loss":      {func(p *phone) { p.lose(0.5, 0) }, func(p *phone) { p.lose(0, 0) }, 3600 * ms}, // the loss takes 1.5 s to age
		"hold":      {func(p *phone) { p.reinvite("a=inactive") }, func(p *phone) { p.reinvite() }, 2100 * ms},
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, demo, func(r *rig) {
				driver, shunter := r.assured("510")
				time.Sleep(5 * time.Second)
				c.cut(shunter)
				driver.stopsHearing(2100*ms, 10*time.Second, positiveHz)
				c.mend(shunter)
				driver.hears(c.limit, positiveHz)
				time.Sleep(20 * time.Second)
				require(r, "breaks", r.logged("avc.broken"), 1)
			})
		})
	}
}

func TestAQuietLinkIsNotABrokenOne(t *testing.T) {
	room := "{number: 1, guests: true, floor: {talkers: 1}, avc: {mode: negative, joiners: supervise}}"
	simulated(t, demoWith(room), func(r *rig) {
		driver, quiet := r.assured("1")
		ptt := r.radio("ptt", "1", "")
		ptt.Change(func(b *testphone.Behaviour) { b.Mute, b.ReportEvery = true, time.Second })
		driver.Press(strings.Repeat("*#", 10)) // 2.4 s of key events and no audio
		quiet.allowPauses()
		quiet.Pause()
		time.Sleep(30 * time.Second)
		ptt.requests(0, mcpt.Granted)
		time.Sleep(time.Second) // it is slow to begin
		ptt.Change(func(b *testphone.Behaviour) { b.Mute = false })
		time.Sleep(time.Second)
		driver.heardNo(driver.answered, warningHz)

		ptt.lose(1, 0) // while it talks, it is a continuous sender
		driver.hears(450*ms, warningHz)
	})
}

func TestAMemberWhoLeavesStopsAVCUntilItIsInvokedAgain(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, _ := r.assured("500")
		third := r.dial("third", "500") // 500 takes in each joiner
		third.hears(300*ms, positiveHz)
		settle(driver)
		third.hangUp()
		driver.stopsHearing(25*ms, beepCycle, positiveHz)
		driver.getsCue(0, config.CueAVCStopped)
		driver.Press("7")
		driver.hears(60*ms, positiveHz)
	})
}

func TestAMemberWhoLeavesStartsTheWarning(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, shunter := r.assured("511")
		shunter.hangUp()
		driver.hears(25*ms, warningHz)
		r.awaitLog(0, "avc.stopped", "name=shunter", "cause=member_left")
		driver.Press("5")
		driver.stopsHearing(45*ms, time.Second, warningHz)
	})
}

func TestALateJoinerCountsOnlyOnceTheInitiatorExtendsAVC(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, shunter := r.assured("510")
		settle(driver, shunter)
		late := r.dial("late", "510")
		driver.getsCue(800*ms, config.CueUnsupervised)
		late.lose(1, 0)
		time.Sleep(time.Second)
		driver.hears(beepCycle, positiveHz)
		driver.asks("8", config.CueAVCFailed) // not onto a broken link
		late.lose(0, 0)
		shunter.asks("8", config.CueDenied)
		late.heardNo(late.answered, positiveHz) // nobody vouches for its link

		driver.Press("8")
		late.hears(beepCycle, positiveHz)
		late.lose(1, 0)
		driver.stopsHearing(430*ms, beepCycle, positiveHz)
	})
}

func TestManualAVCIsStoppedOnlyByItsInvoker(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, shunter := r.dial("driver", "512"), r.dial("shunter", "512")
		settle(driver, shunter)
		driver.heardNo(driver.answered, positiveHz)
		shunter.asks("7", config.CueAVCStarted)
		driver.getsCue(0, config.CueAVCStarted)
		driver.asks("9", config.CueDenied)
		driver.hears(beepCycle, positiveHz)
		shunter.asks("9", config.CueAVCStopped)
		driver.getsCue(0, config.CueAVCStopped)
		driver.hearsNo(beepCycle, positiveHz)
	})
}

func TestOnlyTheEntitledInvokeAVC(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, avc: {mode: positive, start: manual, invokers: user:leader}}"), func(r *rig) {
		guest, leader := r.dial("guest", "1"), r.dial("leader", "1")
		settle(guest, leader)
		guest.asks("7", config.CueDenied)
		leader.asks("7", config.CueAVCStarted)
	})
}

func TestConfirmationByKeyOrSpeechKeepsAVCGoing(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, shunter := r.dial("driver", "512"), r.dial("shunter", "512")
		settle(driver, shunter)
		driver.Press("7")
		for range 3 {
			driver.getsCue(16*time.Second, config.CueTimeNearlyUp)
			driver.Press("5")
			shunter.speak(voiceA)
			time.Sleep(300 * ms)
			shunter.hush()
		}
		time.Sleep(15 * time.Second)
		driver.Press("5")
		driver.hears(beepCycle, positiveHz)
		r.awaitLog(5100*ms, "avc.stopped", "name=shunter", "cause=not_confirmed")
		driver.stopsHearing(25*ms, beepCycle, positiveHz)
	})
}

func TestAMissedConfirmationStartsTheWarning(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, avc: {mode: negative, confirm_every: 2s}}"), func(r *rig) {
		driver, _ := r.assured("1")
		driver.hears(2050*ms, warningHz)
		r.awaitLog(0, "avc.stopped", "cause=not_confirmed")
	})
}

func TestAProfileCanAskForANewInvocationAfterABreak(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, avc: {mode: positive, after_break: stop}}"), func(r *rig) {
		driver, shunter := r.assured("1")
		shunter.lose(1, 0)
		r.awaitLog(430*ms, "avc.stopped", "cause=audio_stopped")
		shunter.lose(0, 0)
		driver.stopsHearing(25*ms, 4*time.Second, positiveHz)
		driver.Press("7")
		driver.hears(60*ms, positiveHz)
	})
}

func TestALegThatCannotMeetTheProfileFailsTheInvocation(t *testing.T) {
	strict := demoWith("{number: 1, guests: true, avc: {mode: positive, require_downlink: true, longest_detection: 3s}}")
	for cause, every := range map[string]time.Duration{"no_reports": 0, "detection_too_slow": 5 * time.Second} {
		simulated(t, strict, func(r *rig) {
			driver := r.newPhone("driver", testphone.Behaviour{ReportEvery: 250 * ms}).dial("1")
			r.newPhone("shunter", testphone.Behaviour{ReportEvery: every}).dial("1")
			driver.getsCue(17*time.Second, config.CueAVCFailed)
			r.awaitLog(0, "avc.start_failed", "name=shunter", "cause="+cause)
			driver.asks("7", config.CueAVCFailed)
			driver.heardNo(driver.answered, positiveHz)
		})
	}
	everywhere(t, strict, func(r *rig) {
		driver := r.newPhone("driver", testphone.Behaviour{ReportEvery: 250 * ms}).dial("1")
		require(r, "the answer asks for frequent RTCP", strings.Contains(driver.answer, "b=RS:4500\r\nb=RR:4500\r\n"), true)
		r.newPhone("shunter", testphone.Behaviour{ReportEvery: 250 * ms}).dial("1")
		driver.hears(time.Second, positiveHz)
		require(r, "the time to find a break of the RTP alone", r.onlyCall().Members[1].AVC.Downlink.StreamDetectionMS, 2000)
	})
}

func TestTheLogSaysWhichDirectionsAreSupervised(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		r.dial("driver", "510")
		r.dial("shunter", "510")
		r.awaitLog(45*ms, "avc.link_changed", "name=shunter", "uplink.state=good", "uplink.detection_ms=400", "downlink.state=unsupervised", "mos=4.4")
		r.awaitLog(300*ms, "avc.link_changed", "name=shunter", "downlink.state=good downlink.detection_ms=1000 downlink.evidence=pings downlink.reach=phone")
	})
}

func TestAVCEndsWithTheCall(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, _ := r.assured("511")
		r.dial("controller1", "511").Press("***")
		r.awaitLog(400*ms, "call.ended")
		require(r, "stops", r.logged("avc.stopped"), 1)
		driver.heardNo(driver.answered, warningHz) // an ordered end is no fault
		r.dial("next", "511").hearsNo(time.Second, warningHz)
	})
}
