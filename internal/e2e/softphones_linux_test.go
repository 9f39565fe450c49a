package e2e

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// typedInto runs a program with a home folder of its own, and returns its keyboard.
func (r *rig) typedInto(home string, cmd *exec.Cmd) io.Writer {
	r.Helper()
	cmd.Dir, cmd.Env = home, append(os.Environ(), "HOME="+home, "XDG_RUNTIME_DIR="+home, "PULSE_LATENCY_MSEC=20")
	keyboard, output := must(cmd.StdinPipe()), new(transcript)
	start(r.T, cmd, output)
	r.Cleanup(func() {
		if _ = cmd.Process.Kill(); r.Failed() {
			r.Log(output)
		}
	})
	return keyboard
}

func folder(t *testing.T, parts ...string) string {
	path := filepath.Join(parts...)
	if err := os.MkdirAll(path, 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

// linphone dials with its own defaults, but for its ports and a file in place of a microphone.
func (r *rig) linphone(user, uri string) {
	r.Helper()
	home, ports := r.TempDir(), freshPorts()
	folder(r.T, home, ".local", "share", "linphone")
	settings := fmt.Sprintf("[sip]\nsip_port=%d\nsip_tcp_port=0\nuse_ipv6=0\nguess_hostname=0\ncontact=sip:%s@127.0.0.1\n[rtp]\naudio_rtp_port=%d\n", ports, user, ports+10)
	keyboard := r.typedInto(home, exec.Command("linphonec", "-c", writeFile(r.T, home, "linphonerc", settings)))
	fmt.Fprintf(keyboard, "soundcard use files\nplay %s\nrecord heard.wav\ncall %s\n", must(filepath.Abs(audioDir+"cab.wav")), uri)
}

// twinkle does the same. It sends audio only at a sound card's pace, so it gets PulseAudio's silent one.
// Its VAD is off: by default it sends nothing at all in silence, which cannot be told from a cut link.
func (r *rig) twinkle(user, uri string) {
	r.Helper()
	home, ports := must(os.MkdirTemp(scratchDir, "")), freshPorts() // short, for the path of a socket
	r.typedInto(home, exec.Command("pulseaudio", "-n", "--exit-idle-time=-1", "--disable-shm", "-L", "module-null-sink norewinds=1", "-L", "module-native-protocol-unix auth-anonymous=1"))
	r.within(0, "PulseAudio starts", func() bool { return len(must(filepath.Glob(home+"/pulse/native"))) > 0 })
	dir := folder(r.T, home, ".twinkle")
	writeFile(r.T, dir, "twinkle.sys", fmt.Sprintf("dev_ringtone=alsa:pulse\ndev_speaker=alsa:pulse\ndev_mic=alsa:pulse\nvalidate_audio_dev=no\nsip_port=%d\nrtp_port=%d\n", ports, ports+10))
	writeFile(r.T, dir, "test.cfg", "user_name="+user+"\nuser_domain=127.0.0.1\nregister_at_startup=no\npres_publish_startup=no\nspeex_dsp_vad=no\n")
	fmt.Fprintln(r.typedInto(home, exec.Command("twinkle-console", "test.cfg")), "call", uri)
}

// The phones run in a network of their own, because they listen on every address.
func TestRealPhonesBehindALossyRelay(t *testing.T) {
	t.Parallel()
	for tool, debianPackage := range map[string]string{"baresip": "baresip-core", "linphonec": "linphone-cli", "twinkle-console": "twinkle-console", "pulseaudio": "pulseaudio"} {
		need(t, tool, debianPackage)
	}
	if len(must(filepath.Glob("/usr/lib/*/alsa-lib/libasound_module_pcm_pulse.so"))) == 0 {
		need(t, "ALSA's plug-in for PulseAudio", "libasound2-plugins")
	}
	if !inOwnNetwork(t) {
		return
	}
	for name, dial := range map[string]func(r *rig, user, uri string){
		"baresip":  func(r *rig, user, uri string) { r.baresip(user, "PCMA", uri, nil) },
		"Linphone": (*rig).linphone,
		"Twinkle":  (*rig).twinkle,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := startBinary(t, demo)
			link, driver := r.relay(), r.dial("driver", "510")
			link.down.set(cut(mediaPackets))
			dial(r, "shunter", "sip:510@"+link.addr.String())
			r.awaitLog(0, "avc.link_changed", "name=shunter", "downlink.cause=not_arriving ")
			driver.heardNo(driver.answered, positiveHz) // it has been deaf from the start

			for _, fault := range []struct {
				name, cause string
				way         *direction
				impairment
			}{
				{"uplink cut", "audio_stopped", &link.up, cut(allPackets)},
				{"downlink cut", "pings_unanswered", &link.down, cut(allPackets)},
				{"half of the uplink lost", "loss", &link.up, impairment{of: rtpPackets, loss: 0.5}},
				{"uplink queue", "too_late", &link.up, congested(allPackets)},
				{"downlink queue", "too_late", &link.down, congested(allPackets)},
				{"our RTP alone cut", "not_arriving|too_late", &link.down, cut(rtpPackets)},
			} {
				link.mend()
				r.awaitAssurance(10 * time.Second)
				driver.hears(0, positiveHz)
				before, began := len(r.log.String()), time.Now()
				fault.way.set(fault.impairment)
				var line string
				r.within(0, fault.name+" is found", func() bool {
					_, line, _ = strings.Cut(r.log.String()[before:], "avc.broken")
					return strings.Contains(line, "\n")
				})
				line, _, _ = strings.Cut(line, "\n")
				t.Logf("%s: found after %v", fault.name, time.Since(began).Round(10*ms))
				require(r, fault.name+" has its cause in "+line, regexp.MustCompile(" cause=("+fault.cause+") ").MatchString(line), true)
				driver.hears(0, warningHz)
			}
		})
	}
}
