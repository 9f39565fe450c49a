package e2e

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

// sipp exits with zero only if every call went as its scenario says.
func (r *rig) sipp(dir string, args ...string) {
	r.Helper()
	r.startSipp(dir, netip.AddrPortFrom(loopback, uint16(freshPorts())), "8000", args...)()
}

// startSipp returns a function that waits for it to succeed. It uses the ports from addr's on.
func (r *rig) startSipp(dir string, addr netip.AddrPort, number string, args ...string) (wait func()) {
	host, ports := addr.Addr().String(), int(addr.Port())
	cmd := exec.Command("sipp", slices.Concat([]string{
		"-s", number, "-nostdin", "-timeout", "60s", "-timeout_error", "-trace_err", "-error_file", "errors.log",
		"-i", host, "-p", fmt.Sprint(ports), "-ci", host, "-cp", fmt.Sprint(ports + 2), "-mi", host, "-mp", fmt.Sprint(ports + 10),
	}, args, []string{r.addr.String()})...)
	output := new(transcript)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, output, output
	if err := cmd.Start(); err != nil {
		r.Fatal(err)
	}
	r.Cleanup(func() { _ = cmd.Process.Kill() })
	return func() {
		r.Helper()
		if err := cmd.Wait(); err != nil {
			complaints, _ := os.ReadFile(filepath.Join(dir, "errors.log"))
			r.Fatalf("%v: %v\n%.3000s\n%s", cmd, err, complaints, output)
		}
	}
}

func scenario(name string) string {
	path, _ := filepath.Abs("../../testdata/sipp/" + name + ".xml")
	return path
}

func TestSippScenarios(t *testing.T) {
	need(t, "sipp", "sip-tester")
	t.Parallel()
	for name, args := range map[string][]string{
		"uac":           {"-sn", "uac"},
		"uac over TCP":  {"-sn", "uac", "-t", "t1"},
		"hold":          {"-sf", scenario("hold")},
		"hold over TCP": {"-sf", scenario("hold"), "-t", "t1"},
		"user":          {"-sf", scenario("user")},
	} {
		t.Run(name, func(t *testing.T) {
			r := startBinary(t, demo)
			r.sipp(t.TempDir(), append(args, "-m", "40", "-r", "100", "-l", "10")...)
			r.within(0, "40 callers have left", func() bool { return r.logged("member.left", "the caller hung up") == 40 })
		})
	}
}

func TestSippPlayingACaptureIsHeard(t *testing.T) {
	need(t, "sipp", "sip-tester")
	if raw, err := net.ListenPacket("ip4:udp", "127.0.0.1"); err == nil {
		_ = raw.Close()
	} else if os.Getenv("CI") != "true" {
		t.Skip("sipp needs root, or CAP_NET_RAW, to play a capture")
	}
	t.Parallel()
	r, dir := startBinary(t, demo), t.TempDir()
	speech, file := recording(t, audioDir+"shunter.wav"), new(capture)
	for i := range 100 {
		packet := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 8, SequenceNumber: uint16(i), Timestamp: uint32(240 * i), SSRC: 1}}
		for _, sample := range speech[240*i:][:240] {
			packet.Payload = append(packet.Payload, g711.EncodeAlawFrame(sample))
		}
		data, _ := packet.Marshal()
		file.add(time.Unix(1, 0).Add(time.Duration(i)*30*ms), r.addr, r.addr, data)
	}
	writeFile(t, dir, "speech.pcap", file.String())

	listener := r.dial("listener", "8000")
	r.within(0, "the speech is heard", func() bool { // a machine that stalls sipp breaks the speech up
		r.sipp(dir, "-sf", scenario("play"), "-m", "1")
		return sharesSpeech(listener.Heard(listener.answered), speech[:24000])
	})
}

// sharesSpeech reports whether most of the loud tenths of a second of speech stand in heard as they were spoken.
func sharesSpeech(heard, speech []int16) bool {
	loud, found := 0, 0
	for at := 0; at+800 <= len(speech); at += 2400 {
		if part := speech[at : at+800]; audiotest.RMS(part) > -35 {
			if loud++; audiotest.Likeness(heard, part) > 0.97 {
				found++
			}
		}
	}
	return found > loud/2
}

func TestSippAsAGatewayCallsInAndIsPreempted(t *testing.T) {
	need(t, "sipp", "sip-tester")
	t.Parallel()
	a, _, yaml := gateways("check_every: 0s\n    channels: 1")
	r := startBinary(t, yaml)
	desk := r.registered("controller1")
	wait := r.startSipp(t.TempDir(), a, "04971000101", "-sf", scenario("gateway-calls"), "-m", "1")
	desk.picksUp(desk.gets(0, "INVITE", "train 12345, leading driver", "q735.3"))
	r.within(0, "its key arrives, after its session refresh", func() bool { return desk.Keys() == "#" })

	urgent := r.gateway(anyPort(a), "urgent")
	urgent.call(testphone.Request{Number: "8000", Body: urgent.offer(), Headers: []string{"Resource-Priority: q735.0"}})
	wait()
	desk.gets(0, "BYE", "cause=8")
}

func TestSippAsAGatewayIsCalledAndPreempts(t *testing.T) {
	need(t, "sipp", "sip-tester")
	t.Parallel()
	a, _, yaml := gateways("check_every: 0s\n    session: 4s\n    patience: 20s")
	r := startBinary(t, yaml+"calls: {shortest_session: 2s}\n")
	wait := r.startSipp(t.TempDir(), a, "-", "-sf", scenario("gateway-answers"), "-m", "1")
	driver := r.newPhone("driver1", testphone.Behaviour{})
	driver.ends(driver.rings("21234501"), 200, "train 12345, leading driver")
	driver.gets(0, "BYE", "Reason: Q.850;cause=8")
	wait()
}
