package voice

import (
	"math"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/media/internal/codec"
	"github.com/railbridge/railbridge/media/internal/words"
)

const (
	ms     = time.Millisecond
	packet = 160
)

var (
	packetSizes = []int{80, 100, 160, 240, 1600}
	allOwnTones = []float64{800, 1200, 1600, 300, 350, 400, 450, 500, 600, 1800, 2100, 2400}
)

func duration(samples int) time.Duration {
	return time.Duration(samples) * time.Second / audiotest.Rate
}

//go:norace
func encode(signal audiotest.Signal, first, count int) []byte {
	payload := make([]byte, count)
	codec.ALaw.Encode(payload, signal.Render(first, count))
	return payload
}

// listen returns when each packet of speech begins.
func listen(d Detector, stream []byte, packetSamples int) (times []time.Duration) {
	for at := 0; at+packetSamples <= len(stream); at += packetSamples {
		if d.Hear(stream[at:at+packetSamples], &codec.ALaw.Linear) == Speech {
			times = append(times, duration(at))
		}
	}
	return times
}

func spectralTimes(signal audiotest.Signal, length time.Duration, ownTones ...float64) []time.Duration {
	return listen(Detector{Spectral: true, OwnTones: ownTones}, encode(signal, 0, audiotest.Samples(length)), packet)
}

// trainNoises are at 0 dBFS.
var trainNoises = map[string]audiotest.Signal{
	"clatter": audiotest.Clatter(0, 101), "squeal": audiotest.Squeal(0, 102), "rolling": audiotest.Rolling(0, 103),
}

// steps plays pitches in turn, over and over, as the bridge does. A pitch of 0 is a pause.
func steps(level float64, each time.Duration, pitches ...float64) audiotest.Signal {
	const ramp = 40
	length := audiotest.Samples(each)
	amplitude := audiotest.Amplitude(level)
	return func(i int) float64 {
		at := i % length
		hz := pitches[i/length%len(pitches)]
		return amplitude * math.Sin(2*math.Pi*hz*float64(at)/audiotest.Rate) * float64(min(at, length-at, ramp)) / ramp
	}
}

func TestTrainNoiseIsNotSpeech(t *testing.T) {
	for name, noise := range trainNoises {
		for i, level := range []float64{-45, -35, -25, -18, -10} {
			stream := encode(noise.Gain(level), i*audiotest.Rate, 6*audiotest.Rate)
			times := listen(Detector{Spectral: true}, stream, packetSizes[i])
			if len(times) > 0 {
				t.Errorf("%s at %v dBFS was speech at %v", name, level, times)
			}
		}
	}
}

func TestNoiseThatSetsInIsNotSpeech(t *testing.T) {
	for name, noise := range trainNoises {
		for before, background := range trainNoises {
			times := spectralTimes(noise.Gain(-15).After(1007*ms).Plus(background.Gain(-40)), 2*time.Second)
			if len(times) > 0 {
				t.Errorf("%s over %s was speech at %v", name, before, times)
			}
		}
		times := spectralTimes(noise.Gain(-15).After(107*ms), time.Second)
		if len(times) > 0 {
			t.Errorf("%s after silence was speech at %v", name, times)
		}
	}
	for name, noise := range map[string]audiotest.Signal{
		"cab": recording(t, "cab"), "hiss": audiotest.Noise(-15, 1), "pure squeal": audiotest.Sine(2870, -12),
	} {
		times := spectralTimes(noise.After(107*ms), 3*time.Second)
		if len(times) > 0 {
			t.Errorf("%s after silence was speech at %v", name, times)
		}
	}
}

// The synthetic noises are of use only if they are as hard as real ones.
func TestTrainNoiseFoolsTheLevelOnlyMode(t *testing.T) {
	fooled := speechTimes(trainNoises["clatter"].Gain(-40), 5*time.Second, packet)
	if longestGap(fooled, time.Second, 5*time.Second) > 700*ms {
		t.Errorf("clatter was speech only at %v", fooled)
	}
}

// longestGap is the longest time without speech between from and to.
func longestGap(times []time.Duration, from, to time.Duration) (gap time.Duration) {
	for _, at := range append(slices.Clone(times), to) {
		gap = max(gap, at-from)
		from = max(from, at)
	}
	return gap
}

func TestSpeechIsHeardThroughNoiseAsLoudAsItself(t *testing.T) {
	const onset, end = 1500 * ms, 6 * time.Second
	for _, talker := range []string{"controller", "shunter"} {
		speech := recording(t, talker)
		level := audiotest.RMS(speech.Render(0, 5*audiotest.Rate))
		for name, noise := range trainNoises {
			times := spectralTimes(speech.After(onset).Plus(noise.Gain(level)), end)
			if len(times) == 0 || times[0] < onset || times[0] > onset+200*ms {
				t.Errorf("%s over %s starts at %v and was found at %v", talker, name, onset, times)
			}
			gap := longestGap(times, onset, end)
			if gap > 700*ms {
				t.Errorf("%s over %s was not speech for %v", talker, name, gap)
			}
		}
	}
}

