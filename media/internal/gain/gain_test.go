package gain

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
)

const (
	frame  = 160
	second = audiotest.Rate
)

// talker repeats a recording with its active speech, the frames within 15 dB of its RMS, at level.
func talker(t *testing.T, name string, level float64) audiotest.Signal {
	t.Helper()
	pcm, err := audiotest.ReadWAV("../../../testdata/audio/" + name + ".wav")
	if err != nil {
		t.Fatal(err)
	}
	return audiotest.Loop(pcm, level+audiotest.RMS(pcm)-activeLevel(pcm))
}

func activeLevel(pcm []int16) float64 {
	threshold := audiotest.RMS(pcm) - 15
	var active []int16
	for part := range slices.Chunk(pcm, frame) {
		if audiotest.RMS(part) > threshold {
			active = append(active, part...)
		}
	}
	return audiotest.RMS(active)
}

// run passes speech and its background through a Control, with an ideal VAD.
func run(speech, background audiotest.Signal, seconds, frameSamples int) (in, out []int16) {
	in = speech.Plus(background).Render(0, seconds*50*frameSamples)
	out = slices.Clone(in)
	var c Control
	hold := 0
	for at := 0; at < len(out); at += frameSamples {
		hold--
		if audiotest.RMS(speech.Render(at, frameSamples)) > -55 {
			hold = 6
		}
		c.Apply(out[at:at+frameSamples], hold > 0)
	}
	return in, out
}

func switchAt(sample int, before, after audiotest.Signal) audiotest.Signal {
	return func(i int) float64 {
		if i < sample {
			return before(i)
		}
		return after(i)
	}
}

func TestTalkers30DecibelsApartEndUpClose(t *testing.T) {
	for _, name := range []string{"controller", "shunter"} {
		for _, size := range []int{frame, 2 * frame} {
			_, loud := run(talker(t, name, -12), audiotest.Noise(-70, 1), 4, size)
			_, quiet := run(talker(t, name, -42), audiotest.Noise(-70, 1), 4, size)
			from := 75 * size // 1.5 s
			difference := activeLevel(loud[from:]) - activeLevel(quiet[from:])
			t.Logf("%s in frames of %d: %.1f dB apart", name, size, difference)
			if math.Abs(difference) > 8 {
				t.Errorf("want at most 8 dB")
			}
		}
	}
}

func TestOrdinaryTalkersAreUntouched(t *testing.T) {
	talkers := map[string]audiotest.Signal{"Voice": audiotest.Voice(440)}
	for _, name := range []string{"controller", "shunter"} {
		talkers["soft "+name] = talker(t, name, -24)
		talkers["firm "+name] = talker(t, name, -14)
	}
	for name, speech := range talkers {
		in, out := run(speech, audiotest.Noise(-60, 1), 15, frame)
		if !slices.Equal(in, out) {
			t.Errorf("%s was changed", name)
		}
	}
}

func TestAStreamWithoutSpeechIsUntouched(t *testing.T) {
	for _, level := range []float64{-60, -40, -8} {
		in, out := run(audiotest.Silence, audiotest.Noise(level, 1), 3, frame)
		if !slices.Equal(in, out) {
			t.Errorf("noise at %v dBFS was changed", level)
		}
	}
}

func TestNoiseIsNotRaised(t *testing.T) {
	speech := switchAt(4*second, audiotest.Voice(440).Gain(-25), audiotest.Silence)
	for _, level := range []float64{-65, -50, -42} {
		in, out := run(speech, audiotest.Noise(level, 1), 5, frame)
		const pause = 4*second + second/4
		if !slices.Equal(in[pause:], out[pause:]) {
			t.Errorf("noise at %v dBFS was changed after the speech", level)
		}
		const gap = 3*second + second*17/100
		lifted := audiotest.RMS(out[gap : gap+3*frame])
		if lifted > -40 {
			t.Errorf("noise at %v dBFS was at %.1f between syllables", level, lifted)
		}
	}
}

func TestAShoutAfterQuietSpeechIsNotOverdriven(t *testing.T) {
	for _, offset := range []int{0, 3, 85, 159} {
		at := 3*second + 2*frame + offset
		in, out := run(switchAt(at, audiotest.Voice(440).Gain(-27), audiotest.Voice(440).Gain(3)), audiotest.Silence, 5, frame)
		for i := range out {
			wrapped := int(in[i])*int(out[i]) < 0
			if wrapped || out[i] > ceiling || out[i] < -ceiling {
				t.Fatalf("sample %d went from %d to %d", i, in[i], out[i])
			}
		}
		soon := at + second/4
		boost := audiotest.RMS(out[soon:soon+second/4]) - audiotest.RMS(in[soon:soon+second/4])
		if boost > 1 {
			t.Errorf("the shout is still boosted by %.1f dB after 250 ms", boost)
		}
	}
}

func TestATalkerWhoTurnsAwayIsFollowed(t *testing.T) {
	_, out := run(switchAt(3*second, talker(t, "controller", -14), talker(t, "controller", -40)), audiotest.Silence, 8, frame)
	level := activeLevel(out[5*second:])
	if level < -26 {
		t.Errorf("%.1f dBFS from 2 s on", level)
	}
}

func TestGainChangesDoNotClick(t *testing.T) {
	const hz = 200
	speech := switchAt(2*second, audiotest.Sine(hz, -39), audiotest.Silence)
	_, out := run(speech.After(time.Second), audiotest.Silence, 4, frame)
	smooth := peak(out) * 2 * math.Pi * hz / audiotest.Rate
	step := audiotest.LargestStep(out)
	if float64(step) > 1.1*smooth {
		t.Errorf("a step of %d in a sine whose own are %.0f", step, smooth)
	}
}

func TestOnsetsAreNotSwallowed(t *testing.T) {
	quiet := audiotest.Voice(440).Gain(-27)
	in, out := run(switchAt(2*second, quiet, quiet.After(4*time.Second)), audiotest.Silence, 5, frame)
	for i, least := range []float64{2, 8, 14, 18} {
		at := 4*second + i*frame
		boost := audiotest.RMS(out[at:at+frame]) - audiotest.RMS(in[at:at+frame])
		if boost < least {
			t.Errorf("frame %d of an utterance is boosted by %.1f dB, want %v", i, boost, least)
		}
	}
}

func TestApplyDoesNotAllocate(t *testing.T) {
	var c Control
	source := audiotest.Sine(440, -40).Render(0, frame)
	pcm := make([]int16, frame)
	allocations := testing.AllocsPerRun(100, func() {
		copy(pcm, source)
		c.Apply(pcm, true)
	})
	if allocations > 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}

func BenchmarkApply(b *testing.B) {
	for name, db := range map[string]float64{"ordinary": 0, "quiet": -27} {
		b.Run(name, func(b *testing.B) {
			source := audiotest.Voice(440).Gain(db).Render(0, second)
			pcm := make([]int16, frame)
			var c Control
			for at := 0; b.Loop(); at = (at + frame) % second {
				copy(pcm, source[at:])
				c.Apply(pcm, true)
			}
		})
	}
}
