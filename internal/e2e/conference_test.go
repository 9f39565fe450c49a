package e2e

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

func TestEveryoneHearsAllButThemselvesAcrossBothLaws(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, elsewhere := r.dial("a", "8000"), r.dial("elsewhere", "8999")
		b := r.newPhone("b", testphone.Behaviour{PayloadType: testphone.PCMA})
		b.call(testphone.Request{Number: "8000", Body: testphone.Offer(b.Addr(), "8")})
		listener := r.dial("listener", "8000")
		a.speak(voiceA)
		b.speak(voiceB)
		listener.hears(60*ms, voiceA, voiceB)
		a.hears(300*ms, voiceB)
		b.hears(300*ms, voiceA)
		time.Sleep(time.Second)
		a.heardNo(a.answered, voiceA)
		b.heardNo(b.answered, voiceB)
		if level := audiotest.RMS(elsewhere.Heard(elsewhere.answered)); level > -90 {
			r.Errorf("another open conference is at %.1f dBFS, want silence with no cues", level)
		}
		if got := b.Packets(b.answered)[0].PayloadType; got != testphone.PCMA {
			r.Errorf("an A-law phone got payload type %d", got)
		}
	})
}

func TestAnyPacketSizeIsHeardWholeAndSentEvenly(t *testing.T) {
	for _, size := range []time.Duration{10 * ms, 20 * ms, 30 * ms, 40 * ms, 50 * ms, 60 * ms, 120 * ms, 190 * ms, 200 * ms} {
		simulated(t, demo, func(r *rig) {
			odd := r.newPhone("odd", testphone.Behaviour{PacketTime: size}).dial("8000", fmt.Sprint("a=ptime:", size.Milliseconds()))
			plain := r.dial("plain", "8000")
			time.Sleep(time.Second)
			noise, since := audiotest.Noise(-20, 1), time.Now()
			odd.Say(noise)
			plain.Say(noise)
			time.Sleep(1500 * ms)
			for _, p := range []*phone{odd, plain} {
				if likeness := audiotest.Likeness(p.Heard(since), noise.Render(0, 8000)); likeness < 0.999 {
					r.Errorf("%v packets: %s heard something only %.3f alike", size, p.User, likeness)
				}
			}
			requireSteady(r, odd.Packets(odd.answered), size)
		})
	}
}

// requireSteady allows for the tick to move after a talker: seldom, and never beyond 15 ms in all.
func requireSteady(r *rig, packets []testphone.Packet, size time.Duration) {
	r.Helper()
	samples, moved := audiotest.Samples(size), time.Time{}
	for i, p := range packets[1:] {
		before, offset := packets[i], p.At.Sub(packets[0].At)-time.Duration(i+1)*size
		uneven := p.At.Sub(before.At) != size
		if uneven && p.At.Sub(moved) > 750*ms {
			moved = p.At
		}
		if uneven && p.At.Sub(moved) > 20*ms || offset.Abs() > 15*ms || p.SequenceNumber != before.SequenceNumber+1 || p.Timestamp != before.Timestamp+uint32(samples) ||
			len(p.Payload) != samples || p.SSRC != before.SSRC || p.Marker {
			r.Fatalf("%v after\n%v\ncame\n%v", p.At.Sub(before.At), before.Packet, p.Packet)
		}
	}
}

func TestPacketSizeAndSourceMayChangeWithoutSignalling(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		talker, listener := r.newPhone("talker", testphone.Behaviour{PacketTime: 40 * ms}).dial("8000"), r.dial("listener", "8000")
		talker.Say(audiotest.Sine(voiceA, -12))
		for _, behaviour := range []testphone.Behaviour{{}, {SSRC: 7}, {SSRC: 7, PayloadType: testphone.PCMA, PacketTime: 10 * ms}} {
			time.Sleep(time.Second)
			talker.Change(func(b *testphone.Behaviour) { *b = behaviour })
			time.Sleep(100 * ms)
			listener.hears(25*ms, voiceA)
		}
		requireSteady(r, listener.Packets(listener.answered), 20*ms)
	})
}

func TestAStreamFlowsFromTheMomentOfAnswer(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		p, start := r.newPhone("mute", testphone.Behaviour{}), time.Now()
		p.Send(testphone.Request{Method: "INVITE", Number: "8000", Body: p.offer()}) // no ACK, no RTP
		time.Sleep(2 * time.Second)
		packets := p.Packets(start)
		if len(packets) < 99 || packets[0].At.Sub(start) > 20*ms || !packets[0].Marker {
			r.Fatalf("%d packets in 2 s", len(packets))
		}
		requireSteady(r, packets, 20*ms)
	})
}