func TestAShoutOverClatterIsSpeechWithin200Milliseconds(t *testing.T) {
	shout := recording(t, "shunter").Gain(6)
	for onset := time.Second; onset < 1500*ms; onset += 53 * ms {
		times := spectralTimes(shout.After(onset).Plus(trainNoises["clatter"].Gain(-20)), onset+200*ms)
		if len(times) == 0 {
			t.Errorf("a shout at %v was missed", onset)
		}
	}
}

func TestCleanSpeechIsFoundAtOnceHoweverQuiet(t *testing.T) {
	const onset, end = 200 * ms, 5 * time.Second
	for _, talker := range []string{"controller", "shunter"} {
		pcm := recording(t, talker).Render(0, 5*audiotest.Rate)
		first := onset + duration(words.Cut(pcm)[0].Vowel)
		for _, level := range []float64{-15, -45} {
			times := spectralTimes(audiotest.Loop(pcm, level).After(onset), end)
			if len(times) == 0 || times[0] > first+40*ms {
				t.Errorf("%s at %v dBFS starts at %v and was found at %v", talker, level, first, times)
			}
			gap := longestGap(times, onset, end)
			if gap > 700*ms {
				t.Errorf("%s at %v dBFS was not speech for %v", talker, level, gap)
			}
		}
	}
}

func TestOwnTonesAreNotSpeech(t *testing.T) {
	cue := steps(0, 60*ms, 300, 450, 600, 0, 400, 350, 500, 0)
	assurance := steps(0, time.Second, 800, 0, 0)
	warning := steps(0, 250*ms, 1200, 1600)
	for name, echo := range map[string]struct {
		signal  audiotest.Signal
		pitches []float64
	}{
		"assurance":    {assurance, []float64{800}},
		"warning":      {warning, []float64{1200, 1600}},
		"attention":    {steps(0, 150*ms, 1800, 2100, 2400, 0), []float64{1800, 2100, 2400}},
		"short cue":    {cue, allOwnTones},
		"long cue":     {steps(0, 400*ms, 600, 300, 0), []float64{300, 600}},
		"cue and tone": {cue.Plus(assurance), allOwnTones},
		"all at once":  {cue.Plus(warning).Plus(steps(0, 170*ms, 400, 500, 0)), allOwnTones},
	} {
		for i, level := range []float64{-45, -30, -15} {
			for behind, background := range map[string]audiotest.Signal{
				"silence": audiotest.Silence, "rolling": trainNoises["rolling"].Gain(-40), "clatter": trainNoises["clatter"].Gain(-30),
			} {
				delayed := echo.signal.Gain(level).After(time.Duration(i) * 107 * ms)
				times := spectralTimes(delayed.Plus(background), 1500*ms, echo.pitches...)
				if len(times) > 0 {
					t.Errorf("%s at %v dBFS over %s was speech at %v", name, level, behind, times)
				}
			}
		}
	}
}

func TestSpeechOverAnEchoIsSpeech(t *testing.T) {
	const end = 5 * time.Second
	for _, level := range []float64{-45, -20} {
		echo := steps(level, time.Second, 800, 0, 0).Plus(steps(level, 250*ms, 1200, 1600))
		times := spectralTimes(recording(t, "controller").Plus(echo), end, 800, 1200, 1600)
		gap := longestGap(times, 0, end)
		if gap > 700*ms {
			t.Errorf("over an echo at %v dBFS, nothing was speech for %v", level, gap)
		}
	}
}

func TestSineSyllablesAreSpeechAsSoonAndAsLongAsByLevel(t *testing.T) {
	for _, hz := range []float64{400, 440, 680, 775, 825, 950, 1000, 1080, 1400, 1500} {
		for i, size := range packetSizes {
			// Less than 20 ms of a tone that is setting in cannot be told from one 3 % away.
			if size < packet && math.Abs(hz-800) < 50 {
				continue
			}
			for _, opening := range []int{0, 333} {
				talker := audiotest.Voice(hz).Plus(audiotest.Noise(-55-10*float64(i), 1))
				stream := encode(talker, opening, 2*audiotest.Rate)
				times := listen(Detector{Spectral: true, OwnTones: []float64{800, 1200, 1600, 300, 600}}, stream, size)
				for _, at := range listen(Detector{}, stream, size) {
					inSyllable := audiotest.RMS(talker.Render(opening+audiotest.Samples(at), size)) > -18
					if inSyllable && !slices.Contains(times, at) {
						t.Errorf("%v Hz from sample %d in packets of %d was not speech at %v", hz, opening, size, at)
						break
					}
				}
			}
		}
	}
}

