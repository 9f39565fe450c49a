package e2e

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/testphone"
)

// crash lets what nobody waits for be saved, and then kills the bridge for a while.
func (r *rig) crash(gap time.Duration) {
	r.Helper()
	time.Sleep(100 * ms)
	r.api(204, "admin", "DELETE /session", nil) // any change waits until all before it is saved
	r.kill()
	time.Sleep(gap)
	r.restart()
}

func (p *phone) getsNoRequest(since time.Time) {
	p.rig.Helper()
	for _, message := range p.Received("") {
		if message.At.After(since) && !strings.HasPrefix(message.String(), "SIP/2.0") {
			p.rig.Fatalf("%s got:\n%s", p.User, message)
		}
	}
}

func TestAConferenceKeepsItsTalkerQueueAndRecordingThroughAKill(t *testing.T) {
	everywhere(t, demoBut("  - number: 501\n", "  - number: 501\n    record: true\n"), func(r *rig) {
		first, second, third := r.talking("driver1", "501", voiceA), r.talking("guest", "501", voiceB), r.talking("driver2", "501", voiceC)
		time.Sleep(2 * time.Second) // for the cues of their joining
		first.asks("1", config.CueGranted)
		third.asks("1", config.CueQueued)
		second.asks("1", config.CueQueued)
		r.within(600*ms, "the recording is on the disk", func() bool { return len(get[[]store.Recording](r, "admin", "/recordings")) == 1 })
		before, killed := r.onlyCall(), time.Now()
		r.crash(700 * ms)
		second.hears(300*ms, voiceA)
		second.hearsNo(500*ms, voiceC)
		after := r.onlyCall()
		require(r, "the call", fmt.Sprint(after.ID, after.Floor.Talkers, after.Floor.Waiting, after.Recording, after.Started.UnixMilli()),
			fmt.Sprint(before.ID, before.Floor.Talkers, before.Floor.Waiting, before.Recording, before.Started.UnixMilli()))
		for _, p := range []*phone{first, second, third} {
			p.getsNoRequest(killed)
		}

		second.reinvite()
		first.hangUp()
		second.hears(400*ms, voiceC)
		r.api(204, "admin", fmt.Sprint("DELETE /calls/", after.ID), nil)
		second.gets(20*ms, "BYE")
		recording := r.recorded("user=driver1", store.Incomplete)
		gap, pcm := r.entry(r.journalOf(recording.ID), "recording.gap"), r.audioOf(r.api(200, "admin", "GET /recordings/"+recording.ID+"/audio", nil).body)
		require(r, "the voice after the gap", loudest(pcm[audiotest.Samples(time.Duration(gap.At)*ms):], voiceA) > audible, true)
	})
}

func TestAVCFailsInTheGapAndSaysSo(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		positive, deaf := r.assured("510")
		negative, _ := r.reporting("leader", "511"), r.reporting("shunter1", "511")
		r.awaitLog(time.Second, "avc.supervised", "name=shunter1")
		r.within(2*time.Second, "the downlinks are supervised", func() bool { return r.logged("avc.link_changed", "downlink.state=good") >= 4 })
		positive.hears(beepCycle, positiveHz)
		deaf.Change(func(b *testphone.Behaviour) { b.ReportEvery = 0 })
		r.crash(50 * ms)
		negative.hears(100*ms, warningHz)
		r.awaitLog(0, "avc.broken", "number=510", "cause=bridge_restarted")

		// Its audio is back, but nothing shows yet that it hears us.
		positive.hearsNo(4*time.Second, positiveHz)
		deaf.Change(func(b *testphone.Behaviour) { b.ReportEvery = 200 * ms })
		positive.hears(3*time.Second, positiveHz)
	})
}

func TestRegistrationsRolesPositionsAndDialogsOfOursOutliveARestart(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		desk, other := r.registered("controller2"), r.newPhone("driver2", testphone.Behaviour{})
		other.registersAs(200, "20999901")
		r.moveTo("driver1", 50.1)
		driver := r.callsControllers("driver1", "1200", desk)
		sequences := []uint32{desk.gets(0, "INVITE").CSeq().SeqNo}
		for range 2 {
			r.crash(100 * ms)
			hearEachOther(driver, desk)
			r.moveTo("driver1", 50.11+float64(len(sequences))/100)
			r.within(1100*ms, "the desk is told the place", func() bool {
				updates := desk.Received("UPDATE")
				return len(updates) > 0 && updates[len(updates)-1].CSeq().SeqNo > sequences[len(sequences)-1]+1000
			})
			sequences = append(sequences, desk.gets(0, "UPDATE").CSeq().SeqNo)
		}
		driver.isRefusedHold()
		driver.hangUp()
		require(r, "the BYE's CSeq is new", desk.gets(20*ms, "BYE").CSeq().SeqNo > slices.Max(sequences), true)
		r.newPhone("leader", testphone.Behaviour{}).rings("20999901")
		other.invited(20 * ms)
	})
}

