package voice

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
)

// source names recordings that a Debian package installs.
type source struct {
	debian   string
	pattern  string
	wideband bool
}

const (
	asterisk    = "asterisk-core-sounds-en-wav"
	asteriskDir = "/usr/share/asterisk/sounds/en_US_f_Allison/"
	codec2      = "codec2-examples"
	codec2Dir   = "/usr/share/codec2/raw/"
	sphinx      = "pocketsphinx-testdata"
	sphinxDir   = "/usr/share/pocketsphinx/test/data/"
)

// alphabet is one speaker's spelling alphabet.
var alphabet = source{asterisk, asteriskDir + "phonetic/*.wav", false}

// tuningSpeech is what the detector's constants were chosen on.
var tuningSpeech = []source{
	alphabet,
	{asterisk, asteriskDir + "digits/*.wav", false},
	{codec2, codec2Dir + "hts.raw", false},
	{codec2, codec2Dir + "big_dog.raw", false},
	{codec2, codec2Dir + "[fm]orig.raw", false},
	{codec2, codec2Dir + "cq_ref.raw", false},
	{codec2, codec2Dir + "ve9qrp_10s.raw", false},
	{codec2, codec2Dir + "vk5qi.raw", false},
}

// heldOutSpeech must stay out of any tuning.
var heldOutSpeech = []source{
	{codec2, codec2Dir + "kristoff.raw", false},
	{codec2, codec2Dir + "g3plx.raw", false},
	{codec2, codec2Dir + "speech_orig_16k.wav", true},
	{sphinx, sphinxDir + "cards/*.wav", true},
	{sphinx, sphinxDir + "librivox/*.wav", true},
	{sphinx, sphinxDir + "*.raw", true},
	{sphinx, sphinxDir + "tidigits/*.raw", true},
}

func loadWords(t *testing.T, sources []source) (words []word) {
	t.Helper()
	for _, s := range sources {
		paths, _ := filepath.Glob(s.pattern)
		if len(paths) == 0 && os.Getenv("CI") == "true" {
			t.Fatalf("install the Debian package %s", s.debian)
		}
		if len(paths) == 0 {
			t.Skipf("needs the Debian package %s", s.debian)
		}
		for _, path := range paths {
			pcm := readSpeech(t, path)
			if s.wideband {
				pcm = halveRate(pcm)
			}
			words = append(words, cutWords(audiotest.Telephone(pcm))...)
		}
	}
	return words
}

func readSpeech(t *testing.T, path string) []int16 {
	t.Helper()
	if filepath.Ext(path) == ".wav" {
		pcm, err := audiotest.ReadWAV(path)
		if err != nil {
			t.Fatal(err)
		}
		return pcm
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	pcm := make([]int16, len(data)/2)
	_, err = binary.Decode(data, binary.LittleEndian, pcm)
	if err != nil {
		t.Fatal(err)
	}
	return pcm
}

// halveRate resamples through a windowed sinc that cuts at 3,600 Hz.
//
//go:norace
func halveRate(wide []int16) []int16 {
	const reach, cutoff = 24, 3600.0 / 16000
	var kernel [2 * reach]float64
	for i := range kernel {
		x := math.Pi * (float64(i-reach) + 0.5)
		kernel[i] = math.Sin(2*cutoff*x) / x * (1 + math.Cos(x/reach)) / 2
	}
	narrow := make([]int16, (len(wide)-len(kernel))/2)
	for i := range narrow {
		var sum float64
		for j, tap := range kernel {
			sum += tap * float64(wide[2*i+j])
		}
		narrow[i] = int16(sum / 2) // with room for overshoot
	}
	return narrow
}

// word is model-labelled, by level: a burst of speech between pauses,
// or the first 600 ms of a longer one.
// It lasts from the first to the last 10 ms within 20 dB of its loudest.
type word struct {
	pcm        []int16
	onset, end int
	vowel      int // the first 10 ms within 10 dB of the loudest
}

// level is the RMS from the onset to the end, in dBFS.
func (w word) level() float64 { return audiotest.RMS(w.pcm[w.onset:w.end]) }

// middle is the last sample from which half of the word's length and half of its energy remain.
func (w word) middle() int {
	var energy float64
	for _, sample := range w.pcm[w.onset:w.end] {
		energy += float64(sample) * float64(sample)
	}
	remaining := energy
	at := w.onset
	for remaining > energy/2 {
		remaining -= float64(w.pcm[at]) * float64(w.pcm[at])
		at++
	}
	return min(at, (w.onset+w.end)/2)
}

// cutWords splits a recording wherever it stays 25 dB below its peak for 60 ms.
// It drops bursts under 200 ms, and those 15 dB below the peak, as clicks and breaths.
func cutWords(pcm []int16) (words []word) {
	const pause, shortest, longest = 6, 20, 60 // in blocks
	var levels []float64
	for part := range slices.Chunk(pcm[:len(pcm)/blockSamples*blockSamples], blockSamples) {
		levels = append(levels, audiotest.RMS(part))
	}
	peak := slices.Max(levels)
	for start := 0; start < len(levels); start++ {
		if levels[start] < peak-25 {
			continue
		}
		last := start
		for i := start; i < min(len(levels), last+pause+1); i++ {
			if levels[i] >= peak-25 {
				last = i
			}
		}
		from := max(0, start-pause)
		burst := levels[from:min(last+1, start+longest)]
		loudest := slices.Max(burst)
		isWord := last+1-start >= shortest && loudest >= peak-15
		if isWord {
			words = append(words, trimWord(pcm[from*blockSamples:], burst))
		}
		start = last
	}
	return words
}

func trimWord(pcm []int16, levels []float64) word {
	threshold := slices.Max(levels) - 20
	vowel := slices.IndexFunc(levels, func(level float64) bool { return level >= threshold+10 })
	onset := slices.IndexFunc(levels, func(level float64) bool { return level >= threshold })
	end := len(levels)
	for levels[end-1] < threshold {
		end--
	}
	return word{pcm[:len(levels)*blockSamples], onset * blockSamples, end * blockSamples, vowel * blockSamples}
}
