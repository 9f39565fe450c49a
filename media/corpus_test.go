package media

import (
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/media/internal/words"
)

// speechSource names recordings that a Debian package installs.
type speechSource struct {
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
var alphabet = speechSource{asterisk, asteriskDir + "phonetic/*.wav", false}

// tuningSpeech is what the VAD's and the pre-roll's constants were chosen on.
var tuningSpeech = []speechSource{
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
var heldOutSpeech = []speechSource{
	{codec2, codec2Dir + "kristoff.raw", false},
	{codec2, codec2Dir + "g3plx.raw", false},
	{codec2, codec2Dir + "speech_orig_16k.wav", true},
	{sphinx, sphinxDir + "cards/*.wav", true},
	{sphinx, sphinxDir + "librivox/*.wav", true},
	{sphinx, sphinxDir + "*.raw", true},
	{sphinx, sphinxDir + "tidigits/*.raw", true},
}

func loadWords(t *testing.T, sources []speechSource) (all []words.Word) {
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
			all = append(all, words.Cut(audiotest.Telephone(pcm))...)
		}
	}
	return all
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
