package e2e

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/binary"
	"encoding/pem"
	"fmt"
	"io"
	"math/big"
	"net"
	"net/netip"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

// The name server is never asked; naming one keeps baresip from reading the system's.
const baresipConfig = `module_path /usr/lib/baresip/modules
sip_listen 127.0.0.1:%d
cons_listen 127.0.0.1:%d
net_interface 127.0.0.1
dns_server 127.0.0.1:9
rtp_ports %d-%d
audio_source aufile,%s
audio_player aubridge,ear
audio_alert aubridge,bell
ausrc_srate %d
ausrc_channels 1
opus_stereo no
opus_sprop_stereo no
snd_path %s
module cons.so
module g711.so
module g722.so
module opus.so
module srtp.so
module aufile.so
module aubridge.so
module sndfile.so
module_tmp account.so
module_app menu.so
`

// softphone is a running baresip.
type softphone struct {
	rig     *rig
	dir     string
	console netip.AddrPort
	output  *transcript
}

// softphone says speech, at its sample rate, in each call, and then nothing.
func (r *rig) softphone(account, moreConfig string, rate uint32, speech []int16) *softphone {
	r.Helper()
	ports := freshPorts()
	p := &softphone{r, r.TempDir(), netip.AddrPortFrom(loopback, uint16(ports+4)), new(transcript)}
	pcm := append(slices.Clone(speech), make([]int16, 240*rate)...)
	wav, _ := binary.Append([]byte("RIFF\xff\xff\xff\x7fWAVEfmt "), binary.LittleEndian, []uint32{16, 1<<16 | 1, rate, 2 * rate, 16<<16 | 2})
	wav, _ = binary.Append(binary.LittleEndian.AppendUint32(append(wav, "data"...), uint32(2*len(pcm))), binary.LittleEndian, pcm)
	mouth := writeFile(r.T, p.dir, "mouth.wav", string(wav))
	writeFile(r.T, p.dir, "config", fmt.Sprintf(baresipConfig, ports, ports+4, ports+10, ports+blockSize-2, mouth, rate, p.dir)+moreConfig)
	writeFile(r.T, p.dir, "accounts", account+"\n")
	cmd := exec.Command("stdbuf", "-oL", "baresip", "-4", "-f", p.dir, "-t", "240")
	start(r.T, cmd, p.output)
	r.Cleanup(func() {
		_ = cmd.Process.Kill() // it would wait to unregister from a bridge that has gone
		if r.Failed() {
			r.Log(p.output)
		}
	})
	r.within(0, "baresip starts", func() bool { return strings.Contains(p.output.String(), "baresip is ready") })
	return p
}

func (p *softphone) command(line string) {
	_, _ = p.rig.socket(loopback).WriteTo([]byte(line+"\n"), net.UDPAddrFromAddrPort(p.console))
}

// recorded returns what it has heard so far, at its codec's rate.
func (p *softphone) recorded() []int16 {
	paths := must(filepath.Glob(p.dir + "/*-dec.wav"))
	if len(paths) == 0 {
		return nil
	}
	pcm, _ := audiotest.ReadWAV(paths[len(paths)-1])
	return pcm
}

// hears waits until the last tenth of a second has a pitch.
func (p *softphone) hears(rate int, hz float64) {
	p.rig.Helper()
	p.rig.within(0, fmt.Sprint("baresip hears ", hz, " Hz"), func() bool {
		pcm := p.recorded()
		return audiotest.Level(pcm[max(len(pcm)-rate/10, 0):], hz*audiotest.Rate/float64(rate)) > audible
	})
}

