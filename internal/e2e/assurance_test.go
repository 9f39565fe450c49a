package e2e

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

// These scenarios hold the promise that the tone is true, on phones that report as seldom as real ones.

var ordinary = testphone.Behaviour{ReportEvery: 5 * time.Second, SSRC: 7}

// firstReleaseAVC has every setting that gives AVC back as it was released.
const firstReleaseAVC = `ping_every: 0s, longest_delay: 0s, quiet_timeout: 0s, check_streams: false, withheld_voice: ignore, fill_places: false,
      restart_with: anyone, break_warning: 0s, warn_on_join: false, remind_every: 0s`

// allowPauses negotiates comfort noise.
func (p *phone) allowPauses() {
	p.rig.Helper()
	p.expect(200, testphone.Request{Method: "INVITE", Body: testphone.Offer(p.Addr(), "0 13", fmt.Sprint("a=rtcp:", p.ReportPort()))})
}

// rewriting changes a copy of each RTP header, and lets the packet through if change says so.
func rewriting(change func(header []byte) bool) impairment {
	return impairment{of: rtpPackets, mangle: func(packet []byte) [][]byte {
		if change(packet) {
			return [][]byte{packet}
		}
		return nil
	}}
}

// renumbering loses three packets in five, and hides that by giving the others new numbers.
func renumbering() impairment {
	var count, next uint16
	return rewriting(func(header []byte) bool {
		if count == 0 {
			next = binary.BigEndian.Uint16(header[2:])
		}
		count++
		if count%5 >= 2 {
			return false
		}
		binary.BigEndian.PutUint16(header[2:], next)
		next++
		return true
	})
}

// looping lets two seconds pass, and then replays them for ever.
func looping() impairment {
	var loop [][]byte
	played := 0
	return impairment{of: rtpPackets, mangle: func(packet []byte) [][]byte {
		if len(loop) < 100 {
			loop = append(loop, packet)
		}
		played++
		return [][]byte{loop[(played-1)%100]}
	}}
}

func twoSources() impairment {
	return impairment{of: rtpPackets, mangle: func(packet []byte) [][]byte {
		other := slices.Clone(packet)
		other[8]++
		return [][]byte{packet, other}
	}}
}

type linkFault struct {
	cause      string
	limit      time.Duration
	begin      func(linkedPhone)
	behaviour  testphone.Behaviour
	pausesFrom time.Duration // with negotiated comfort noise, so long before the fault
}

func up(with func() impairment) func(linkedPhone) { return func(p linkedPhone) { p.up.set(with()) } }

