package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/railbridge/railbridge/internal/audiotest"
)

// sipp exits with zero only if every call went as its scenario says.
func (r *rig) sipp(dir string, args ...string) {
	r.Helper()
	ports := freshPorts()
	cmd := exec.Command("sipp", append(args, "-s", "8000", "-nostdin", "-timeout", "60s", "-timeout_error",
		"-i", "127.0.0.1", "-p", fmt.Sprint(ports), "-ci", "127.0.0.1", "-cp", fmt.Sprint(ports+2),
		"-mi", "127.0.0.1", "-mp", fmt.Sprint(ports+10), r.addr.String())...)
	cmd.Dir = dir
	if output, err := cmd.CombinedOutput(); err != nil {
		r.Fatalf("%v: %v\n%s", cmd, err, output)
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
			r.sipp(t.TempDir(), append(args, "-m", "40", "-r", "100")...)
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
	r.sipp(dir, "-sf", scenario("play"), "-m", "1")
	require(r, "the speech is heard", sharesSpeech(listener.Heard(listener.answered), speech[:24000]), true)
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