// baresip dials without registering. The returned function gives what it has heard so far.
func (r *rig) baresip(user, codec, uri string, speech []int16) (heard func() []int16) {
	r.Helper()
	p := r.softphone(fmt.Sprintf("<sip:%s@127.0.0.1>;regint=0;auth_pass=demo-%[1]s;audio_codecs=%s", user, codec), "", audiotest.Rate, speech)
	p.command("/dial " + uri)
	r.awaitLog(0, "member.joined", "name="+user)
	return p.recorded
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

func TestBaresipRegistersIsCalledAndHoldsOverTLSWithSRTP(t *testing.T) {
	need(t, "baresip", "baresip-core")
	t.Parallel()
	file, address := certificate(t), fmt.Sprint("127.0.0.1:", freshPorts())
	r := startBinary(t, strings.Replace(demoWith(), "listen:\n", "listen:\n  tls: "+address+"\n", 1)+fmt.Sprintf("tls: {certificate: %s, key: %[1]s}\n", file))
	account := "<sip:controller1@" + address + ";transport=tls>;auth_pass=demo-controller1;answermode=auto;mediaenc=srtp-mand;audio_codecs=PCMA"
	desk := r.softphone(account, "sip_cafile "+file+"\n", audiotest.Rate, audiotest.Sine(voiceB, -12).Render(0, 60*audiotest.Rate))
	r.awaitLog(0, "contact.changed", "name=controller1", "registered")

	driver := r.newPhone("driver1", testphone.Behaviour{})
	driver.ends(driver.rings("71000101"), 200)
	r.awaitLog(0, "member.joined", "name=controller1", "srtp=true")
	driver.Say(audiotest.Sine(voiceA, -12))
	desk.hears(8000, voiceA)
	driver.hears(0, voiceB)

	desk.command("/hold")
	r.awaitLog(0, "member.held", "name=controller1")
	driver.stopsHearing(0, 500*ms, voiceB)
	desk.command("/resume")
	driver.hears(0, voiceB)
	driver.Press("5") // baresip records nothing after its own hold, so a key shows that our SRTP is back
	r.within(0, "the key arrives", func() bool { return strings.Contains(desk.output.String(), "'5'") })
	desk.command("/hangup")
	driver.gets(0, "BYE")
}

func TestBaresipInG722AndOpusBesideAG711Caller(t *testing.T) {
	need(t, "baresip", "baresip-core")
	t.Parallel()
	r := startBinary(t, demo)
	// Each wideband phone plays one pitch that G.711 can carry, and one that it cannot.
	wideband := func(name, codec string, low, high float64) *softphone {
		chord := audiotest.Sine(low/2, -14).Plus(audiotest.Sine(high/2, -14)).Render(0, 30*16000)
		p := r.softphone(fmt.Sprintf("<sip:%s@127.0.0.1>;regint=0;audio_codecs=%s", name, codec), "", 16000, chord)
		p.command("/dial sip:8000@" + r.addr.String())
		r.awaitLog(0, "member.joined", "name="+name, "codec="+strings.Split(codec, "/")[0])
		return p
	}
	narrow := r.dial("narrow", "8000")
	narrow.Say(audiotest.Sine(voiceA, -14))
	g722, opus := wideband("g722", "G722/16000/1", voiceB, 5000), wideband("opus", "opus/48000/1", voiceD, 6100)
	for _, hz := range []float64{voiceA, voiceD, 6100} {
		g722.hears(16000, hz)
	}
	for _, hz := range []float64{voiceA, voiceB, 5000} {
		opus.hears(48000, hz)
	}
	narrow.hears(0, voiceB, voiceD)
	narrow.hearsNo(time.Second, 8000-5000, 8000-6100, voiceA)
}

// certificate returns a PEM file with a key, and a certificate for loopback that is its own authority.
func certificate(t *testing.T) string {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "test"}, NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{loopback.AsSlice(), {127, 0, 0, 2}}, IsCA: true, BasicConstraintsValid: true,
	}
	return writeFile(t, t.TempDir(), "test.pem",
		string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))}))+
			string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))})))
}

func TestBaresipIsCalledIntoAnEmergencyAndGetsItsText(t *testing.T) {
	need(t, "baresip", "baresip-core")
	t.Parallel()
	r := startBinary(t, demo)
	account := "<sip:20471201@" + r.addr.String() + ">;auth_user=driver2;auth_pass=demo-driver2;answermode=auto;audio_codecs=PCMA" // 1.0 reads no auto-answer header
	cab := r.softphone(account, "", audiotest.Rate, nil)
	r.awaitLog(0, "contact.changed", "name=driver2", "registered")
	desk := r.registered("controller1")
	r.dial("driver1", "299").Say(audiotest.Sine(voiceA, -12))
	desk.answers(0)
	cab.hears(8000, voiceA)
	r.within(0, "it hears the attention tone", func() bool { return loudest(cab.recorded(), attentionHz) > audible })

	screen, console := new(transcript), must(net.Dial("tcp", cab.console.String()))
	defer console.Close()
	go func() { _, _ = io.Copy(screen, console) }()
	fmt.Fprintln(console, "/reginfo")
	r.within(0, "its console answers", func() bool { return strings.Contains(screen.String(), "20471201") })
	r.texts(200, "controller1", "text/plain", "#stop")
	r.awaitReceipts(0, "admin", 1, "driver1 delivered, driver2 delivered")
	r.within(0, "it shows the text", func() bool {
		return strings.Contains(screen.String(), "primary controller at 10001: All trains stop at once.")
	})
	cab.command("/hangup")
	r.within(0, "it is called back", func() bool { return r.logged("member.joined", "name=driver2") == 2 })
}
