package e2e

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/internal/testphone"
)

var otherHost = netip.MustParseAddr("127.0.0.9")

func TestAudioIsNotSentToAnUnprovenAddress(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		r.dial("other", "8000").speak(voiceA)
		p := r.newPhone("far", testphone.Behaviour{})
		p.Audio = r.newAudio(otherHost, testphone.Behaviour{Mute: true})
		p.dial("8000")
		time.Sleep(2 * time.Second)
		if got := len(p.Packets(p.answered)) + len(p.Reports()); got > 0 {
			r.Fatalf("%d packets went to a host that had sent none", got)
		}
		p.Change(func(b *testphone.Behaviour) { b.Mute = false })
		p.hears(300*ms, voiceA)
		r.within(2*time.Second, "RTCP follows", func() bool { return len(p.Reports()) > 0 })
	})
}

func TestAConfiguredRangeGetsAudioAtOnce(t *testing.T) {
	everywhere(t, "version: 1\nmedia: {trusted_ranges: [127.0.0.8/29]}\nrooms: [{number: 1, guests: true}]", func(r *rig) {
		r.dial("other", "1").speak(voiceA)
		p := r.newPhone("gateway", testphone.Behaviour{})
		p.Audio = r.newAudio(otherHost, testphone.Behaviour{Mute: true})
		p.dial("1").hears(300*ms, voiceA)
	})
}

func TestALegLatchesBehindNATAndThenIgnoresStrangers(t *testing.T) {
	everywhere(t, "version: 1\nmedia: {latch_window: 2s}\nrooms: [{number: 1, guests: true}]", func(r *rig) {
		other, natted := r.dial("other", "1"), r.newPhone("natted", testphone.Behaviour{})
		natted.call(testphone.Request{Number: "1", Body: testphone.Offer(netip.AddrPortFrom(otherHost, 4000), "0")})
		other.speak(voiceA)
		natted.speak(voiceB)
		natted.hears(300*ms, voiceA)
		other.hears(300*ms, voiceB)

		stranger := &phone{Audio: r.newAudio(loopback, testphone.Behaviour{ReportEvery: 100 * ms})}
		stranger.speak(voiceC)
		stranger.Start(natted.bridgePort("audio"))
		other.hearsNo(3*time.Second, voiceC) // while the leg still learns, and after
		other.hears(300*ms, voiceB)
		if got := len(stranger.Packets(natted.answered)) + len(stranger.Reports()); got > 0 {
			r.Errorf("the stranger got %d packets", got)
		}

		// Its RTCP comes late and from a port of its own, and is answered there.
		natted.Change(func(b *testphone.Behaviour) { b.ReportEvery = time.Second })
		r.within(2*time.Second, "RTCP reaches the phone", func() bool { return len(natted.Reports()) > 0 })
	})
}

func TestThePortMovesByReinvite(t *testing.T) {
	everywhere(t, "version: 1\nmedia: {latch_window: 500ms}\nrooms: [{number: 1, guests: true}]", func(r *rig) {
		other, mover := r.dial("other", "1"), r.dial("mover", "1")
		other.speak(voiceA)
		mover.speak(voiceB)
		time.Sleep(time.Second) // its socket is pinned by now
		mover.Audio = r.newAudio(loopback, testphone.Behaviour{})
		mover.reinvite()
		mover.hears(300*ms, voiceA)
		other.stopsHearing(600*ms, 500*ms, voiceB)
		mover.speak(voiceC)
		mover.Start(mover.bridgePort("audio"))
		other.hears(300*ms, voiceC)
	})
}

func TestReportsFlowBothWaysOnEitherPort(t *testing.T) {
	for name, c := range map[string]struct {
		onRTP bool
		offer []string
	}{"own port": {}, "sent to the RTP port": {onRTP: true}, "multiplexed": {true, []string{"a=rtcp-mux"}}} {
		t.Run(name, func(t *testing.T) {
			simulated(t, demo, func(r *rig) {
				p := r.newPhone("p", testphone.Behaviour{SSRC: 77, ReportEvery: time.Second, ReportOnRTP: c.onRTP, UplinkLoss: 0.1})
				r.network.SetFate(func(_, to netip.AddrPort, _ []byte) (time.Duration, bool) {
					return 15 * ms, c.offer == nil || to.Port() != p.ReportPort()
				})
				p.dial("8000", c.offer...)
				time.Sleep(10 * time.Second)
				p.hangUp()
				r.awaitLog(20*ms, "member.left", `round_trip_ms=30`, "mos=3.")
				time.Sleep(100 * ms)

				reports := p.Reports()
				senders := reportsOf[*rtcp.SenderReport](p)
				if _, goodbye := reports[len(reports)-1].(*rtcp.Goodbye); !goodbye || len(senders) < 6 {
					r.Fatalf("got %v", reports)
				}
				sender := senders[len(senders)-1]
				packets := p.Packets(p.answered)
				last := packets[len(packets)-1]
				if sender.SSRC != last.SSRC || int(sender.PacketCount) != len(packets) || sender.RTPTime-last.Timestamp > 160 {
					r.Errorf("after %d packets, the last at %d:\n%v", len(packets), last.Timestamp, sender)
				}
				if block := senders[len(senders)-2].Reports[0]; block.SSRC != 77 || block.TotalLost < 30 || block.TotalLost > 70 || block.LastSenderReport == 0 {
					r.Errorf("a tenth of 500 packets was lost, and the report says %+v", block)
				}
				if strings.Contains(p.answer, "a=rtcp-mux") != (c.offer != nil) {
					r.Errorf("answer:\n%s", p.answer)
				}
			})
		})
	}
}

func TestJunkOnEveryPortDisturbsNothing(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		talker, listener := r.dial("talker", "8000"), r.dial("listener", "8000")
		talker.speak(voiceA)
		conn, media := r.socket(loopback), talker.bridgePort("audio")
		for _, to := range []netip.AddrPort{r.addr, media, netip.AddrPortFrom(media.Addr(), media.Port()+1)} {
			for _, junk := range []string{"", "\x00\x01\x00\x00\x21\x12\xa4\x42stun-keepalive", "\x80\xc8\xff\xffshort", "INVITE", strings.Repeat("\x9f", 4000)} {
				_, _ = conn.WriteTo([]byte(junk), net.UDPAddrFromAddrPort(to))
			}
		}
		time.Sleep(200 * ms)
		listener.hears(300*ms, voiceA)
		talker.hangUp()
		r.awaitLog(20*ms, "member.left", "discarded=10 ")
	})
}

func reportsOf[T rtcp.Packet](p *phone) (found []T) {
	for _, report := range p.Reports() {
		if typed, ok := report.(T); ok {
			found = append(found, typed)
		}
	}
	return found
}
