package e2e

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

// The name server is never asked; naming one keeps baresip from reading the system's.
const baresipConfig = `module_path /usr/lib/baresip/modules
sip_listen 127.0.0.1:%d
net_interface 127.0.0.1
dns_server 127.0.0.1:9
rtp_ports %d-%d
audio_source aufile,%s
audio_player aubridge,ear
audio_alert aubridge,bell
snd_path %s
module g711.so
module aufile.so
module aubridge.so
module sndfile.so
module_tmp account.so
module_app menu.so
`

// baresip dials and says speech, and then nothing. The returned function gives what it has heard so far.
func (r *rig) baresip(user, codec, uri string, speech []int16) (heard func() []int16) {
	r.Helper()
	dir, ports := r.TempDir(), freshPorts()
	pcm := append(slices.Clone(speech), make([]int16, 90*audiotest.Rate)...)
	wav, _ := binary.Append([]byte("RIFF\xff\xff\xff\x7fWAVEfmt "), binary.LittleEndian, []uint32{16, 1<<16 | 1, 8000, 16000, 16<<16 | 2})
	wav, _ = binary.Append(binary.LittleEndian.AppendUint32(append(wav, "data"...), uint32(2*len(pcm))), binary.LittleEndian, pcm)
	writeFile(r.T, dir, "config", fmt.Sprintf(baresipConfig, ports, ports+10, ports+90, writeFile(r.T, dir, "mouth.wav", string(wav)), dir))
	writeFile(r.T, dir, "accounts", fmt.Sprintf("<sip:%s@127.0.0.1>;regint=0;auth_pass=demo-%[1]s;audio_codecs=%s\n", user, codec))
	start(r.T, exec.Command("baresip", "-4", "-f", dir, "-t", "90", "-e", "/dial "+uri), new(transcript))
	r.awaitLog(0, "member.joined", "name="+user)
	return func() []int16 {
		for _, path := range must(filepath.Glob(dir + "/*-dec.wav")) {
			pcm, _ := audiotest.ReadWAV(path)
			return pcm
		}
		return nil
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestTwoBaresipPhonesHearEachOtherAndNotThemselves(t *testing.T) {
	need(t, "baresip", "baresip-core")
	t.Parallel()
	r := startBinary(t, demo)
	shunter, controller := recording(t, audioDir+"shunter.wav"), recording(t, audioDir+"controller.wav")
	pause, uri := make([]int16, 2*audiotest.Rate), "sip:8000@"+r.addr.String()
	guestHeard := r.baresip("guest", "PCMU", uri, slices.Concat(pause, shunter))
	userHeard := r.baresip("controller1", "PCMA", uri, slices.Concat(pause, controller))
	r.within(10*time.Second, "ten seconds are recorded", func() bool { return min(len(guestHeard()), len(userHeard())) > 10*audiotest.Rate })
	r.shutdown()

	require(r, "the guest hears the controller", sharesSpeech(guestHeard(), controller), true)
	require(r, "the controller hears the guest", sharesSpeech(userHeard(), shunter), true)
	require(r, "the guest hears itself", sharesSpeech(guestHeard(), shunter), false)
	require(r, "the controller hears itself", sharesSpeech(userHeard(), controller), false)
	require(r, "BYEs left unanswered", r.logged("did not answer"), 0)
}

// relay stands between one phone and the bridge, and loses a share of the media in each direction.
type relay struct {
	addr             netip.AddrPort
	uplink, downlink atomic.Int32 // per cent
}

func (r *rig) relay() *relay {
	ports := uint16(freshPorts())
	bind := func(offset uint16) net.PacketConn {
		conn := must(r.listen(netip.AddrPortFrom(loopback, ports+offset)))
		r.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	carry := func(from net.PacketConn, pass func(data []byte, source net.Addr)) {
		buf := make([]byte, 1<<14)
		for n, source, err := from.ReadFrom(buf); err == nil; n, source, err = from.ReadFrom(buf) {
			pass(buf[:n], source)
		}
	}
	rl := &relay{addr: netip.AddrPortFrom(loopback, ports)}
	var phonePort, bridgePort atomic.Int32
	for rtcp := range uint16(2) {
		phoneSide, bridgeSide := bind(2+rtcp), bind(4+rtcp)
		lossy := func(out net.PacketConn, port, loss *atomic.Int32) func([]byte, net.Addr) {
			luck := rand.New(rand.NewPCG(1, 2))
			return func(data []byte, _ net.Addr) {
				if luck.Int32N(100) >= loss.Load() && port.Load() != 0 {
					_, _ = out.WriteTo(data, &net.UDPAddr{IP: loopback.AsSlice(), Port: int(port.Load()) + int(rtcp)})
				}
			}
		}
		go carry(phoneSide, lossy(bridgeSide, &bridgePort, &rl.uplink))
		go carry(bridgeSide, lossy(phoneSide, &phonePort, &rl.downlink))
	}

	// All ports have five digits, so Content-Length holds.
	signalling, bridge := bind(0), net.Addr(net.UDPAddrFromAddrPort(r.addr))
	var phone net.Addr
	go carry(signalling, func(data []byte, source net.Addr) {
		to, theirs, ours := phone, &bridgePort, ports+2
		if source.String() != bridge.String() {
			phone, to, theirs, ours = source, bridge, &phonePort, ports+4
		}
		if media := testphone.AddressIn(data, "audio"); media.IsValid() {
			theirs.Store(int32(media.Port()))
			data = bytes.Replace(data, fmt.Append(nil, "m=audio ", media.Port()), fmt.Append(nil, "m=audio ", ours), 1)
		}
		_, _ = signalling.WriteTo(data, to)
	})
	return rl
}

func TestBaresipBehindALossyRelay(t *testing.T) {
	need(t, "baresip", "baresip-core")
	t.Parallel()
	for name, c := range map[string]struct {
		number, cause    string
		uplink, downlink int32
	}{
		"positive, uplink cut":     {"510", "audio_stopped", 100, 0},
		"positive, downlink cut":   {"510", "not_arriving", 0, 100},
		"negative, uplink cut":     {"511", "audio_stopped", 100, 0},
		"negative, downlink cut":   {"511", "not_arriving", 0, 100},
		"negative, uplink at half": {"511", "loss", 50, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := startBinary(t, demo)
			link := r.relay()
			shunterHeard := r.baresip("shunter", "PCMA", fmt.Sprintf("sip:%s@%s", c.number, link.addr), nil)
			driver := r.dial("driver", c.number)
			r.awaitLog(0, "avc.link_changed", "name=shunter", "downlink.state=good")
			driver.heardNo(driver.answered, warningHz)
			positive := c.number == "510"
			require(r, "the phone hears the tone", loudest(shunterHeard(), positiveHz) > audible, positive)

			link.uplink.Store(c.uplink)
			link.downlink.Store(c.downlink)
			cut := time.Now()
			r.awaitLog(0, "avc.broken", "name=shunter", " cause="+c.cause+" ")
			t.Logf("found after %v", time.Since(cut).Round(10*ms))
			if positive {
				driver.stopsHearing(0, beepCycle+time.Second, positiveHz)
			} else {
				driver.hears(0, warningHz, otherWarningHz)
			}
			if c.downlink > 0 {
				return // it hears nothing at all
			}
			r.within(0, "the phone is told too", func() bool {
				pcm := shunterHeard()
				last := pcm[max(len(pcm)-audiotest.Samples(beepCycle), 0):]
				return loudest(last, positiveHz) < audible && positive != (loudest(last, warningHz) > audible)
			})
		})
	}
}
