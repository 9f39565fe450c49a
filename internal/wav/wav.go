// Package wav writes the header of a recording, and reads the voice prompts that people make.
package wav

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"
)

// HeaderSize is that of [Header].
const HeaderSize = 44

const (
	integerPCM = 1
	floatPCM   = 3
	extensible = 0xfffe
)

var little = binary.LittleEndian

// Header describes so many bytes of 16-bit mono audio.
func Header(rate int, dataSize int64) []byte {
	header := little.AppendUint32([]byte("RIFF"), uint32(dataSize+HeaderSize-8))
	header = append(header, "WAVEfmt "...)
	for _, word := range []uint32{16, integerPCM | 1<<16, uint32(rate), uint32(2 * rate), 2 | 16<<16} {
		header = little.AppendUint32(header, word)
	}
	return little.AppendUint32(append(header, "data"...), uint32(dataSize))
}

// Sound is mono audio from −1 to 1.
type Sound struct {
	rate    int
	samples []float32
}

// Duration is how long it plays.
func (s Sound) Duration() time.Duration {
	return time.Duration(len(s.samples)) * time.Second / time.Duration(s.rate)
}

// Read takes uncompressed audio, and mixes its channels into one.
func Read(file []byte, longest time.Duration) (Sound, error) {
	if len(file) < 12 || string(file[:4]) != "RIFF" || string(file[8:12]) != "WAVE" {
		return Sound{}, errors.New("this is not a WAV file")
	}
	var format []byte
	for rest := file[12:]; len(rest) >= 8; {
		// A program that wrote to a pipe could not go back to put the size in.
		name, size := string(rest[:4]), int(min(int64(little.Uint32(rest[4:])), int64(len(rest)-8)))
		chunk := rest[8 : 8+size]
		if rest = rest[min(8+size+size%2, len(rest)):]; name == "fmt " {
			format = chunk
		} else if name == "data" && len(format) >= 16 {
			return decode(format, chunk, longest)
		}
	}
	return Sound{}, errors.New("the WAV file lacks its format or its audio")
}

func decode(format, data []byte, longest time.Duration) (Sound, error) {
	kind, channels, rate, width := little.Uint16(format), int(little.Uint16(format[2:])), int(little.Uint32(format[4:])), int(little.Uint16(format[14:])/8)
	if kind == extensible && len(format) >= 26 {
		kind = little.Uint16(format[24:])
	}
	if known := kind == integerPCM && 1 <= width && width <= 4 || kind == floatPCM && width == 4; !known {
		return Sound{}, errors.New("the WAV file is compressed; save it as 16-bit PCM")
	}
	if channels < 1 || channels > 8 || rate < 8000 || rate > 96000 {
		return Sound{}, errors.New("want 1 to 8 channels at 8 to 96 kHz")
	}
	count := len(data) / width / channels
	if count == 0 || float64(count)/float64(rate) > longest.Seconds() {
		return Sound{}, fmt.Errorf("want some audio, and at most %v of it", longest)
	}
	s := Sound{rate: rate, samples: make([]float32, count)}
	for i := range count * channels {
		s.samples[i/channels] += sample(data[i*width:][:width], kind) / float32(channels)
	}
	return s, nil
}

func sample(bytes []byte, kind uint16) float32 {
	var word uint32
	for _, b := range bytes {
		word = word>>8 | uint32(b)<<24
	}
	switch value := math.Float32frombits(word); {
	case kind == floatPCM && math.IsNaN(float64(value)):
		return 0
	case kind == floatPCM:
		return min(max(value, -1), 1)
	case len(bytes) == 1:
		word ^= 1 << 31 // only 8-bit audio is unsigned
	}
	return float32(int32(word)) / (1 << 31)
}

// At returns the sound at a rate, through a windowed-sinc low-pass.
func (s Sound) At(rate int) []int16 {
	const zeros, passband, finesse = 12, 0.9, 256
	var kernel [zeros*finesse + 1]float32
	kernel[0] = 1
	for i := 1; i < len(kernel); i++ {
		x := math.Pi * float64(i) / finesse
		kernel[i] = float32(math.Sin(x) / x * (1 + math.Cos(x/zeros)) / 2)
	}
	step := float64(s.rate) / float64(rate)
	cutoff := passband / max(step, 1)
	pcm := make([]int16, int(float64(len(s.samples))/step))
	for i := range pcm {
		centre, sum := float64(i)*step, float32(0)
		last := min(int(centre+zeros/cutoff), len(s.samples)-1)
		for j := max(int(math.Ceil(centre-zeros/cutoff)), 0); j <= last; j++ {
			sum += s.samples[j] * kernel[int(math.Abs(float64(j)-centre)*cutoff*finesse+0.5)]
		}
		pcm[i] = int16(min(max(float64(sum)*cutoff, -1), 1) * math.MaxInt16)
	}
	return pcm
}