func linkFaults() map[string]linkFault {
	const frame = 25 * ms
	upBy := func(i impairment) func(linkedPhone) { return func(p linkedPhone) { p.up.set(i) } }
	downBy := func(i impairment) func(linkedPhone) { return func(p linkedPhone) { p.down.set(i) } }
	frequent, quiet := ordinary, ordinary
	frequent.ReportEvery = 200 * ms
	quiet.ComfortEvery = 160 * ms
	// A queue that takes two packets in three adds a second of delay within three.
	return map[string]linkFault{
		"the uplink's queue grows":           {"too_late", 3*time.Second + frame, upBy(congested(allPackets)), ordinary, 0},
		"only its RTP is queued":             {"too_late", 3*time.Second + 4*frame, upBy(congested(rtpPackets)), frequent, 0},
		"the downlink's queue grows":         {"too_late", 3*time.Second + frame, downBy(congested(allPackets)), ordinary, 0},
		"only our RTP is queued":             {"too_late", 5*time.Second + 100*ms, downBy(congested(rtpPackets)), ordinary, 0},
		"the downlink is cut":                {"pings_unanswered", time.Second + frame, downBy(cut(allPackets)), ordinary, 0},
		"the downlink is cut, with no RTCP":  {"pings_unanswered", time.Second + frame, downBy(cut(allPackets)), testphone.Behaviour{}, 0},
		"a quiet phone dies":                 {"", time.Second + frame, upBy(cut(allPackets)), quiet, 2 * time.Second},
		"a quiet phone's RTP alone stops":    {"comfort_noise_stopped", time.Second + frame, upBy(cut(rtpPackets)), quiet, 2 * time.Second},
		"comfort noise was never negotiated": {"comfort_noise_stopped", time.Second + frame, func(p linkedPhone) { p.Pause() }, ordinary, 0},
		"a box renumbers what is left":       {"gaps", 3 * time.Second, up(renumbering), ordinary, 0},
		"old packets loop":                   {"looping", 4*time.Second + 3*frame, up(looping), ordinary, 0},
		"two sources are interleaved":        {"gaps", 3 * time.Second, up(twoSources), ordinary, 0},
		"jitter is beyond the buffer":        {"", 3 * time.Second, upBy(impairment{of: rtpPackets, jitter: 800 * ms}), ordinary, 0},
		"speech is sent and never comes": {"packets_unreceived", 900 * ms, func(p linkedPhone) {
			p.up.set(cut(rtpPackets))
			p.Change(func(b *testphone.Behaviour) { b.Mute = false })
		}, frequent, time.Second},
		"RTCP says BYE": {"rtcp_bye", 500 * ms, func(p linkedPhone) { p.SendRTCP(&rtcp.Goodbye{Sources: []uint32{ordinary.SSRC}}) }, ordinary, time.Second},
		"RTCP XR says that all is discarded": {"reported_discards", 100 * ms, func(p linkedPhone) {
			ours := p.Packets(time.Time{})[0].SSRC
			p.SendRTCP(&rtcp.ExtendedReport{SenderSSRC: ordinary.SSRC, Reports: []rtcp.ReportBlock{&rtcp.VoIPMetricsReportBlock{SSRC: ours, DiscardRate: 255}}})
		}, ordinary, 0},
	}
}

// prepare returns an assured pair, just after one of the shunter's reports: the worst moment.
func (f linkFault) prepare(r *rig, number string) (driver *phone, shunter linkedPhone) {
	r.Helper()
	driver, shunter = r.dial("driver", number), r.linkedPhone("shunter", f.behaviour)
	shunter.dial(number)
	if f.pausesFrom > 0 {
		shunter.allowPauses()
		time.Sleep(5*time.Second - f.pausesFrom)
		shunter.Pause()
	}
	time.Sleep(time.Until(shunter.answered.Add(5100 * ms)))
	r.awaitAssurance(0)
	driver.heardNo(driver.answered, warningHz)
	return driver, shunter
}

func TestNoBrokenLinkOfAnOrdinaryPhoneCountsAsGood(t *testing.T) {
	for name, fault := range linkFaults() {
		t.Run(name, func(t *testing.T) {
			everywhere(t, demo, func(r *rig) {
				driver, shunter := fault.prepare(r, "511")
				fault.begin(shunter)
				driver.hears(fault.limit, warningHz)
				r.awaitLog(0, "avc.broken", "name=shunter", " cause="+fault.cause)
			})
		})
	}
}

func TestTheToneStaysAwayWhileAFaultLastsAndReturnsAfterIt(t *testing.T) {
	for name, fault := range linkFaults() {
		t.Run(name, func(t *testing.T) {
			simulated(t, demo, func(r *rig) {
				driver, shunter := fault.prepare(r, "510")
				fault.begin(shunter)
				lasts := 30 * time.Second
				if fault.cause == "reported_discards" {
					lasts = 14 * time.Second // it is said only once
				}
				driver.stopsHearing(fault.limit, lasts, positiveHz)
				shunter.mend()
				shunter.Change(func(b *testphone.Behaviour) { b.Mute = false })
				driver.hears(30*time.Second, positiveHz) // a queue must drain first
				require(r, "BYEs", len(shunter.Received("BYE")), 0)
			})
		})
	}
}

func TestSettingsGiveBackWhatTheFirstReleaseCalledGood(t *testing.T) {
	room := demoWith("{number: 1, guests: true, voice_detection: level, avc: {mode: negative, " + firstReleaseAVC + "}}")
	for name, fault := range linkFaults() {
		if name == "jitter is beyond the buffer" {
			continue // this much of it also shows as loss
		}
		t.Run(name, func(t *testing.T) {
			simulated(t, room, func(r *rig) {
				driver, shunter := fault.prepare(r, "1")
				fault.begin(shunter)
				driver.hearsNo(fault.limit+time.Second, warningHz)
				require(r, "pings", len(driver.Received("OPTIONS")), 0)
			})
		})
	}
}

