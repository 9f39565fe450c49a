package jitter

import (
	"cmp"
	"encoding/binary"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/railbridge/railbridge/internal/audiotest"
)

const ms = time.Millisecond

// The command line may still choose another seed, or more checks.
func init() { _ = flag.Set("rapid.seed", "1") }

// network describes a stream. Its payloads hold only the index of their first sample.
type network struct {
	signal    audiotest.Signal
	samples   int
	length    time.Duration
	transit   func(sent time.Duration) time.Duration // negative for a loss
	timestamp func(first int) uint32
	pauses    bool // every other second is not speech
}

func (n network) Decode(pcm []int16, payload []byte) {
	copy(pcm, n.signal.Render(int(binary.BigEndian.Uint32(payload)), len(pcm)))
}

type outcome struct {
	heard         []int16
	delays        []time.Duration // for each frame, how long ago its packet arrived
	late, packets int
	stretched     int // frames in which the stream did not move on
}

func (n network) packets() (packets []Packet) {
	for first := 0; first < audiotest.Samples(n.length); first += n.samples {
		sent := time.Duration(first+n.samples) * sampleTime
		p := Packet{
			Timestamp: uint32(first) - 5000, Samples: n.samples, Payload: binary.BigEndian.AppendUint32(nil, uint32(first)),
			Decoder: n, Speech: !n.pauses || sent/time.Second%2 == 0,
		}
		if n.timestamp != nil {
			p.Timestamp = n.timestamp(first)
		}
		if transit := n.transit(sent); transit >= 0 {
			p.Arrived = time.Unix(0, 0).Add(sent + transit)
			packets = append(packets, p)
		}
	}
	slices.SortStableFunc(packets, func(a, b Packet) int { return a.Arrived.Compare(b.Arrived) })
	var newest []byte
	for i, p := range packets {
		if packets[i].Reordered = slices.Compare(p.Payload, newest) < 0; !packets[i].Reordered {
			newest = p.Payload
		}
	}
	return packets
}

func (n network) play() (o outcome) {
	if n.signal == nil {
		n.signal = audiotest.Sine(200, -12)
	}
	n.samples = cmp.Or(n.samples, FrameSamples)
	packets := n.packets()
	o.packets = len(packets)
	var b Buffer
	var pcm [FrameSamples]int16
	for now := time.Unix(0, 0); len(packets) > 0 || len(b.queue) > 0; now = now.Add(frameTime) {
		for ; len(packets) > 0 && !packets[0].Arrived.After(now); packets = packets[1:] {
			if !b.Push(packets[0]) {
				o.late++
			}
		}
		before, delay := b.next, time.Duration(0)
		if len(b.queue) > 0 {
			delay = now.Sub(b.queue[0].Arrived)
		}
		b.Read(pcm[:], now)
		o.heard, o.delays = append(o.heard, pcm[:]...), append(o.delays, delay)
		if b.next == before && before > 0 {
			o.stretched++
		}
	}
	return o
}

func (o outcome) worstDelay(from time.Duration) time.Duration {
	return slices.Max(o.delays[from/frameTime:])
}

func steady(transit time.Duration) func(time.Duration) time.Duration {
	return func(time.Duration) time.Duration { return transit }
}

func TestACleanNetworkIsPlayedExactlyOnTheNextTick(t *testing.T) {
	noise := audiotest.Noise(-20, 1)
	for _, samples := range []int{80, 160, 320, 480, 1600} {
		o := network{signal: noise, samples: samples, length: 10 * time.Second, transit: steady(3 * ms)}.play()
		start := slices.IndexFunc(o.heard, func(s int16) bool { return s != 0 })
		if want := noise.Render(0, 80000); !slices.Equal(o.heard[start:][:len(want)], want) {
			t.Errorf("packets of %d samples were not played as sent", samples)
		}
		if firstTick := (samples + 24 + FrameSamples - 1) / FrameSamples; start/FrameSamples != firstTick {
			t.Errorf("packets of %d samples began in frame %d, want %d", samples, start/FrameSamples, firstTick)
		}
	}
}

