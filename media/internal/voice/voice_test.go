package voice

import (
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/media/internal/codec"
)

func recording(t *testing.T, name string) audiotest.Signal {
	t.Helper()
	pcm, err := audiotest.ReadWAV("../../../testdata/audio/" + name + ".wav")
	if err != nil {
		t.Fatal(err)
	}
	return audiotest.Recording(pcm)
}

// speechTimes returns when each packet of speech begins.
func speechTimes(signal audiotest.Signal, length time.Duration, packetSamples int) (times []time.Duration) {
	var d Detector
	payload := make([]byte, packetSamples)
	for at := 0; at+packetSamples <= audiotest.Samples(length); at += packetSamples {
		codec.ALaw.Encode(payload, signal.Render(at, packetSamples))
		if d.Hear(payload, &codec.ALaw.Linear) == Speech {
			times = append(times, time.Duration(at)*time.Second/audiotest.Rate)
		}
	}
	return times
}

func TestSteadyNoiseIsNotSpeech(t *testing.T) {
	for name, noise := range map[string]audiotest.Signal{
		"cab": recording(t, "cab"), "loud hiss": audiotest.Noise(-15, 1), "faint hiss": audiotest.Noise(-55, 2),
	} {
		for _, size := range []int{80, 100, 160, 240, 1600} {
			if times := speechTimes(noise, 6*time.Second, size); len(times) > 0 {
				t.Errorf("%s in packets of %d was speech at %v", name, size, times)
			}
		}
	}
}

func TestNoiseThatSetsInBecomesTheFloor(t *testing.T) {
	for name, noise := range map[string]audiotest.Signal{"cab": recording(t, "cab"), "whine": audiotest.Sine(700, -20)} {
		times := speechTimes(noise.After(time.Second), 7*time.Second, 160)
		if len(times) == 0 || times[len(times)-1] > 2400*time.Millisecond {
			t.Errorf("%s was speech at %v, want it learnt within 1.4 s", name, times)
		}
	}
}

func TestSpeechIsFoundAtItsOnsetAndHeldThroughASentence(t *testing.T) {
	const onset = time.Second
	cab := recording(t, "cab")
	quieterCab := audiotest.Signal(func(i int) float64 { return cab(i) / 4 })
	for name, background := range map[string]audiotest.Signal{
		"silence": audiotest.Silence, "cab": quieterCab, "hiss": audiotest.Noise(-38, 3),
	} {
		times := speechTimes(recording(t, "controller").After(onset).Plus(background), 6*time.Second, 160)
		if len(times) == 0 || times[0] < onset || times[0] > onset+100*time.Millisecond {
			t.Fatalf("over %s, speech that starts at %v was found at %v", name, onset, times)
		}
		for i, at := range append(times[1:], 6*time.Second) {
			if gap := at - times[i]; gap > 600*time.Millisecond {
				t.Errorf("over %s, nothing was speech for %v after %v", name, gap, times[i])
			}
		}
	}
}

func TestAStreamMayOpenInMidWord(t *testing.T) {
	if times := speechTimes(audiotest.Voice(440), time.Second, 160); len(times) == 0 || times[0] != 0 {
		t.Errorf("speech at %v, want from the first packet", times)
	}
}

func TestIdleCodesAreSilence(t *testing.T) {
	var d Detector
	if a, mu := d.Hear([]byte{0xD5, 0x55}, &codec.ALaw.Linear), d.Hear([]byte{0xFF, 0x7F}, &codec.MuLaw.Linear); a != Silence || mu != Silence {
		t.Errorf("A-law is class %d and µ-law class %d", a, mu)
	}
}
