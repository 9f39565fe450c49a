package media

import (
	"slices"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/railbridge/railbridge/internal/audiotest"
)

// faintHiss makes every frame unlike the others, and is too faint for the VAD.
var faintHiss = audiotest.Noise(-58, 7)

// lateWord is noise for some frames, as of a consonant, and then 400 ms that the VAD finds at once.
func lateWord(first, consonant int) audiotest.Signal {
	noise := audiotest.Noise(-32, 3)
	vowel := audiotest.Sine(683, -12)
	return func(i int) float64 {
		switch frame := i/FrameSamples - first; {
		case frame < 0 || frame >= consonant+20:
			return 0
		case frame < consonant:
			return noise(i)
		}
		return vowel(i) + noise(i)/8
	}
}

// run plays frames of a signal, and returns which came out while the gate was open.
func (g *gatedLeg) run(signal audiotest.Signal, frames int, open func(frame int) bool) (played []int) {
	signal = signal.Plus(faintHiss)
	for range frames {
		frame := len(g.said)
		g.receive(encodeALaw(signal, frame*FrameSamples, FrameSamples))
		if open(frame) {
			played = append(played, g.read())
		} else {
			g.Skip(g.now)
		}
	}
	return played
}

func (g *gatedLeg) byVoice(int) bool { return !g.LastVoice().IsZero() }

func from(first int) func(int) bool { return func(frame int) bool { return frame >= first } }

func countUp(first, count int) (frames []int) {
	for i := range count {
		frames = append(frames, first+i)
	}
	return frames
}

func TestPreRollPlaysAWordWholeAndCatchesUpAfterIt(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	played := g.run(lateWord(50, 5), 120, g.byVoice)
	if !slices.Equal(played[:35], countUp(50, 35)) || played[len(played)-1] != 119 {
		t.Errorf("played %v", played)
	}
	link := g.Link()
	if link.Missed != 0 || link.Delay != 0 {
		t.Errorf("the link shows %d frames missed, and a delay of %v", link.Missed, link.Delay)
	}
}

func TestPreRollReachesBack200MillisecondsAtMost(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	before := g.run(lateWord(50, 16), 66, g.byVoice)
	played := g.run(lateWord(50, 16), 10, g.byVoice)
	if len(before) > 0 || played[0] != 76-len(played)-10 {
		t.Errorf("played %v and %v", before, played)
	}
}

func TestAnOnsetThatIsFoundAtOnceIsNotDelayed(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	played := g.run(audiotest.Voice(683).After(time.Second), 55, g.byVoice)
	if !slices.Equal(played, countUp(50, 5)) {
		t.Errorf("played %v", played)
	}
}

func TestAGateThatOpensForAnotherReasonGetsNoPreRoll(t *testing.T) {
	twoWords := lateWord(50, 5).Plus(lateWord(100, 5))
	// The first word is detected in frame 55 or 56. The second meets a voice that waits in the queue.
	for _, grant := range append([]int{40, 53, 58, 70, 90}, countUp(100, 10)...) {
		played := newGatedLeg(Voice{Spectral: true}).run(twoWords, 130, from(grant))
		if !slices.Equal(played, countUp(grant, 130-grant)) {
			t.Errorf("a grant in frame %d played %v", grant, played)
		}
	}
}

func TestAGrantByKeyGetsNoPreRollEvenAsSpeechBegins(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	g.run(lateWord(50, 5), 54, g.byVoice)
	g.press()
	played := g.run(lateWord(50, 5), 6, g.byVoice)
	if played[len(played)-1] != 59 {
		t.Errorf("played %v", played)
	}
}

func TestPreRollPlaysNothingTwice(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	played := g.run(lateWord(50, 5), 70, func(frame int) bool { return frame < 53 || g.byVoice(frame) })
	if !slices.Equal(played, countUp(0, len(played))) {
		t.Errorf("played %v", played)
	}
}

func TestAGateThatShutsDropsWhatWasDelayed(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	g.run(lateWord(50, 5), 61, func(frame int) bool { return frame < 60 && g.byVoice(frame) })
	played := g.run(lateWord(50, 5), 5, from(0))
	if !slices.Equal(played, countUp(61, 5)) {
		t.Errorf("played %v", played)
	}
}

func TestSkippedAudioDoesNotConcealALoss(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true})
	g.run(lateWord(50, 5), 65, from(65))
	g.now = g.now.Add(FrameTime)
	if g.Read(g.pcm[:], g.now) {
		t.Errorf("heard %.1f dBFS", audiotest.RMS(g.pcm[:]))
	}
}

