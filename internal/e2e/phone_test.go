package e2e

import (
	"cmp"
	"fmt"
	"net/netip"
	"sort"
	"strings"
	"sync"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

// The pitches of the test voices keep clear of the tones and cues.
const (
	voiceA, voiceB, voiceC, voiceD = 680.0, 950.0, 1080.0, 1400.0

	positiveHz, warningHz, otherWarningHz = 800.0, 1200.0, 1600.0

	audible = -22.0 // dBFS; voices are at -12 and tones at -15
)

var defaults, _ = config.Parse("demo.yaml", []byte(configs.Demo))

type phone struct {
	*testphone.Signaller
	*testphone.Audio
	rig        *rig
	answer     string
	answered   time.Time
	lastCue    time.Time
	cuePitches []byte          // a letter for each packet so far
	dealtWith  map[string]bool // Call-IDs
}

// newPhone is a guest, or the user of that name if its password is to be the demo's.
func (r *rig) newPhone(name string, behaviour testphone.Behaviour) *phone {
	host := cmp.Or(r.phoneHost, loopback)
	if r.addr.Addr().Is6() {
		host = r.addr.Addr()
	}
	p := &phone{Signaller: testphone.OverUDP(r.socket(host), r.addr), Audio: r.newAudio(host, behaviour), rig: r}
	p.User, p.Password = name, "demo-"+name
	return p
}

func (r *rig) newAudio(host netip.Addr, behaviour testphone.Behaviour) *testphone.Audio {
	audio := testphone.NewAudio(r.socket(host), r.socket(host), behaviour)
	r.Cleanup(sync.OnceFunc(audio.Close))
	return audio
}

// offer has both laws, µ-law first.
func (p *phone) offer(more ...string) string {
	return testphone.Offer(p.Addr(), "0 8", append([]string{fmt.Sprint("a=rtcp:", p.ReportPort())}, more...)...)
}

// expect sends a request and returns the text of its response, which must have the status.
func (p *phone) expect(status int, request testphone.Request) string {
	p.rig.Helper()
	response, err := p.Do(request)
	if err != nil || response.StatusCode != status {
		p.rig.Fatalf("%s from %s: want %d, got %v %v", request.Method, p.User, status, response, err)
	}
	return response.String()
}

func (p *phone) call(request testphone.Request) *phone {
	p.rig.Helper()
	request.Method = "INVITE"
	p.answered = time.Now()
	p.lastCue = p.answered
	joined := p.rig.logged("member.joined") + p.rig.logged("member.continued")
	p.answer = p.expect(200, request)
	p.Start(p.bridgePort("audio"))
	p.rig.within(20*ms, p.User+" joins", func() bool { return p.rig.logged("member.joined")+p.rig.logged("member.continued") > joined })
	return p
}

func (p *phone) bridgePort(kind string) netip.AddrPort {
	return testphone.AddressIn([]byte(p.answer), kind)
}

func (p *phone) dial(number string, more ...string) *phone {
	p.rig.Helper()
	return p.call(testphone.Request{Number: number, Body: p.offer(more...)})
}

func (r *rig) dial(name, number string) *phone {
	r.Helper()
	return r.newPhone(name, testphone.Behaviour{}).dial(number)
}

func (p *phone) reinvite(more ...string) {
	p.rig.Helper()
	p.expect(200, testphone.Request{Method: "INVITE", Body: p.offer(more...)})
}

func (p *phone) hangUp() {
	p.rig.Helper()
	p.expect(200, testphone.Request{Method: "BYE"})
}

func (p *phone) speak(hz float64) { p.Say(audiotest.Voice(hz)) }
func (p *phone) hush()            { p.Say(audiotest.Silence) }

func (p *phone) lose(uplink, downlink float64) {
	p.Change(func(b *testphone.Behaviour) { b.UplinkLoss, b.DownlinkLoss = uplink, downlink })
}

// loudest returns the highest level of a pitch in any 20 ms of pcm.
func loudest(pcm []int16, hz float64) float64 {
	level := -200.0
	for ; len(pcm) >= 160; pcm = pcm[160:] {
		level = max(level, audiotest.Level(pcm[:160], hz))
	}
	return level
}

// hears waits until each pitch has sounded, from now on.
func (p *phone) hears(limit time.Duration, pitches ...float64) {
	p.rig.Helper()
	since := time.Now()
	for _, hz := range pitches {
		from := since
		p.rig.within(limit-min(time.Since(since), limit), fmt.Sprintf("%s hears %v Hz", p.User, hz), func() bool {
			var pcm []int16
			for _, packet := range p.Packets(from) {
				pcm, from = append(pcm, packet.PCM()...), packet.At.Add(1)
			}
			return loudest(pcm, hz) > audible
		})
	}
}

// stopsHearing requires that a pitch goes and then stays away for quiet. On the fake clock it must be gone within limit.
func (p *phone) stopsHearing(limit, quiet time.Duration, hz float64) {
	p.rig.Helper()
	last, searched := time.Now(), time.Now()
	p.rig.within(limit+quiet, fmt.Sprintf("%s stops hearing %v Hz", p.User, hz), func() bool {
		for _, packet := range p.Packets(searched) {
			if searched = packet.At.Add(1); loudest(packet.PCM(), hz) > audible {
				last = packet.At
			}
		}
		return time.Since(last) >= quiet
	})
	if len(p.Packets(last.Add(quiet/2))) == 0 {
		p.rig.Fatalf("%s gets no audio at all", p.User)
	}
}

// hearsNo listens for a while, and requires a stream without any of the pitches.
func (p *phone) hearsNo(d time.Duration, pitches ...float64) {
	p.rig.Helper()
	since := time.Now()
	time.Sleep(d)
	p.heardNo(since, pitches...)
}

func (p *phone) heardNo(since time.Time, pitches ...float64) {
	p.rig.Helper()
	pcm := p.Heard(since)
	if len(pcm) == 0 {
		p.rig.Fatalf("%s got no audio at all", p.User)
	}
	for _, hz := range pitches {
		if level := loudest(pcm, hz); level > audible {
			p.rig.Fatalf("%s heard %v Hz at %.1f dBFS", p.User, hz, level)
		}
	}
}

// getsCue waits for a cue that begins after the last one found.
func (p *phone) getsCue(limit time.Duration, cue config.Cue) {
	p.rig.Helper()
	p.rig.within(limit, fmt.Sprintf("%s gets the cue %s", p.User, cue), func() bool { return p.findCue(cue) })
}

// findCue looks for the cue's pitches, each for its time, with no cue pitch just before or after.
func (p *phone) findCue(cue config.Cue) bool {
	packets := p.Packets(time.Time{})
	for _, packet := range packets[len(p.cuePitches):] {
		p.cuePitches = append(p.cuePitches, cuePitch(packet.PCM()))
	}
	first := sort.Search(len(packets), func(i int) bool { return !packets[i].At.Before(p.lastCue) })
	var want strings.Builder
	for _, step := range defaults.Tones.Cues[cue] {
		want.WriteString(strings.Repeat(string(cueLetter(step.Hz)), frames(step.Duration)))
	}
	at := strings.Index(".."+string(p.cuePitches[first:]), ".."+want.String()+"....")
	if at >= 0 {
		p.lastCue = packets[first+at+want.Len()].At
	}
	return at >= 0
}

func frames(d time.Duration) int { return int(d / (20 * ms)) }

func cueLetter(hz float64) byte { return "....abcde"[int(hz)/75] }

func cuePitch(pcm []int16) byte {
	best, bestLevel := 0.0, -18.0
	for hz := 300.0; hz <= 600; hz += 75 {
		if level := audiotest.Level(pcm, hz); level > bestLevel {
			best, bestLevel = hz, level
		}
	}
	return cueLetter(best)
}