func TestACleanNetworkAddsLessThanAFrameAndAMargin(t *testing.T) {
	for phase := 250 * time.Microsecond; phase < 20*ms; phase += ms {
		simulated(t, demo, func(r *rig) {
			listener := r.dial("listener", "8000")
			time.Sleep(phase)
			talker := r.newPhone("talker", testphone.Behaviour{})
			talker.Say(audiotest.Sine(voiceA, -12).After(2 * time.Second))
			talker.dial("8000")
			time.Sleep(3 * time.Second)
			packets := listener.Packets(talker.answered)
			first := packets[slices.IndexFunc(packets, func(p testphone.Packet) bool { return loudest(p.PCM(), voiceA) > audible })]
			if delay := first.At.Sub(talker.answered.Add(2 * time.Second)); delay < 0 || delay > 22*ms {
				r.Errorf("phase %v: delay %v", phase, delay)
			}
		})
	}
}

func TestHoldKeepsMusicOutAndStopsOurAudio(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		holder, other := r.dial("holder", "8000"), r.dial("other", "8000")
		holder.speak(voiceA)
		other.speak(voiceB)
		zeroAddress := strings.ReplaceAll(holder.offer(), "127.0.0.1", "0.0.0.0")
		for offer, direction := range map[string]string{holder.offer("a=sendonly"): "a=recvonly", holder.offer("a=inactive"): "a=inactive", zeroAddress: "a=recvonly"} {
			other.hears(300*ms, voiceA)
			if answer := holder.expect(200, testphone.Request{Method: "INVITE", Body: offer}); !strings.Contains(answer, direction) {
				r.Errorf("want %s in\n%s", direction, answer)
			}
			other.stopsHearing(25*ms, 500*ms, voiceA)
			if got := holder.Packets(time.Now().Add(-200 * ms)); len(got) > 0 {
				r.Errorf("%d packets came during hold", len(got))
			}
			holder.reinvite()
			holder.hears(300*ms, voiceB)
		}
	})
}

func TestTheRTPClockRunsOnThroughHold(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		p := r.dial("holder", "8000")
		time.Sleep(time.Second)
		p.reinvite("a=sendonly")
		time.Sleep(3 * time.Second)
		p.reinvite()
		time.Sleep(time.Second)
		packets := p.Packets(p.answered)
		for i, packet := range packets {
			if packet.Timestamp-packets[0].Timestamp != uint32(audiotest.Samples(packet.At.Sub(packets[0].At))) || packet.SequenceNumber != packets[0].SequenceNumber+uint16(i) {
				r.Fatalf("packet %d is off the clock: %v", i, packet.Packet)
			}
		}
	})
}

func TestLateOfferAndChangeOfCodec(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		other, late := r.dial("other", "8000"), r.newPhone("late", testphone.Behaviour{})
		other.speak(voiceA)
		late.speak(voiceB)
		invite := late.Send(testphone.Request{Method: "INVITE", Number: "8000"})
		offer, err := late.Final(invite)
		if err != nil {
			r.Fatal(err)
		}
		late.Send(testphone.Request{Method: "ACK", CSeq: invite.CSeq, Body: late.offer()})
		late.Start(testphone.AddressIn(offer.Body(), "audio"))
		late.hears(300*ms, voiceA)
		other.hears(300*ms, voiceB)

		late.expect(200, testphone.Request{Method: "INVITE", Body: testphone.Offer(late.Addr(), "8")})
		r.within(40*ms, "A-law arrives", func() bool {
			return slices.ContainsFunc(late.Packets(time.Now().Add(-100*ms)), func(p testphone.Packet) bool { return p.PayloadType == testphone.PCMA })
		})
		late.hears(300*ms, voiceA)
	})
}

func TestRefusalsNameTheirCause(t *testing.T) {
	everywhere(t, "version: 1\nlisten: {rtp_ports: 32100-32103}\nrooms: [{number: 8XXX, guests: true}, {number: 8500}]", func(r *rig) {
		refused := func(status int, number, payloadTypes, cause string) {
			p := r.newPhone("unlucky", testphone.Behaviour{})
			if response := p.expect(status, testphone.Request{Method: "INVITE", Number: number, Body: testphone.Offer(p.Addr(), payloadTypes)}); !strings.Contains(response, cause) {
				r.Errorf("want %q in\n%s", cause, response)
			}
			r.awaitLog(20*ms, "name=unlucky", cause)
		}
		refused(404, "9000", "8", "no such number")
		refused(403, "8500", "8", "not open to guests")
		refused(488, "8000", "18", "no common codec")
		first, second := r.dial("first", "8000"), r.dial("second", "8000")
		refused(503, "8000", "8", "no free media port")

		// The port is reused while its last caller still sends to it.
		first.speak(voiceA)
		first.hangUp()
		r.awaitLog(20*ms, "member.left", "name=first")
		third := r.newPhone("third", testphone.Behaviour{Mute: true}).dial("8000")
		second.hearsNo(time.Second, voiceA)
		second.speak(voiceB)
		third.hears(300*ms, voiceB)
	})
}

