package resample

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
)

func convert(signal audiotest.Signal, from, to int) (pcm []int16) {
	var c Converter
	for frame := range 11 {
		out := make([]int16, to)
		c.Convert(out, signal.Render(frame*from, from))
		pcm = append(pcm, out...)
	}
	return pcm[to:]
}

func TestTheTelephoneBandIsFlatAndHasNoImage(t *testing.T) {
	for hz := 100.0; hz <= 3400; hz += 50 {
		down := audiotest.Level(convert(audiotest.Sine(audiotest.Wide(hz), -6), wideSamples, narrowSamples), hz)
		pcm := convert(audiotest.Sine(hz, -6), narrowSamples, wideSamples)
		up, image := audiotest.Level(pcm, audiotest.Wide(hz)), audiotest.Level(pcm, audiotest.Wide(8000-hz))
		if math.Abs(down+6) > 0.05 || math.Abs(up+6) > 0.05 || image > -66 {
			t.Errorf("%v Hz at -6 dBFS: %.2f going down, %.2f going up with an image at %.1f", hz, down, up, image)
		}
	}
}

func TestAliasesAre60dBDown(t *testing.T) {
	for hz := 4010.0; hz < 8000; hz += 15 {
		if alias := audiotest.Level(convert(audiotest.Sine(audiotest.Wide(hz), -6), wideSamples, narrowSamples), 8000-hz); alias > -66 {
			t.Errorf("%v Hz at -6 dBFS leaves %.1f", hz, alias)
		}
	}
}

func TestTheDelayIsUnder4ms(t *testing.T) {
	click := make([]int16, 400)
	click[narrowSamples] = 20000
	pcm := convert(audiotest.Recording(click), narrowSamples, wideSamples)
	if delay := slices.Index(pcm, slices.Max(pcm)); delay != reach || delay >= 64 {
		t.Errorf("a delay of %d samples at 16 kHz", delay)
	}
}

func TestOvershootClipsAndDoesNotWrap(t *testing.T) {
	if step := audiotest.LargestStep(convert(audiotest.Sine(200, 20), narrowSamples, wideSamples)); step > 32000 {
		t.Errorf("a step of %d", step)
	}
}

func TestTheVectorFilterMatchesThePortableOneAndCannotOverflow(t *testing.T) {
	random, line := rand.New(rand.NewPCG(1, 2)), make([]int16, len(kernel)+wideSamples)
	for step, taps := range [][]int16{evenTaps[:], kernel[:]} {
		for i := range line {
			line[i] = int16(random.Int32())
		}
		var got, want [narrowSamples]int32
		convolve(&got, line, taps, 1+step)
		if convolvePortably(&want, line, taps, 1+step); got != want {
			t.Errorf("with a step of %d they differ", 1+step)
		}
	}
	worst := 0
	for _, tap := range kernel {
		worst += int(max(tap, -tap)) << 15
	}
	if worst > math.MaxInt32 {
		t.Errorf("a sum can reach %d", worst)
	}
}

func BenchmarkConvert(b *testing.B) {
	var down, up Converter
	narrow, wide := make([]int16, narrowSamples), make([]int16, wideSamples)
	for b.Loop() {
		down.Convert(narrow, wide)
		up.Convert(wide, narrow)
	}
}