func TestAnyPhaseOfTheTickCostsLessThan22ms(t *testing.T) {
	for transit := time.Duration(0); transit < frameTime; transit += ms / 4 {
		o := network{length: 10 * time.Second, transit: steady(transit), pauses: true}.play()
		if worst := o.worstDelay(0); worst >= 22*ms || o.stretched > 0 {
			t.Errorf("transit %v: delay %v, %d frames made up", transit, worst, o.stretched)
		}
	}
}

func TestOddPacketSizesSettle(t *testing.T) {
	for _, samples := range []int{100, 240, 400, 1520} {
		o := network{samples: samples, length: 20 * time.Second, transit: steady(3 * ms)}.play()
		for at := 8000; at < 19*8000; at += FrameSamples {
			if level := audiotest.Level(o.heard[at:][:2*FrameSamples], 200); level < -12.5 {
				t.Fatalf("packets of %d samples: level %.1f at sample %d", samples, level, at)
			}
		}
	}
}

func TestLossIsConcealedWithoutAClickOrMoreDelay(t *testing.T) {
	o := network{signal: audiotest.Sine(230, -12), length: 10 * time.Second, transit: func(sent time.Duration) time.Duration {
		if sent%(200*ms) == 100*ms {
			return -1
		}
		return 5 * ms
	}}.play()
	for at := 800; at < 9*8000; at += FrameSamples {
		if level := audiotest.RMS(o.heard[at:][:FrameSamples]); level < -17 {
			t.Fatalf("a hole of %.1f dBFS at sample %d", level, at)
		}
	}
	if step, natural := audiotest.LargestStep(o.heard), audiotest.LargestStep(o.heard[:640]); step > natural*3/2 {
		t.Errorf("a step of %d where the tone has %d", step, natural)
	}
	if worst := o.worstDelay(0); worst != 15*ms {
		t.Errorf("delay %v, want 15ms throughout", worst)
	}
}

func TestALongGapFadesToSilence(t *testing.T) {
	o := network{length: 3 * time.Second, transit: func(sent time.Duration) time.Duration {
		if sent > time.Second && sent < 2*time.Second {
			return -1
		}
		return 5 * ms
	}}.play()
	if level := audiotest.RMS(o.heard[9000:15000]); level > -100 {
		t.Errorf("the gap is at %.1f dBFS", level)
	}
	if worst := o.worstDelay(0); worst != 15*ms {
		t.Errorf("delay %v, want 15ms throughout", worst)
	}
}

func TestJitterIsAbsorbed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	o := network{length: 2 * time.Minute, pauses: true, transit: func(time.Duration) time.Duration {
		return time.Duration(random.Int64N(int64(60 * ms)))
	}}.play()
	if spoilt := o.late + o.stretched; spoilt*200 > o.packets || o.worstDelay(0) > 100*ms {
		t.Errorf("%d of %d frames late or made up, delay up to %v", spoilt, o.packets, o.worstDelay(0))
	}
}

func TestClockDriftIsFollowedForAnHour(t *testing.T) {
	for name, transit := range map[string]func(time.Duration) time.Duration{
		"fast": func(sent time.Duration) time.Duration { return 4*time.Second - sent/1000 },
		"slow": func(sent time.Duration) time.Duration { return sent / 1000 },
	} {
		o := network{signal: audiotest.Silence, length: time.Hour, transit: transit, pauses: true}.play()
		if worst := o.worstDelay(0); worst > 30*ms || o.late > 0 || o.stretched > 181 {
			t.Errorf("0.1 %% %s: delay up to %v, %d late, %d made up", name, worst, o.late, o.stretched)
		}
	}
}

