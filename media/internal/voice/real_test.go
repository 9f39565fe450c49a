package voice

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
	"github.com/railbridge/railbridge/media/internal/codec"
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
		for _, name := range []string{"clatter", "rolling", "squeal"} {
			noises = append(noises, namedNoise{name, trainNoises[name]})
		}
		return noises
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

// outcome is how a gate that opens with the first packet of speech treated some words.
type outcome struct {
	unheard float64 // per cent that lost half of their length or energy

	// The 90th percentiles of what was lost. An unheard word counts, at worst whole.
	fromOnset, fromVowel time.Duration
}

// measure speaks each word alone at −22 dBFS, after 1.5 to 2.5 s of noise. The
// SNR is the word's RMS over the noise's long-term RMS. A gate that the noise
// opened counts for nothing: only a verdict during the word does.
func measure(fresh Detector, words []word, noise audiotest.Signal, snr float64) outcome {
	const speechLevel = -22
	noise = noise.Gain(speechLevel - snr)
	background := encode(noise, 0, 13*audiotest.Rate)
	var unheard int
	var fromOnset, fromVowel []time.Duration
	for i, w := range words {
		first := i * 2711 % (10 * audiotest.Rate)
		lead := (75 + i*7%50) * packet
		d := fresh
		listenTo(&d, background[first:first+lead])

		offset := i * 53 % packet
		speech := audiotest.Recording(w.pcm).Gain(speechLevel - w.level())
		mixed := func(i int) float64 { return speech(i-offset) + noise(first+lead+i) }
		opened := 0
		for opened < offset+w.end {
			isSpeech := d.Hear(encode(mixed, opened, packet), &codec.ALaw.Linear) == Speech
			if isSpeech && opened+packet > offset {
				break
			}
			opened += packet
		}
		opened -= offset
		if opened > w.middle() {
			unheard++
		}
		fromOnset = append(fromOnset, duration(max(0, opened-w.onset)))
		fromVowel = append(fromVowel, duration(max(0, opened-w.vowel)))
	}
	return outcome{100 * float64(unheard) / float64(len(words)), ninetieth(fromOnset), ninetieth(fromVowel)}
}

func listenTo(d *Detector, stream []byte) {
	for payload := range slices.Chunk(stream, packet) {
		d.Hear(payload, &codec.ALaw.Linear)
	}
}

func ninetieth(values []time.Duration) time.Duration {
	slices.Sort(values)
	return values[(len(values)*9+9)/10-1].Round(ms)
}

// falseSpeech counts the packets of speech in noise alone, at eight levels from
// −45 to −10 dBFS. Of its 3 s streams, half open in the noise and half in silence.
func falseSpeech(fresh Detector, noise audiotest.Signal, streams int) (packets int) {
	for i := range streams {
		stream := encode(noise.Gain(float64(-45+i/2%8*5)), i*3217, 3*audiotest.Rate)
		if i%2 == 1 {
			copy(stream, encode(audiotest.Silence, 0, packet+i*37%packet))
		}
		packets += len(listen(fresh, stream, packet))
	}
	return packets
}

var modes = []struct {
	name     string
	detector Detector
}{{"level", Detector{}}, {"spectral", Detector{Spectral: true}}}

func TestRealSpeechOverNoise(t *testing.T) {
	type wordSet struct {
		name  string
		words []word
	}
	var sets []wordSet
	streams := 400
	if *noiseDir == "" {
		sets = []wordSet{{"alphabet", loadWords(t, []source{alphabet})}}
		streams = 4
	} else {
		sets = []wordSet{{"tuning", loadWords(t, tuningSpeech)}, {"held out", loadWords(t, heldOutSpeech)}}
	}
	noises := loadNoises(t)

	var report strings.Builder
	table := tabwriter.NewWriter(&report, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "words\tnoise\tVAD\tunheard at 0 dB\tat 5 dB\tat 10 dB\tclipped at 10 dB\tof the vowel")
	for _, set := range sets {
		for _, noise := range noises {
			for _, mode := range modes {
				at0 := measure(mode.detector, set.words, noise.signal, 0)
				at5 := measure(mode.detector, set.words, noise.signal, 5)
				at10 := measure(mode.detector, set.words, noise.signal, 10)
				fmt.Fprintf(table, "%d %s\t%s\t%s\t%.1f %%\t%.1f %%\t%.1f %%\t%v\t%v\n", len(set.words), set.name,
					noise.name, mode.name, at0.unheard, at5.unheard, at10.unheard, at10.fromOnset, at10.fromVowel)
				if mode.detector.Spectral {
					checkTargets(t, set.name+" words over "+noise.name, at0, at5, at10)
				}
			}
		}
	}

	fmt.Fprintf(table, "\nnoise alone\tVAD\tpackets of speech in %v\n", time.Duration(streams)*3*time.Second)
	for _, noise := range noises {
		for _, mode := range modes {
			packets := falseSpeech(mode.detector, noise.signal, streams)
			fmt.Fprintf(table, "%s\t%s\t%d\n", noise.name, mode.name, packets)
			if mode.detector.Spectral && packets > 0 {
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