func TestADeafPhoneGetsNobodyATone(t *testing.T) {
	for name, c := range map[string]struct {
		behaviour testphone.Behaviour
		deaf      traffic
		cause     string
	}{
		"to everything":   {testphone.Behaviour{}, allPackets, "pings_unanswered"},
		"to the RTP only": {ordinary, mediaPackets, "not_arriving"},
	} {
		t.Run(name, func(t *testing.T) {
			everywhere(t, demo, func(r *rig) {
				shunter := r.linkedPhone("shunter", c.behaviour)
				shunter.down.set(cut(mediaPackets))
				shunter.dial("510")
				shunter.down.set(cut(c.deaf))
				driver := r.dial("driver", "510")
				r.awaitLog(5100*ms, "avc.broken", "name=shunter", " cause="+c.cause)
				time.Sleep(beepCycle)
				driver.heardNo(driver.answered, positiveHz)
				shunter.mend()
				driver.hears(7100*ms, positiveHz)
			})
		})
	}
}

func TestOnlySupervisedLegsWithoutFasterEvidenceArePinged(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		slow := r.newPhone("slow", ordinary).dial("510")
		fast := r.newPhone("fast", testphone.Behaviour{ReportEvery: 200 * ms}).dial("510")
		r.awaitAssurance(5100 * ms)
		late, open := r.dial("late", "510"), r.dial("open", "8000")
		pings := func() (counts []int) {
			for _, p := range []*phone{slow, fast, late, open} {
				counts = append(counts, len(p.Received("OPTIONS")))
			}
			return counts
		}
		before := pings()
		time.Sleep(10 * time.Second)
		after := pings()
		if sent := after[0] - before[0]; sent < 36 || sent > 40 || after[1] != before[1] || after[2]+after[3] > 0 {
			t.Errorf("pings in 10 s: from %v to %v", before, after)
		}
		var evidence []string
		for _, m := range r.callTo("510").Members {
			evidence = append(evidence, fmt.Sprint(m.AVC.Uplink.Evidence, " ", m.AVC.Downlink.Evidence, " ", m.AVC.Downlink.Reach))
		}
		require(r, "the evidence", fmt.Sprintf("%q", evidence), `["audio pings_and_rtcp phone" "audio rtcp phone" "audio  phone"]`)
	})
}

func TestOneEmptyReportAndAFewLostOnesRaiseNoAlarm(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, shunter := linkFault{behaviour: ordinary}.prepare(r, "511")
		for range 4 {
			time.Sleep(4300 * ms)
			shunter.SendRTCP(&rtcp.ReceiverReport{SSRC: ordinary.SSRC})
		}
		time.Sleep(time.Until(shunter.answered.Add(90*time.Second + 100*ms)))
		shunter.up.set(cut(rtcpPackets))
		time.Sleep(29 * time.Second)
		driver.heardNo(driver.answered, warningHz)
		driver.hears(1100*ms, warningHz)
		r.awaitLog(0, "avc.broken", " cause=reports_stopped")
	})
}

// Twinkle ends its RTP session at each refresh, and begins another.
func TestANewRTPSessionRaisesNoAlarm(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, shunter := linkFault{behaviour: ordinary}.prepare(r, "511")
		for old := ordinary.SSRC; old < ordinary.SSRC+8; old++ {
			time.Sleep(2200 * ms)
			shunter.SendRTCP(&rtcp.ReceiverReport{SSRC: old}, &rtcp.Goodbye{Sources: []uint32{old}})
			shunter.Change(func(b *testphone.Behaviour) { b.SSRC = old + 1 })
			shunter.SendRTCP(&rtcp.ReceiverReport{SSRC: old + 1})
		}
		driver.heardNo(driver.answered, warningHz)
	})
}

