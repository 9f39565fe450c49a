package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

var histories = flag.Int("histories", 24, "the random histories in which the positive tone must be true")

// untruth is a time in which the oracle knows that somebody's speech would not get through.
type untruth struct {
	what        string
	from, until time.Time // until is zero while it lasts
}

// history is a call whose links, members and voices change at random. It judges the tone by what it did itself, and asks the bridge nothing.
type history struct {
	rig    *rig
	random *rand.Rand
	phones map[string]linkedPhone
	faults map[string]*untruth // of those in the call, by name
	absent map[string]*untruth // of those who have left it
	all    []*untruth
	story  strings.Builder

	mu    sync.Mutex
	tones []time.Time // when the bridge sent the positive tone to anybody
}

var teamNames = []string{"driver1", "shunter1", "leader"}

func (h *history) tell(format string, args ...any) {
	fmt.Fprintf(&h.story, "%s %s\n", time.Now().Format("04:05.000"), fmt.Sprintf(format, args...))
}

// forbidTone gives the bridge the time to notice that docs/assured-voice.md promises.
func (h *history) forbidTone(what string, after time.Duration) *untruth {
	h.tell("%s", what)
	u := &untruth{what: what, from: time.Now().Add(after)}
	h.all = append(h.all, u)
	return u
}

func end(untruths map[string]*untruth, name string) {
	if u := untruths[name]; u != nil {
		u.until = time.Now()
		delete(untruths, name)
	}
}

func (h *history) join(name string) {
	every := []time.Duration{0, 200 * ms, 3900 * ms, 5 * time.Second, 6100 * ms}[h.random.IntN(5)]
	p := h.rig.linkedPhone(name, testphone.Behaviour{ReportEvery: every})
	p.tap = func(data []byte) {
		var packet testphone.Packet
		if packet.Unmarshal(data) == nil && loudest(packet.PCM(), positiveHz) > -17 {
			h.mu.Lock()
			defer h.mu.Unlock()
			h.tones = append(h.tones, time.Now())
		}
	}
	h.tell("%s joins, with RTCP every %v", name, every)
	deaf := h.random.IntN(5) == 0
	if deaf {
		p.down.set(cut(mediaPackets))
	}
	p.dial("1")
	if deaf {
		p.down.set(cut(allPackets))
		h.faults[name] = h.forbidTone(name+" is deaf from the start", 25*ms)
	}
	h.phones[name] = p
	end(h.absent, name)
}

func (h *history) mend(name string) {
	p := h.phones[name]
	p.mend()
	p.Change(func(b *testphone.Behaviour) { b.Mute = false })
	p.hush()
	end(h.faults, name)
}

func (h *history) impair(name string) {
	p := h.phones[name]
	faults := []struct {
		what  string
		after time.Duration
		begin func()
	}{
		{"uplink is cut", 450 * ms, func() { p.up.set(cut(allPackets)) }},
		{"RTP stops", 450 * ms, func() { p.up.set(cut(rtpPackets)) }},
		{"downlink is cut", 1025 * ms, func() { p.down.set(cut(allPackets)) }},
		{"uplink is 1.5 s late", 1025 * ms, func() { p.up.set(impairment{of: mediaPackets, delay: 1500 * ms}) }},
		{"downlink is 1.5 s late", 1025 * ms, func() { p.down.set(impairment{of: allPackets, delay: 1500 * ms}) }},
		{"uplink's queue grows", 3100 * ms, func() { p.up.set(congested(mediaPackets)) }},
		{"downlink's queue grows", 3100 * ms, func() { p.down.set(congested(allPackets)) }},
		{"loss is hidden by renumbering", 3 * time.Second, func() { p.up.set(renumbering()) }},
		{"packets loop", 4100 * ms, func() { p.up.set(looping()) }},
		{"packets come from two sources", 3 * time.Second, func() { p.up.set(twoSources()) }},
		{"phone pauses unannounced", 1025 * ms, p.Pause},
		{"voice sounds", 500 * ms, func() { p.speak(voiceD) }}, // heard or withheld; a queue may still be draining
	}
	fault := faults[h.random.IntN(len(faults))]
	h.faults[name] = h.forbidTone(name+"'s "+fault.what, fault.after)
	fault.begin()
}

func (h *history) step() {
	name := teamNames[h.random.IntN(len(teamNames))]
	p, present := h.phones[name]
	switch choice := h.random.IntN(10); {
	case !present:
		h.join(name)
	case len(h.faults) > 0 && choice < 8:
		h.tell("all links mend")
		for name := range h.faults {
			h.mend(name)
		}
		time.Sleep(8 * time.Second)
	case h.faults[name] != nil:
	case choice == 0 && len(h.phones) > 1:
		p.hangUp()
		delete(h.phones, name)
		if h.rig.logged("avc.supervised", "name="+name) > 0 {
			h.absent[name] = h.forbidTone(name+" leaves", 25*ms)
		}
	case choice == 1:
		h.tell("%s stands in clatter", name)
		p.Say(audiotest.Clatter(-35, h.random.Uint64N(4)))
	case choice == 2:
		key := []string{"0", "1"}[h.random.IntN(2)]
		h.tell("%s presses %s", name, key)
		p.Press(key)
		time.Sleep(200 * ms)
	default:
		h.impair(name)
	}
	time.Sleep(time.Duration(h.random.IntN(6000)) * ms)
}

func (h *history) judge() (sounded int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, at := range h.tones {
		for _, u := range h.all {
			if !at.Before(u.from) && (u.until.IsZero() || at.Before(u.until)) {
				h.rig.Fatalf("the tone sounds at %s, though %s:\n%s", at.Format("04:05.000"), u.what, &h.story)
			}
		}
	}
	return len(h.tones)
}

func TestThePositiveToneIsTrueInRandomHistories(t *testing.T) {
	t.Parallel()
	floors := []string{"", "floor: {talkers: 2, by_voice: true, at_limit: preempt},", "floor: {talkers: 1},"}
	sounded := 0
	for seed := range *histories {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			simulated(t, demoWith("{number: 1, "+floors[seed%len(floors)]+" avc: {mode: positive, joiners: supervise}}"), func(r *rig) {
				h := &history{
					rig: r, random: rand.New(rand.NewPCG(uint64(seed), 1)),
					phones: map[string]linkedPhone{}, faults: map[string]*untruth{}, absent: map[string]*untruth{},
				}
				for range 25 {
					h.step()
				}
				sounded += h.judge()
			})
		})
	}
	if sounded < 300**histories {
		t.Errorf("the tone sounded in only %d packets, which proves little", sounded)
	}
}