func TestTheAGCTakesPreRollForSpeech(t *testing.T) {
	g := newGatedLeg(Voice{Spectral: true, Levelled: true})
	signal := lateWord(50, 0).Plus(lateWord(80, 0)).Gain(-22).Plus(lateWord(200, 8).Gain(-12))
	g.run(signal, 120, from(0)) // it learns that the talker is quiet
	g.run(signal, 88, from(208))
	g.run(signal, 5, func(int) bool { return g.now.Sub(g.LastVoice()) < time.Second })
	level := audiotest.RMS(g.pcm[:])
	if level < -39 || level > -25 {
		t.Errorf("a consonant at −44 dBFS came out at %.1f", level)
	}
}

func TestPreRollWorksInEachCodecAtEitherRate(t *testing.T) {
	word := lateWord(50, 5).Plus(faintHiss)
	wide := func(i int) float64 { return (word(i/2) + word((i+1)/2)) / 2 }
	forEachCodec(t, func(t *testing.T, c Codec) {
		for _, narrow := range []bool{false, true} {
			l := newLine(t, agreed(c))
			l.listener.SetVoice(Voice{Spectral: true})
			l.narrow = func(int) bool { return narrow }
			var consonant, vowel int
			for range 130 {
				l.gated = l.listener.LastVoice().IsZero() // so the gate opens a frame late, as it may
				switch level := audiotest.RMS(l.play(wide, 1)); {
				case level > -22:
					vowel++
				case level > -45 && vowel == 0:
					consonant++
				}
			}
			if consonant < 4 || vowel < 19 || vowel > 22 || l.listener.Link().Missed > 0 {
				t.Errorf("narrow %v: %d frames of the consonant, %d of the vowel, %+v", narrow, consonant, vowel, l.listener.Link())
			}
			if l.listener.preRoll.line.Delay() > 0 {
				t.Errorf("narrow %v: the delay stayed", narrow)
			}
		}
	})
}

func TestPreRollAllocatesNothing(t *testing.T) {
	const frames = 150
	stream := encodeALaw(lateWord(50, 5).Plus(faintHiss), 0, frames*FrameSamples)
	f := newFeed(Voice{Spectral: true, Levelled: true}, stream)
	delayed := false
	allocations := testing.AllocsPerRun(3, func() {
		for range frames {
			f.receive()
			if f.now.Sub(f.LastVoice()) < time.Second {
				f.Read(f.pcm[:], f.now)
			} else {
				f.Skip(f.now)
			}
			delayed = delayed || f.preRoll.line.Delay() > 0
		}
	})
	if allocations > 0 || !delayed {
		t.Errorf("%v allocations; delayed: %v", allocations, delayed)
	}
}

// feed loops a stream of A-law into a leg, without allocating.
type feed struct {
	*bench
	stream   []byte
	sent     int
	datagram [12 + FrameSamples]byte
}

func newFeed(v Voice, stream []byte) *feed {
	f := &feed{bench: newBench(), stream: stream}
	f.SetVoice(v)
	return f
}

func (f *feed) receive() {
	header := rtp.Header{Version: 2, PayloadType: 8, SequenceNumber: uint16(f.sent), Timestamp: uint32(f.sent * FrameSamples), SSRC: 1}
	n, _ := header.MarshalTo(f.datagram[:])
	copy(f.datagram[n:], f.stream[f.sent*FrameSamples%len(f.stream):])
	f.sent++
	f.now = f.now.Add(FrameTime)
	f.arrive(f.datagram[:], f.now.Add(-5*ms))
	f.Leg.Receive(&f.scratch, f.now)
}

func BenchmarkGatedLeg(b *testing.B) {
	for _, c := range []struct {
		name   string
		voice  Voice
		signal audiotest.Signal
	}{
		{"level/clatter", Voice{}, audiotest.Clatter(-20, 1)},
		{"spectral/faint", Voice{Spectral: true}, faintHiss},
		{"spectral/clatter", Voice{Spectral: true}, audiotest.Clatter(-20, 1)},
	} {
		b.Run(c.name, func(b *testing.B) {
			f := newFeed(c.voice, encodeALaw(c.signal, 0, 10*audiotest.Rate))
			for b.Loop() {
				f.receive()
				f.Skip(f.now)
			}
		})
	}
}