func TestASilentLegIsHungUpAfterAMinuteButNotOneWithSignsOfLife(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		silent := r.newPhone("silent", testphone.Behaviour{Mute: true}).dial("8000")
		reporting := r.newPhone("reporting", testphone.Behaviour{Mute: true, ReportEvery: 5 * time.Second}).dial("8000")
		held := r.newPhone("held", testphone.Behaviour{Mute: true}).dial("8000")
		held.reinvite("a=inactive")
		time.Sleep(3 * time.Minute)
		byes := silent.Received("BYE")
		if len(byes) != 1 || byes[0].At.Sub(silent.answered).Truncate(time.Second) != time.Minute {
			r.Errorf("the silent leg got %v", byes)
		}
		if byes := append(reporting.Received("BYE"), held.Received("BYE")...); len(byes) > 0 {
			r.Errorf("a live leg got %v", byes)
		}
		r.awaitLog(0, "level=WARN", "member.left", "name=silent", "no packet came for 1m0s")
	})
}

func TestShutdownSaysByeToEveryone(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		phones := []*phone{r.dial("a", "8000"), r.dial("b", "510"), r.dial("deaf", "502"), r.newPhone("unacked", testphone.Behaviour{})}
		phones[2].IgnoreRequests()
		if _, err := phones[3].Final(phones[3].Send(testphone.Request{Method: "INVITE", Number: "8000", Body: phones[3].offer()})); err != nil {
			r.Fatal(err)
		}
		r.shutdown()
		for _, p := range phones {
			r.within(0, p.User+" gets a BYE", func() bool { return len(p.Received("BYE")) > 0 })
			r.awaitLog(0, "member.left", "name="+p.User, "the bridge is shutting down")
		}
		r.awaitLog(0, "call.ended", "number=510", "the bridge is shutting down")
	})
}

func TestACallOverTCP(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	conn, err := net.Dial("tcp", r.addr.String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	p := &phone{Signaller: testphone.OverTCP(conn), Audio: r.newAudio(loopback, testphone.Behaviour{}), rig: r}
	p.expect(200, testphone.Request{Method: "OPTIONS", Number: "8000"})
	if p.dial("8000"); !strings.Contains(p.answer, ";transport=tcp>") {
		t.Errorf("the Contact does not name TCP:\n%s", p.answer)
	}
	r.dial("other", "8000").speak(voiceA)
	p.hears(0, voiceA)
	r.shutdown()
	r.within(0, "a BYE on the same connection", func() bool { return len(p.Received("BYE")) == 1 })
}

func TestACallOverIPv6(t *testing.T) {
	t.Parallel()
	if probe, err := net.Listen("tcp", "[::1]:0"); err != nil {
		t.Skip("no IPv6 loopback")
	} else {
		_ = probe.Close()
	}
	r := startBinary(t, demo, "--sip", "[::1]:0")
	a, b := r.dial("a", "8000"), r.dial("b", "8000")
	a.speak(voiceA)
	b.hears(0, voiceA)
	r.shutdown()
	r.within(0, "a BYE", func() bool { return len(b.Received("BYE")) == 1 })
}

func TestTheTickFollowsATalkerWithoutLosingItsSpeech(t *testing.T) {
	for phase := 250 * time.Microsecond; phase < 20*ms; phase += 2 * ms {
		simulated(t, demo, func(r *rig) {
			listener, talker := r.dial("listener", "8000"), r.newPhone("talker", testphone.Behaviour{})
			talker.answer = talker.expect(200, testphone.Request{Method: "INVITE", Number: "8000", Body: talker.offer()})
			time.Sleep(phase)
			began := time.Now()
			talker.Start(talker.bridgePort("audio"))
			talker.speak(voiceA)
			time.Sleep(5*time.Second + ms)
			if loud := len(slices.DeleteFunc(listener.Heard(began), func(sample int16) bool { return -100 < sample && sample < 100 })); loud < 20*1240 || loud > 20*1290 {
				r.Errorf("at a phase of %v, 20 syllables came as %d samples", phase, loud)
			}
			talker.Say(audiotest.Sine(voiceB, -12))
			sent := began.Add(5*time.Second + 20*ms)
			time.Sleep(100 * ms)
			packets := listener.Packets(began)
			first := slices.IndexFunc(packets, func(p testphone.Packet) bool { return loudest(p.PCM(), voiceB) > audible })
			if delay := packets[first].At.Sub(sent); delay < 0 || delay > 8*ms {
				r.Errorf("at a phase of %v, the delay is %v", phase, delay)
			}
			requireSteady(r, packets, 20*ms)
		})
	}
}

func TestACrowdsHissIsLeftOutButAQuietVoiceIsNot(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		listener := r.dial("listener", "8000")
		for i := range 30 {
			r.dial(fmt.Sprint("guest", i), "8000").Say(audiotest.Noise(-60, uint64(i)))
		}
		time.Sleep(2 * time.Second)
		if level := audiotest.RMS(listener.Heard(time.Now().Add(-500 * ms))); level > -90 {
			r.Errorf("the hiss is at %.0f dBFS", level)
		}
		r.dial("whisperer", "8000").Say(audiotest.Sine(voiceA, -45))
		time.Sleep(3 * time.Second)
		if level := audiotest.Level(listener.Heard(time.Now().Add(-500*ms)), voiceA); level < -46 {
			r.Errorf("the quiet voice is at %.0f dBFS", level)
		}
	})
}