func TestDelayShrinksAfterAStallAndABurst(t *testing.T) {
	for _, pauses := range []bool{true, false} {
		o := network{length: 20 * time.Second, pauses: pauses, transit: func(sent time.Duration) time.Duration {
			if sent > 2*time.Second && sent < 4*time.Second {
				return 4*time.Second - sent + 5*ms
			}
			return 5 * ms
		}}.play()
		if peak, after := o.worstDelay(0), o.worstDelay(11*time.Second); peak > 440*ms || after != 15*ms {
			t.Errorf("pauses %v: delay peaked at %v and ended at %v", pauses, peak, after)
		}
	}
}

func TestOneHiccupIsForgottenAtTheNextPause(t *testing.T) {
	o := network{length: 10 * time.Second, pauses: true, transit: func(sent time.Duration) time.Duration {
		if sent == 6500*ms {
			return 23 * ms
		}
		return 15 * ms
	}}.play()
	if during, after := o.worstDelay(0), o.worstDelay(7100*ms); during != 25*ms || after != 5*ms {
		t.Errorf("delay %v after the hiccup, and %v after the pause", during, after)
	}
}

func TestATimestampLeapIsNotHeard(t *testing.T) {
	for _, leap := range []int{5 * 8000, -5 * 8000, 1 << 31} {
		n := network{length: 2 * time.Second, transit: steady(5 * ms)}
		want := n.play()
		n.timestamp = func(first int) uint32 { return uint32(first + min(first/8000, 1)*leap) }
		if !slices.Equal(n.play().heard, want.heard) {
			t.Errorf("a leap of %d samples changed the audio", leap)
		}
	}
}

type countingDecoder struct{ calls int }

func (d *countingDecoder) Decode(pcm []int16, _ []byte) {
	d.calls++
	copy(pcm, audiotest.Sine(200, -12).Render(0, len(pcm)))
}

func TestSkippedAudioIsNeverDecodedNorRepeated(t *testing.T) {
	var b Buffer
	var decoder countingDecoder
	var pcm [FrameSamples]int16
	now := time.Unix(0, 0)
	for i := range 10 {
		b.Push(Packet{Timestamp: uint32(160 * i), Samples: 160, Decoder: &decoder, Arrived: now, Speech: true})
		if now = now.Add(frameTime); i < 3 {
			b.Read(pcm[:], now)
		} else {
			b.Skip(now)
		}
	}
	if audible := b.Read(pcm[:], now.Add(frameTime)); audible || decoder.calls != 3 {
		t.Errorf("audible %v after %d decodes, want silence after 3", audible, decoder.calls)
	}
}

func TestAnyPacketsKeepTheBufferBoundedAndOrdered(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var b Buffer
		var pcm [FrameSamples]int16
		now, timestamp := time.Unix(0, 0), uint32(0)
		t.Repeat(map[string]func(*rapid.T){
			"push": func(t *rapid.T) {
				samples := rapid.IntRange(0, 1700).Draw(t, "samples")
				timestamp += uint32(rapid.IntRange(-2000, 6000).Draw(t, "step"))
				b.Push(Packet{
					Timestamp: timestamp, Samples: samples, Decoder: new(countingDecoder), Arrived: now,
					Reordered: rapid.Bool().Draw(t, "reordered"), Speech: rapid.Bool().Draw(t, "speech"),
				})
			},
			"restart": func(*rapid.T) { b.Restart() },
			"read":    func(*rapid.T) { now = now.Add(frameTime); b.Read(pcm[:], now) },
			"skip":    func(*rapid.T) { now = now.Add(frameTime); b.Skip(now) },
			"": func(t *rapid.T) {
				for i, e := range b.queue {
					if e.end() <= b.next || i > 0 && e.start < b.queue[i-1].end() || b.newest.start-e.end() > maxBacklog {
						t.Fatalf("entry %d covers %d to %d with next at %d", i, e.start, e.end(), b.next)
					}
				}
			},
		})
	})
}
