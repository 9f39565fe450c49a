package media

import (
	"bytes"
	"slices"
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
)

func TestWidebandListenersShareOneEncode(t *testing.T) {
	for _, c := range []Codec{g722Codec, opusCodec} {
		var common Frame
		var payloads [3][]byte
		legs := []*bench{newBench(), newBench(), newBench()}
		for n := range 40 {
			if common.Set(sine(700).Render(n*wideSamples, wideSamples)); n/5 == 4 {
				common.Set(make([]int16, wideSamples)) // the pause in which the third comes back
			}
			for i, b := range legs {
				if n == 0 {
					b.Connect(agreed(c), b.now)
					b.sent = func(data []byte) { payloads[i] = slices.Clone(data[rtpHeaderSize:]) }
				}
				if i == 2 && n == 10 {
					b.frame.SetSolo(sine(900).Render(0, wideSamples))
					b.Leg.Send(&b.frame, b.now)
				} else {
					b.Leg.Send(&common, b.now)
				}
			}
		}
		if !bytes.Equal(payloads[0], payloads[1]) || !bytes.Equal(payloads[0], payloads[2]) || legs[0].out.encoder != nil {
			t.Errorf("%s: the legs were sent %x", c.Name, payloads)
		}
	}
}

// A leg that changes between the shared encoder and its own must sound like one that keeps its own.
func TestAChangeOfEncoderMakesNoClick(t *testing.T) {
	speech, err := audiotest.ReadWAV("../testdata/audio/controller.wav")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []Codec{g722Codec, opusCodec} {
		for name, signal := range map[string]audiotest.Signal{
			"a tone": sine(440).Plus(audiotest.Sine(audiotest.Wide(1130), -20)),
			"speech": func(i int) float64 {
				return (float64(speech[i/2%len(speech)]) + float64(speech[(i+1)/2%len(speech)])) / 2
			},
		} {
			steady, changing := newLine(t, agreed(c)), newLine(t, agreed(c))
			steady.solo, changing.solo = func(int) bool { return true }, func(frame int) bool { return frame%37 > 30 }
			want, got := steady.play(signal, 400), changing.play(signal, 400)
			worstStep, worstLevel := 0.0, 0.0
			for at := 10 * wideSamples; at < len(want)-wideSamples; at += wideSamples / 2 {
				around := want[at-wideSamples : min(at+2*wideSamples, len(want))]
				worstStep = max(worstStep, float64(audiotest.LargestStep(got[at:at+wideSamples]))/float64(max(audiotest.LargestStep(around), 500)))
				if level := audiotest.RMS(want[at : at+wideSamples]); level > -35 {
					change := audiotest.RMS(got[at:at+wideSamples]) - level
					worstLevel = max(worstLevel, change, -change)
				}
			}
			if t.Logf("%s, %s: steps up to %.2f times as large, levels within %.1f dB", c.Name, name, worstStep, worstLevel); worstStep > 1.5 || worstLevel > 3 {
				t.Fail()
			}
		}
	}
}
