package media

import (
	"flag"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/media/internal/words"
)

var noiseDir = flag.String("noise", "", "a folder of 8 kHz WAV files of noise, for TestRealSpeechOverNoise")

// namedNoise is at 0 dBFS, and never ends.
type namedNoise struct {
	name   string
	signal audiotest.Signal
}

func loadNoises(t *testing.T) (noises []namedNoise) {
	t.Helper()
	if *noiseDir == "" {
		return []namedNoise{
			{"clatter", audiotest.Clatter(0, 101)}, {"rolling", audiotest.Rolling(0, 103)}, {"squeal", audiotest.Squeal(0, 102)},
		}
	}
	paths, _ := filepath.Glob(filepath.Join(*noiseDir, "*.wav"))
	if len(paths) == 0 {
		t.Fatalf("no WAV files in %s", *noiseDir)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".wav")
		noises = append(noises, namedNoise{name, audiotest.Loop(readSpeech(t, path), 0)})
	}
	return noises
}

// outcome is what a listener got of some words, behind a gate that opens on LastVoice.
type outcome struct {
	unheard float64 // per cent that lost half of their length or energy
	cut     int     // words that lost a frame after their first was heard

	// The 90th percentiles of what was lost. An unheard word counts, at worst whole.
	fromOnset, fromVowel time.Duration

	// The median and 90th percentile of the delay that pre-roll added, over the words that opened the gate.
	usualDelay, longDelay time.Duration
}

// measure speaks each word alone at −22 dBFS, after 1.5 to 2.5 s of noise. The
// SNR is the word's RMS over the noise's long-term RMS. A gate that the noise
// opened counts for nothing: only a verdict during the word does.
func measure(v Voice, spoken []words.Word, noise audiotest.Signal, snr float64) (o outcome) {
	const speechLevel = -22
	noise = noise.Gain(speechLevel - snr)
	background := encodeALaw(noise, 0, 13*audiotest.Rate)
	var unheard int
	var fromOnset, fromVowel, delays []time.Duration
	for i, w := range spoken {
		first := i * 2711 % (10 * audiotest.Rate)
		lead := (75 + i*7%50) * FrameSamples
		g := newGatedLeg(v)
		g.skipAll(background[first : first+lead])

		offset := i * 53 % FrameSamples
		speech := audiotest.Recording(w.PCM).Gain(speechLevel - w.Level())
		mixed := func(i int) float64 { return speech(i-offset) + noise(first+lead+i) }
		frames := (offset + w.End + FrameSamples - 1) / FrameSamples
		heard, delay := g.hearWord(mixed, frames)

		opened := frames*FrameSamples - offset
		if len(heard) > 0 {
			opened = heard[0]*FrameSamples - offset
			delays = append(delays, delay)
		}
		if opened > w.Middle() {
			unheard++
		}
		if len(heard) > 0 && len(heard) != frames-heard[0] {
			o.cut++
		}
		fromOnset = append(fromOnset, time.Duration(max(0, opened-w.Onset))*sampleTime)
		fromVowel = append(fromVowel, time.Duration(max(0, opened-w.Vowel))*sampleTime)
	}
	o.unheard = 100 * float64(unheard) / float64(len(spoken))
	o.fromOnset = percentile(fromOnset, 90)
	o.fromVowel = percentile(fromVowel, 90)
	o.usualDelay = percentile(delays, 50)
	o.longDelay = percentile(delays, 90)
	return o
}

// hearWord opens the gate if LastVoice moves within the word's frames. It returns which frames
// up to the word's end came out, counted from the word's first, and how late the first of them was.
func (g *gatedLeg) hearWord(signal audiotest.Signal, frames int) (heard []int, delay time.Duration) {
	start := len(g.said)
	before := g.LastVoice()
	for frame := 0; frame < frames || len(heard) > 0; frame++ {
		g.receive(encodeALaw(signal, frame*FrameSamples, FrameSamples))
		if g.LastVoice().Equal(before) {
			g.Skip(g.now)
			continue
		}
		played := g.read() - start
		if played >= frames || frame > frames+20 {
			break
		}
		if len(heard) == 0 {
			delay = time.Duration(frame-played) * FrameTime
		}
		heard = append(heard, played)
	}
	return heard, delay
}