func TestAnEmergencyKeepsItsMembersAndUnreadMessages(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		caller, driver, desk := r.northernEmergency()
		path := "/alerts/" + r.alert().ID
		r.api(201, "controller1", "POST "+path+"/messages", `{"text": "Stop"}`)
		r.api(201, "controller1", "POST "+path+"/attachments?name=a.txt", []byte("plain words"))
		r.awaitReceipts(100*ms, "admin", 1, "driver1 delivered, driver2 delivered")
		r.api(200, "driver2", "PUT "+path+"/messages/1/read", nil)
		r.crash(300 * ms)
		hearEachOther(caller, desk)
		r.awaitMembers(100*ms, "controller1 connected, driver1 connected, driver2 connected")
		r.awaitReceipts(0, "admin", 1, "driver1 delivered, driver2 read")
		require(r, "the attachment", string(r.api(200, "driver1", "GET "+path+"/messages/2/attachment", nil).body), "plain words")
		require(r, "the next id", decode[alert.Message](r.api(201, "driver1", "POST "+path+"/messages", `{"text": "Standing"}`)).ID, 3)

		driver.hangUp()
		driver.answers(2 * time.Second)
		r.api(204, "controller1", "DELETE "+path, nil)
		caller.gets(20*ms, "BYE", "ended the alert")
		r.crash(0)
		require(r, "alerts and calls", len(get[[]bridge.AlertView](r, "admin", "/alerts"))+len(get[[]bridge.CallView](r, "admin", "/calls")), 0)
	})
}

func TestAnAlertOutlastsAnOrderlyStopAndALongGap(t *testing.T) {
	for _, stop := range []string{"shutdown", "kill"} {
		simulated(t, demo, func(r *rig) {
			_, driver, desk := r.northernEmergency()
			r.texts(200, "driver1", "text/plain", "Stop")
			map[string]func(){"shutdown": r.shutdown, "kill": r.kill}[stop]()
			driver.lose(1, 1)
			time.Sleep(5 * time.Minute)
			r.restart()
			desk.answers(20*ms, "EMERGENCY north")
			driver.answers(20 * ms)
			require(r, "messages", r.alert().Messages, 1)
		})
	}
}

func TestLegsThatWentAwayOrWereRingingAreCleared(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		stays, vanishes, leaves := r.dial("a", "8000"), r.dial("b", "8000"), r.dial("c", "8000")
		desk, driver := r.registered("controller1"), r.newPhone("driver1", testphone.Behaviour{})
		ringing := driver.rings("1200")
		invite := desk.invited(20 * ms)
		desk.Respond(invite, 180, "")
		time.Sleep(100 * ms)
		r.kill()
		vanishes.lose(1, 1)
		vanishes.IgnoreRequests()
		bye := leaves.Send(testphone.Request{Method: "BYE"})
		time.Sleep(400 * ms)
		r.restart()

		leaves.expect(200, bye)
		driver.ends(ringing, 503, "call again")
		desk.gets(20*ms, "CANCEL")
		desk.Respond(invite, 200, desk.offer()) // it was picked up at that moment
		desk.gets(20*ms, "BYE")
		vanishes.Respond(vanishes.gets(3*time.Second, "OPTIONS"), 481, "")
		r.within(20*ms, "one leg is left", func() bool { return r.metric("railbridge_legs") == 1 })
		stays.getsNoRequest(time.Time{})
	})
}

func TestAGuestStillNeedsThePINAfterARestart(t *testing.T) {
	simulated(t, demoWith("{number: 1, guests: true, pin: 0815}"), func(r *rig) {
		r.dial("driver1", "1")
		guest := r.newPhone("guest", testphone.Behaviour{})
		guest.expect(200, testphone.Request{Method: "INVITE", Number: "1", Body: guest.offer()})
		r.crash(0)
		guest.expect(403, subscribe("1"))
	})
}