func TestSineSyllablesAreHeardOverNoise(t *testing.T) {
	for name, noise := range map[string]audiotest.Signal{"cab": recording(t, "cab").Gain(-6), "hiss": audiotest.Noise(-20, 1)} {
		for _, hz := range []float64{440, 950, 1400} {
			times := spectralTimes(audiotest.Voice(hz).After(2*time.Second).Plus(noise), 5*time.Second)
			if len(times) == 0 || times[0] > 2060*ms || longestGap(times, 2*time.Second, 5*time.Second) > 700*ms {
				t.Errorf("%v Hz over %s was speech at %v", hz, name, times)
			}
		}
	}
}

func TestASteadyToneBecomesBackground(t *testing.T) {
	hum := audiotest.Signal(audiotest.Silence)
	for hz := 360.0; hz < 1500; hz += 120 {
		hum = hum.Plus(audiotest.Sine(hz, -30))
	}
	for name, tone := range map[string]audiotest.Signal{"whine": audiotest.Sine(700, -20), "hum": hum} {
		times := spectralTimes(tone.After(time.Second), 6*time.Second)
		if len(times) == 0 || times[len(times)-1] > 3*time.Second {
			t.Errorf("%s was speech at %v, want it learnt within 2 s", name, times)
		}
	}
}

func TestWidebandIsJudgedAlike(t *testing.T) {
	doubled := func(s audiotest.Signal) audiotest.Signal {
		return func(i int) float64 { return (s(i/2) + s((i+1)/2)) / 2 }
	}
	for name, c := range map[string]struct {
		signal audiotest.Signal
		speech bool
	}{
		"speech":  {doubled(recording(t, "shunter")), true},
		"clatter": {doubled(trainNoises["clatter"].Gain(-20)), false},
		"echo":    {audiotest.Sine(audiotest.Wide(800), -20), false},
	} {
		d := Detector{Spectral: true, OwnTones: []float64{800}}
		var highest Class
		for pcm := range slices.Chunk(c.signal.Render(0, 4*audiotest.Rate), 2*packet) {
			highest = max(highest, d.HearWideband(pcm))
		}
		if (highest == Speech) != c.speech {
			t.Errorf("%s reached class %d", name, highest)
		}
	}
}

func TestLevelRisesAtOnceAndFallsSlowly(t *testing.T) {
	for _, d := range []Detector{{}, {Spectral: true}} {
		for _, hz := range []float64{400, 1000, 2000} {
			d.Hear(encode(audiotest.Sine(hz, -17), 0, packet), &codec.ALaw.Linear)
			if math.Abs(d.Level()+20) > 0.5 {
				t.Errorf("%v Hz at −20 dBFS reads %.1f", hz, d.Level())
			}
			d.Hear(encode(audiotest.Silence, 0, audiotest.Samples(250*ms)), &codec.ALaw.Linear)
			if math.Abs(d.Level()+30) > 1 {
				t.Errorf("250 ms later it reads %.1f, want −30", d.Level())
			}
		}
	}
}

func TestOddInputDoesNotPanic(*testing.T) {
	d := Detector{Spectral: true, OwnTones: []float64{0, -5, 3999, 1e9, math.NaN(), math.Inf(1)}}
	stream := encode(audiotest.Noise(0, 1), 0, 500)
	for size := range stream {
		d.Hear(stream[:size], &codec.ALaw.Linear)
		d.Hear(stream[:size%3], &codec.MuLaw.Linear)
	}
}

func TestAStreamIsSmallAndAPacketAllocatesNothing(t *testing.T) {
	size := unsafe.Sizeof(Detector{}) + unsafe.Sizeof(spectral{})
	if size > 3<<10 {
		t.Errorf("a stream takes %d bytes", size)
	}
	d := Detector{Spectral: true, OwnTones: allOwnTones}
	payload := encode(audiotest.Noise(-20, 1), 0, packet)
	allocations := testing.AllocsPerRun(50, func() { d.Hear(payload, &codec.ALaw.Linear) })
	if allocations > 0 {
		t.Errorf("%v allocations a packet", allocations)
	}
}

func BenchmarkHear(b *testing.B) {
	for _, c := range []struct {
		name     string
		detector Detector
		signal   audiotest.Signal
	}{
		{"level/faint", Detector{}, audiotest.Noise(-60, 1)},
		{"level/clatter", Detector{}, audiotest.Clatter(-20, 1)},
		{"spectral/faint", Detector{Spectral: true}, audiotest.Noise(-60, 1)},
		{"spectral/sine syllables", Detector{Spectral: true}, audiotest.Voice(440)},
		{"spectral/clatter", Detector{Spectral: true}, audiotest.Clatter(-20, 1)},
		{"spectral/clatter and 12 own tones", Detector{Spectral: true, OwnTones: allOwnTones}, audiotest.Clatter(-20, 1)},
	} {
		b.Run(c.name, func(b *testing.B) {
			stream := encode(c.signal, 0, 10*audiotest.Rate)
			for at := 0; b.Loop(); at = (at + packet) % len(stream) {
				c.detector.Hear(stream[at:at+packet], &codec.ALaw.Linear)
			}
		})
	}
}