func percentile(values []time.Duration, percent int) time.Duration {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)*percent+99)/100-1].Round(ms)
}

// falseSpeech counts the packets of speech in noise alone, at eight levels from
// −45 to −10 dBFS. Of its 3 s streams, half open in the noise and half in silence.
func falseSpeech(v Voice, noise audiotest.Signal, streams int) (packets int) {
	for i := range streams {
		stream := encodeALaw(noise.Gain(float64(-45+i/2%8*5)), i*3217, 3*audiotest.Rate)
		if i%2 == 1 {
			copy(stream, encodeALaw(audiotest.Silence, 0, FrameSamples+i*37%FrameSamples))
		}
		packets += newGatedLeg(v).skipAll(stream)
	}
	return packets
}

var vadModes = []struct {
	name  string
	voice Voice
}{{"level", Voice{}}, {"spectral", Voice{Spectral: true}}}

func TestRealSpeechOverNoise(t *testing.T) {
	type wordSet struct {
		name  string
		words []words.Word
	}
	var sets []wordSet
	streams := 400
	if *noiseDir == "" {
		sets = []wordSet{{"alphabet", loadWords(t, []speechSource{alphabet})}}
		streams = 4
	} else {
		sets = []wordSet{{"tuning", loadWords(t, tuningSpeech)}, {"held out", loadWords(t, heldOutSpeech)}}
	}
	noises := loadNoises(t)

	var report strings.Builder
	table := tabwriter.NewWriter(&report, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "words\tnoise\tVAD\tunheard at 0 dB\tat 5 dB\tat 10 dB\tclipped at 10 dB\tof the vowel\tdelay, median\t90 %\twords cut")
	for _, set := range sets {
		for _, noise := range noises {
			for _, mode := range vadModes {
				at0 := measure(mode.voice, set.words, noise.signal, 0)
				at5 := measure(mode.voice, set.words, noise.signal, 5)
				at10 := measure(mode.voice, set.words, noise.signal, 10)
				fmt.Fprintf(table, "%d %s\t%s\t%s\t%.1f %%\t%.1f %%\t%.1f %%\t%v\t%v\t%v\t%v\t%d\n", len(set.words), set.name,
					noise.name, mode.name, at0.unheard, at5.unheard, at10.unheard, at10.fromOnset, at10.fromVowel,
					at10.usualDelay, at10.longDelay, at0.cut+at5.cut+at10.cut)
				if mode.voice.Spectral {
					checkTargets(t, set.name+" words over "+noise.name, at0, at5, at10)
				}
			}
		}
	}

	fmt.Fprintf(table, "\nnoise alone\tVAD\tpackets of speech in %v\n", time.Duration(streams)*3*time.Second)
	for _, noise := range noises {
		for _, mode := range vadModes {
			packets := falseSpeech(mode.voice, noise.signal, streams)
			fmt.Fprintf(table, "%s\t%s\t%d\n", noise.name, mode.name, packets)
			if mode.voice.Spectral && packets > 0 {
				t.Errorf("%s alone: %d packets of speech, want none", noise.name, packets)
			}
		}
	}
	err := table.Flush()
	if err != nil {
		t.Fatal(err)
	}
	t.Log("\n" + report.String())
}

func checkTargets(t *testing.T, what string, at0, at5, at10 outcome) {
	t.Helper()
	if at0.unheard > 10 {
		t.Errorf("%s: %.1f %% unheard at 0 dB, want at most 10", what, at0.unheard)
	}
	if at5.unheard > 1 {
		t.Errorf("%s: %.1f %% unheard at 5 dB, want at most 1", what, at5.unheard)
	}
	if at10.fromOnset > 60*ms {
		t.Errorf("%s: %v clipped at 10 dB, want at most 60 ms", what, at10.fromOnset)
	}
}

// The synthetic squeal is of use only if it is as hard as a real one.
func TestSquealBuriesWordsForTheLevelOnlyVAD(t *testing.T) {
	pcm := audiotest.Recording(readSpeech(t, "../testdata/audio/controller.wav")).Render(0, 6*audiotest.Rate)
	buried := measure(Voice{}, words.Cut(pcm), audiotest.Squeal(0, 102), 0)
	if buried.unheard < 30 {
		t.Errorf("only %.0f %% of the words were lost under squeal", buried.unheard)
	}
}