func TestAKillJustAfterARedialKeepsTheNewLeg(t *testing.T) {
	for range 6 { // the legs' keys are random
		simulated(t, demo, func(r *rig) {
			_, old, desk := r.northernEmergency()
			time.Sleep(time.Second)
			old.lose(1, 1)
			again := r.dial("driver2", "299")
			r.kill()
			killed := time.Now()
			r.restart()
			hearEachOther(again, desk)
			again.getsNoRequest(killed)
		})
	}
}

func TestAMoveThatThePhoneMissedIsRepeatedAfterASecondRestart(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		p := r.dial("guest", "8000")
		r.settings.Listen.RTPPorts = config.PortRange{First: 30000, Last: 30099}
		r.crash(0)
		missed := p.gets(20*ms, "INVITE").CSeq().SeqNo
		r.crash(0)
		r.within(20*ms, "another re-INVITE", func() bool { return p.gets(0, "INVITE").CSeq().SeqNo > missed })
		p.Respond(p.gets(0, "INVITE"), 200, p.offer())
		r.crash(0)
		restarted := time.Now()
		time.Sleep(time.Second)
		p.getsNoRequest(restarted.Add(-1))
	})
}

func TestADamagedCallIsHungUpAndTheBridgeStarts(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver := r.callsControllers("driver1", "1200", r.registered("controller1"))
		time.Sleep(100 * ms)
		r.kill()
		data := must(store.Open(r.data))
		entries := must(data.State())
		for i, e := range entries {
			entries[i].Value = []byte(strings.Replace(string(e.Value), `"Controllers":`, `"Cpntrollers":`, 1))
		}
		require(r, "damaging it", errors.Join(data.SaveState(entries), data.Close()), nil)
		r.restart()
		driver.gets(20*ms, "BYE", "damaged")
	})
}

func TestAPhoneBehindNATAndARadioCarryOn(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		hidden := r.newPhone("hidden", testphone.Behaviour{})
		hidden.call(testphone.Request{Number: "501", Body: testphone.Offer(netip.MustParseAddrPort("127.0.0.9:4000"), "0")})
		talker := r.radio("driver1", "501", "mc_queueing")
		talker.requests(0, mcpt.Granted)
		talker.speak(voiceA)
		hidden.hears(300*ms, voiceA)
		hidden.Pause()
		idles := talker.count(mcpt.Idle)
		r.crash(200 * ms)
		hidden.hears(300*ms, voiceA)
		require(r, "Idle messages", talker.count(mcpt.Idle), idles)
	})
}

func TestACallWhoseNumberIsGoneIsHungUpWithTheReason(t *testing.T) {
	simulated(t, demoWith("{number: 1, guests: true}"), func(r *rig) {
		p := r.dial("guest", "1")
		r.settings = defaults
		r.crash(0)
		p.gets(20*ms, "BYE", "no longer configured")
	})
}

func TestBaresipKeepsItsSRTPThroughAKillAndNoKeyIsStoredInTheClear(t *testing.T) {
	need(t, "baresip", "baresip-core")
	t.Parallel()
	r := startBinary(t, demo)
	const key = "a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tr"
	r.newPhone("other", testphone.Behaviour{}).dial("8001", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+key)
	softphone := r.softphone("<sip:soft@"+r.addr.String()+">;regint=0;mediaenc=srtp-mand;audio_codecs=PCMA", "", audiotest.Rate, audiotest.Sine(voiceB, -12).Render(0, 60*audiotest.Rate))
	softphone.command("/dial sip:8000@" + r.addr.String())
	r.awaitLog(0, "member.joined", "name=soft", "srtp=true")
	driver := r.dial("driver1", "8000")
	driver.hears(0, voiceB)
	r.crash(300 * ms)
	driver.hears(0, voiceB)
	driver.Say(audiotest.Sine(voiceA, -12))
	softphone.hears(8000, voiceA)
	for _, path := range must(filepath.Glob(r.data + "/railbridge.db*")) {
		require(r, "a key in "+path, regexp.MustCompile(key+"|inline:").Match(must(os.ReadFile(path))), false)
	}
	softphone.command("/hangup")
	r.awaitLog(0, "member.left", "name=soft", "the caller hung up")
}
