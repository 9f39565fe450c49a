package e2e

import (
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

const audioDir = "../../testdata/audio/"

func recording(t testing.TB, path string) []int16 {
	t.Helper()
	pcm, err := audiotest.ReadWAV(path)
	if err != nil {
		t.Fatal(err)
	}
	return pcm
}

// cabNoise never ends, and is as loud as a voice.
func cabNoise(t testing.TB) audiotest.Signal {
	pcm := recording(t, audioDir+"cab.wav")
	return func(i int) float64 {
		if i %= 2 * len(pcm); i >= len(pcm) {
			i = 2*len(pcm) - 1 - i
		}
		return float64(pcm[i]) / 2
	}
}

// settle lets the cues of joining pass.
func settle(phones ...*phone) {
	time.Sleep(1400 * ms)
	for _, p := range phones {
		p.lastCue = time.Now()
	}
}

func TestTwoVoicesHoldTheFloorAndAThirdWaitsItsTurn(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, b, c, listener := r.dial("a", "502"), r.dial("b", "502"), r.dial("c", "502"), r.dial("listener", "502")
		a.speak(voiceA)
		b.speak(voiceB)
		listener.hears(60*ms, voiceA, voiceB)
		settle(c)

		since := time.Now()
		c.speak(voiceC)
		c.getsCue(400*ms, config.CueQueued)
		for _, ssrc := range []uint32{uint32(a.Addr().Port()), 0xbad} { // not even under a talker's SSRC
			c.Change(func(b *testphone.Behaviour) { b.SSRC = ssrc })
			time.Sleep(time.Second)
		}
		a.hush()
		time.Sleep(300 * ms) // a pause for breath does not lose the floor
		a.speak(voiceA)
		time.Sleep(1500 * ms)
		for _, p := range []*phone{a, b, listener} {
			p.heardNo(since, voiceC)
		}

		a.hush()
		listener.hears(1300*ms, voiceC, voiceB)
		c.getsCue(300*ms, config.CueGranted)
	})
}

func TestNotOneSampleOfAGatedStreamIsHeard(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		a, b, gated := r.dial("a", "502"), r.dial("b", "502"), r.dial("gated", "502")
		a.speak(voiceA)
		time.Sleep(100 * ms)
		b.speak(voiceB)
		settle()
		a.Say(audiotest.Voice(voiceA))
		gated.Say(audiotest.Voice(voiceC).Plus(audiotest.Noise(-20, 1)))
		gated.lose(0.2, 0) // so that concealment has its chance to leak
		since := time.Now()
		time.Sleep(5 * time.Second)

		// A hears only B, so B's pauses must be digital silence.
		silent := 0
		for _, packet := range a.Packets(since) {
			if audiotest.RMS(packet.PCM()) < -100 {
				silent++
			}
		}
		if silent < 5*4*3 {
			r.Errorf("only %d frames were silent in 20 pauses of 90 ms", silent)
		}
	})
}

func TestTheFirstSyllableIsNotCut(t *testing.T) {
	for _, name := range []string{"shunter.wav", "controller.wav"} {
		simulated(t, demo, func(r *rig) {
			talker, listener := r.dial("talker", "502"), r.dial("listener", "502")
			settle()
			speech, since := recording(t, audioDir+name), time.Now()
			talker.Say(audiotest.Recording(speech))
			time.Sleep(time.Second)
			if likeness := audiotest.Likeness(listener.Heard(since), speech[:1200]); likeness < 0.995 {
				r.Errorf("the first 150 ms of %s are only %.3f alike", name, likeness)
			}
		})
	}
}

func TestCabNoiseTakesNoPlaceButSpeechOverItDoes(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		listener := r.dial("listener", "502")
		var cabs []*phone
		for _, name := range []string{"cab1", "cab2"} {
			p := r.newPhone(name, testphone.Behaviour{})
			p.Say(cabNoise(r))
			cabs = append(cabs, p.dial("502"))
		}
		settle()
		since := time.Now()
		time.Sleep(3 * time.Second)
		if level := audiotest.RMS(listener.Heard(since)); level > -90 || r.logged("floor.granted") > 0 {
			r.Fatalf("noise came through at %.1f dBFS", level)
		}
		cabs[0].Say(cabNoise(r).Plus(audiotest.Voice(voiceA)))
		listener.hears(60*ms, voiceA)
	})
}
