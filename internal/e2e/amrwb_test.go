//go:build amrwb

package e2e

import (
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

func TestBaresipInAMRWBBesideAG711Caller(t *testing.T) {
	need(t, "baresip", "baresip-core")
	r := startBinary(t, demo)
	narrow := r.dial("narrow", "8000")
	narrow.Say(audiotest.Sine(voiceA, -12))
	p := r.softphone("<sip:amr@127.0.0.1>;regint=0;audio_codecs=AMR-WB/16000/1", "module amr.so\n", 16000, audiotest.Sine(voiceD/2, -12).Render(0, 30*16000))
	p.command("/dial sip:8000@" + r.addr.String())
	r.awaitLog(0, "member.joined", "name=amr", "codec=AMR-WB")
	p.hears(16000, voiceA)
	narrow.hears(0, voiceD)
}

func TestAMRWBIsAnsweredInTheFormatOffered(t *testing.T) {
	r := startBinary(t, demo)
	for parameters, want := range map[string]struct {
		answer string
		size   int // of a frame at 12.65 kbit/s
	}{"mode-set=2": {"mode-set=2", 33}, "mode-set=2; octet-align=1": {"octet-align=1;mode-set=2", 34}} {
		p := r.newPhone("p", testphone.Behaviour{Mute: true})
		p.call(testphone.Request{Number: "501", Body: testphone.Offer(p.Addr(), "98", "a=rtpmap:98 AMR-WB/16000/1", "a=fmtp:98 "+parameters)})
		require(r, p.answer, holdsAll(p.answer, []string{"a=fmtp:98 " + want.answer + "\r\n"}), true)
		r.within(0, "audio", func() bool { return len(p.Packets(p.answered)) > 0 })
		require(r, "the payload's size", len(p.Packets(p.answered)[0].Payload), want.size)
	}
	p := r.newPhone("p", testphone.Behaviour{})
	p.expect(488, testphone.Request{Method: "INVITE", Number: "8000", Body: testphone.Offer(p.Addr(), "98", "a=rtpmap:98 AMR-WB/16000", "a=fmtp:98 octet-align=1;crc=1")})
}
