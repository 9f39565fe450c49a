package codec

import (
	"slices"
	"testing"

	"github.com/gotranspile/g722"

	"github.com/railbridge/railbridge/internal/audiotest"
)

func TestLoudG722IsClippedWhereTheLibraryWraps(t *testing.T) {
	for _, c := range []struct{ hz, level float64 }{{210, 1}, {440, 6}, {1010, 12}, {3100, 0}, {6500, -3}} {
		sent := audiotest.Sine(audiotest.Wide(c.hz), c.level).Render(0, 16000)
		payload := g722.Encode(sent, g722.Rate64000, 0)
		heard, decoder := make([]int16, len(sent)), NewG722Decoder()
		for at := 0; at < len(payload); at += 160 {
			decoder.Decode(heard[2*at:][:320], payload[at:][:160])
		}
		const delay = 22
		for i := 1000; i < len(sent); i++ {
			if off := int(heard[i]) - int(sent[i-delay]); max(off, -off) > 32767 {
				t.Fatalf("%+v: sample %d is %d, and was sent as %d", c, i, heard[i], sent[i-delay])
			}
		}
		if wrapped := !slices.Equal(heard, g722.Decode(payload, g722.Rate64000, 0)); wrapped != (c.level >= 0) {
			t.Errorf("%+v: differs from the library: %v", c, wrapped)
		}
	}
}

func TestWhatWeEncodeInG722StaysBelowTheWrap(t *testing.T) {
	for level, want := range map[float64]float64{0: -3, -10: -10} {
		payload := NewG722Encoder().Encode(nil, audiotest.Sine(audiotest.Wide(440), level).Render(0, 16000))
		heard := g722.Decode(payload, g722.Rate64000, 0)
		if got := audiotest.Level(heard, audiotest.Wide(440)); got < want-0.3 || got > want+0.3 || audiotest.LargestStep(heard) > 10000 {
			t.Errorf("%v dBFS came out at %.1f, with a step of %d", level, got, audiotest.LargestStep(heard))
		}
	}
}

func FuzzOpus(f *testing.F) {
	f.Add(NewOpusEncoder().Encode(nil, audiotest.Noise(-20, 1).Render(0, 320)))
	f.Add([]byte("\xff\x03abcdefghi"))
	decoder := NewOpusDecoder()
	f.Fuzz(func(t *testing.T, payload []byte) {
		if samples, _ := InspectOpus(payload); samples%40 != 0 || samples > opusMaxSamples {
			t.Fatalf("%d samples", samples)
		} else if samples > 0 {
			decoder.Decode(make([]int16, samples), payload)
		}
	})
}