func TestTwoSlowLinksMayNotAddUpToMoreThanASecond(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, shunter := r.linkedPhone("driver", testphone.Behaviour{}), r.linkedPhone("shunter", testphone.Behaviour{})
		driver.dial("511")
		shunter.dial("511")
		r.awaitAssurance(time.Second)
		slowDown := func(way *direction) {
			for delay := 100 * ms; delay <= 600*ms; delay += 100 * ms {
				way.set(impairment{of: allPackets, delay: delay})
				time.Sleep(time.Second)
			}
		}
		slowDown(&shunter.up)
		driver.heardNo(driver.answered, warningHz)
		slowDown(&driver.down)
		r.awaitLog(0, "avc.broken", "name=shunter", " cause=too_late")
	})
}

func TestAPhoneThatStalledWithItsClockIsNotLateForGood(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		driver, shunter := linkFault{behaviour: ordinary}.prepare(r, "510")
		shunter.Change(func(b *testphone.Behaviour) { b.Mute = true })
		time.Sleep(2 * time.Second)
		shunter.up.set(rewriting(func(header []byte) bool {
			binary.BigEndian.PutUint32(header[4:], binary.BigEndian.Uint32(header[4:])-2*8000)
			return true
		}))
		shunter.Change(func(b *testphone.Behaviour) { b.Mute = false })
		driver.hearsNo(2500*ms, positiveHz) // until its report, this looks like a queue
		driver.hears(3*time.Second, positiveHz)
	})
}

func TestACallerBeyondAGatewayIsAssuredOnlyByItsKeysOrTheOperatorsWord(t *testing.T) {
	join := func(r *rig, gateway *phone) (driver *phone, reach func() string) {
		driver = r.dial("driver", "510")
		gateway.dial("510")
		return driver, func() string { return string(r.onlyCall().Members[1].AVC.Downlink.Reach) }
	}
	t.Run("by key", func(t *testing.T) {
		a, _, yaml := gateways("check_every: 0s")
		simulated(t, yaml, func(r *rig) {
			train := r.gateway(a, "21234501")
			driver, reach := join(r, train)
			train.speak(voiceA)
			driver.hearsNo(2*time.Second, positiveHz)
			train.hush()
			driver.hearsNo(beepCycle, positiveHz)
			r.awaitLog(0, "avc.start_failed", "cause=unproved_beyond_gateway")
			require(r, "the reach", reach(), "gateway")
			train.Press("5")
			driver.hears(500*ms, positiveHz)
			require(r, "the reach", reach(), "gateway_and_key")
			train.getsCue(15500*ms, "time_nearly_up")
			train.Press("5")
			time.Sleep(19 * time.Second)
			require(r, "breaks", r.logged("avc.broken"), 0)
			driver.stopsHearing(1100*ms, 10*time.Second, positiveHz)
			train.Press("5")
			driver.hears(2100*ms, positiveHz)
		})
	})
	t.Run("by the operator's word", func(t *testing.T) {
		a, _, yaml := gateways("check_every: 0s\n    ends_dead_legs: true")
		everywhere(t, yaml, func(r *rig) {
			driver, reach := join(r, r.gateway(a, "21234501"))
			driver.hears(500*ms, positiveHz)
			require(r, "the reach", reach(), "gateway_vouches")
		})
	})
}

func TestConstantAudioIsAFaultOnlyWhereTheRoomSaysSo(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, avc: {mode: negative, constant_audio: 2s}}"), func(r *rig) {
		driver, shunter := r.newPhone("driver", testphone.Behaviour{}), r.newPhone("shunter", testphone.Behaviour{})
		for _, p := range []*phone{driver, shunter} {
			p.Say(audiotest.Noise(-55, 1))
			p.dial("1")
		}
		muted := r.dial("muted", "511")
		r.dial("other", "511")
		driver.hearsNo(3*time.Second, warningHz)
		shunter.Say(func(int) float64 { return 1000 })
		driver.hears(2100*ms, warningHz)
		r.awaitLog(0, "avc.broken", "name=shunter", " cause=constant_audio")
		muted.heardNo(muted.answered, warningHz)
	})
}
