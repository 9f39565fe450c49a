package e2e

import (
	"fmt"
	"os/exec"
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
)

func TestACallThroughKamailio(t *testing.T) {
	need(t, "kamailio", "kamailio")
	need(t, "baresip", "baresip-core")
	t.Parallel()
	r := startBinary(t, demo)
	proxy, output := fmt.Sprint("127.0.0.1:", freshPorts()), new(transcript)
	start(t, exec.Command("kamailio", "-DD", "-E", "-f", "../../testdata/kamailio.cfg", "-Y", t.TempDir(),
		"-l", "udp:"+proxy, "-A", fmt.Sprintf(`BRIDGE="sip:%v"`, r.addr)), output)
	t.Cleanup(func() { t.Log(output) })

	behind := func(user string, hz float64) *softphone {
		account := fmt.Sprintf(`<sip:%s@%v>;auth_pass=demo-%[1]s;answermode=auto;audio_codecs=PCMA;outbound="sip:%[3]s"`, user, r.addr, proxy)
		p := r.softphone(account, "", audiotest.Rate, audiotest.Sine(hz, -12).Render(0, 60*audiotest.Rate))
		r.awaitLog(0, "contact.changed", "name="+user, "source="+proxy)
		return p
	}
	driver, controller := behind("driver1", voiceA), behind("controller1", voiceB)
	driver.command("/dial sip:controller1@" + r.addr.String())
	driver.hears(8000, voiceB)
	controller.hears(8000, voiceA)
	controller.command("/hold")
	r.awaitLog(0, "member.held", "name=controller1")

	// Both BYEs must find their way by the route sets: one as callee, one as caller.
	r.shutdown()
	require(r, "legs through the proxy", r.logged("member.joined", "source="+proxy), 2)
	require(r, "BYEs left unanswered", r.logged("did not answer"), 0)
	for _, p := range []*softphone{driver, controller} {
		r.within(0, "the phone is hung up on", func() bool { return holdsAll(p.output.String(), []string{"Connection reset by peer"}) })
	}
}
