package e2e

import (
	"math"
	"sync"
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

// shout is the first 600 ms of the shunter's recording.
func shout(t testing.TB) []int16 { return recording(t, audioDir+"shunter.wav")[:4800] }

// inCab dials from a cab that is noisy from the first packet on.
func (r *rig) inCab(name, number string, noise audiotest.Signal) *phone {
	r.Helper()
	p := r.newPhone(name, testphone.Behaviour{})
	p.Say(noise)
	return p.dial(number)
}

// heardAfter returns how long after since the listener began to get a copy of part, or false if it never did.
func (p *phone) heardAfter(since time.Time, part []int16) (time.Duration, bool) {
	const alike = 0.4 // the spare places of room 500 lay clatter over it
	packets := p.Packets(since)
	pcm := p.Heard(since)
	for i, packet := range packets {
		stretch := pcm[i*160 : min(len(pcm), (i+1)*160+len(part)-1)]
		if audiotest.Likeness(stretch, part) >= alike {
			return packet.At.Sub(since), true
		}
	}
	return 0, false
}

func TestClatterTakesNoPlaceAndEveryShoutIsHeard(t *testing.T) {
	for _, number := range []string{"500", "502"} {
		simulated(t, demo, func(r *rig) {
			listener := r.inCab("cab1", number, audiotest.Clatter(-25, 1))
			r.inCab("cab2", number, audiotest.Clatter(-25, 2))
			shunter := r.dial("shunter", number)
			time.Sleep(10 * time.Second)
			word := shout(r)
			_, mistaken := listener.heardAfter(time.Now().Add(-3*time.Second), word[:1600])
			require(r, "clatter is like the shout", mistaken, false)
			for i := range 10 {
				since := time.Now()
				shunter.Say(audiotest.Recording(word))
				time.Sleep(2130 * ms) // the place is given up, and the next shout meets other clatter
				took, heard := listener.heardAfter(since, word[:1600])
				if !heard || took > 200*ms {
					r.Errorf("shout %d in %s: heard %v, after %v", i, number, heard, took)
				}
			}
			require(r, "places for the cabs in "+number, r.logged("floor.granted", "name=cab"), 0)
			require(r, "places for the shunter in "+number, r.logged("floor.granted", "name=shunter"), 10)
			require(r, "waits in "+number, r.logged("floor.queued"), 0)
		})
	}
}

func TestByLevelAloneClatterTakesAPlace(t *testing.T) {
	byLevel := demoWith("{number: 1, guests: true, voice_detection: level, floor: {talkers: 2, by_voice: true}}")
	everywhere(t, byLevel, func(r *rig) {
		r.dial("listener", "1")
		r.inCab("cab", "1", audiotest.Clatter(-25, 1))
		r.awaitLog(2*time.Second, "floor.granted", "name=cab")
	})
}

// beeps counts the beeps of the assurance tone that a phone has heard.
func (p *phone) beeps(since time.Time) (count int) {
	var last time.Time
	for _, packet := range p.Packets(since) {
		if loudest(packet.PCM(), positiveHz) <= audible {
			continue
		}
		if packet.At.Sub(last) > 200*ms {
			count++
		}
		last = packet.At
	}
	return count
}

func TestClatterDoesNotSilenceTheAssuranceTone(t *testing.T) {
	beepsOver := func(noise audiotest.Signal) (count int) {
		simulated(t, demo, func(r *rig) {
			driver, shunter := r.assured("510")
			shunter.Say(noise)
			since := time.Now()
			time.Sleep(time.Minute)
			count = driver.beeps(since)
		})
		return count
	}
	inSilence := beepsOver(audiotest.Silence)
	inClatter := beepsOver(audiotest.Clatter(-40, 1))
	if inSilence < 20 || inClatter*10 < inSilence*9 {
		t.Errorf("%d beeps over clatter, and %d in silence", inClatter, inSilence)
	}
}

func TestAllOfSpeechOverSquealIsHeard(t *testing.T) {
	const piece, longestDelay = 160, 1600
	const seam = 32 // the jitter buffer cross-fades so much where it shortens a pause
	for _, name := range []string{"shunter.wav", "controller.wav"} {
		simulated(t, demo, func(r *rig) {
			speech := recording(r, audioDir+name)
			level := audiotest.RMS(speech)
			squeal := audiotest.Squeal(level, 1)
			team := r.shuntingTeam(squeal, "driver1", "shunter1")
			since := time.Now()
			said := audiotest.Recording(speech).Plus(squeal).Render(0, len(speech))
			team[1].Say(audiotest.Recording(speech).Plus(squeal))
			time.Sleep(time.Duration(len(speech))*time.Second/audiotest.Rate + 500*ms)

			heard := team[0].Heard(since)
			for at := 0; at+piece <= len(speech); at += piece {
				isPause := audiotest.RMS(speech[at:at+piece]) < level-15
				likeness := audiotest.Likeness(heard[at:at+piece+longestDelay], said[at+seam:at+piece])
				if !isPause && likeness < 0.95 {
					r.Errorf("%s at %d ms is only %.2f alike", name, at/8, likeness)
				}
			}
			require(r, "breaks of AVC", r.logged("avc.broken"), 0)
		})
	}
}

// echo sends back what the phone hears, some decibels down and 100 ms later, until the test ends.
func (p *phone) echo(db float64) {
	const lag = 800
	var mu sync.Mutex
	var heard []int16
	p.Say(audiotest.Signal(func(i int) float64 {
		mu.Lock()
		defer mu.Unlock()
		if i < lag || i-lag >= len(heard) {
			return 0
		}
		return float64(heard[i-lag])
	}).Gain(db))

	ctx := p.rig.Context()
	go func() {
		for from := time.Now(); ctx.Err() == nil; time.Sleep(20 * ms) {
			for _, packet := range p.Packets(from) {
				from = packet.At.Add(1)
				mu.Lock()
				heard = append(heard, packet.PCM()...)
				mu.Unlock()
			}
		}
	}()
	p.rig.Cleanup(func() { time.Sleep(40 * ms) })
}

func TestEchoAndClatterDoNotConfirmAMember(t *testing.T) {
	for name, unattended := range map[string]func(*phone){
		"echo":    func(p *phone) { p.echo(-30) },
		"clatter": func(p *phone) { p.Say(audiotest.Clatter(-25, 1)) },
	} {
		t.Run(name, func(t *testing.T) {
			simulated(t, demo, func(r *rig) {
				driver, shunter := r.dial("driver", "512"), r.dial("shunter", "512")
				unattended(shunter)
				settle(driver, shunter)
				driver.Press("7")
				driver.hears(beepCycle, positiveHz)
				since := time.Now()
				speech := recording(r, audioDir+"controller.wav")
				for range 2 {
					driver.Say(audiotest.Recording(speech))
					time.Sleep(9 * time.Second)
				}
				echoed := audiotest.Likeness(driver.Heard(since)[:3*audiotest.Rate], speech[4800:6400]) > 0.9
				require(r, "the driver hears an echo", echoed, name == "echo")
				require(r, "stops before the confirmation is due", r.logged("avc.stopped"), 0)
				r.awaitLog(2500*ms, "avc.stopped", "name=shunter", "cause=not_confirmed")
			})
		})
	}
}

// levelsOf has a member talk, and returns how loud a listener gets the speech, and then the loudest frame of the noise, beeps aside.
func levelsOf(t *testing.T, number string, level, noise float64) (speech, background float64) {
	simulated(t, demo, func(r *rig) {
		hiss := audiotest.Noise(noise, 1)
		listener, talker := r.dial("listener", number), r.inCab("talker", number, hiss)
		time.Sleep(5200 * ms)
		pcm := recording(r, audioDir+"controller.wav")
		length := time.Duration(len(pcm)) * time.Second / audiotest.Rate
		talker.Say(audiotest.Loop(pcm, level).Plus(hiss))
		time.Sleep(length)
		since := time.Now()
		time.Sleep(length)
		speech = audiotest.RMS(listener.Heard(since))

		talker.Say(hiss)
		time.Sleep(500 * ms) // the talker keeps the place for longer
		since = time.Now()
		time.Sleep(beepCycle)
		background = -200
		for _, packet := range listener.Packets(since) {
			if loudest(packet.PCM(), positiveHz) < noise {
				background = max(background, audiotest.RMS(packet.PCM()))
			}
		}
	})
	return speech, background
}

func TestTalkersAreLevelledWhereTheRoomSaysSo(t *testing.T) {
	const loud, quiet, noise = -12, -42, -65
	for number, levelled := range map[string]bool{"500": true, "502": true, "8000": false} {
		high, _ := levelsOf(t, number, loud, noise)
		low, background := levelsOf(t, number, quiet, noise)
		apart := high - low
		if levelled && apart > 12 || !levelled && math.Abs(apart-30) > 1 {
			t.Errorf("in %s, talkers 30 dB apart are heard at %.1f and %.1f dBFS", number, high, low)
		}
		if math.Abs(background-noise) > 2 {
			t.Errorf("in %s, noise at %d dBFS is heard at %.1f", number, noise, background)
		}
	}
}
