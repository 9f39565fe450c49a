package audiotest

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/cmplx"
	"os"
)

// Level returns the peak level, in dBFS, of the sine at hz within pcm.
//
//go:norace
func Level(pcm []int16, hz float64) float64 {
	count := float64(max(len(pcm), 1))
	turn, windowTurn := cmplx.Rect(1, 2*math.Pi*hz/Rate), cmplx.Rect(1, 2*math.Pi/count)
	sum, phase, window := complex128(0), complex128(1), cmplx.Rect(1, math.Pi/count)
	for _, sample := range pcm {
		hann := 1 - real(window)
		sum += phase * complex(hann*float64(sample), 0)
		phase, window = phase*turn, window*windowTurn
	}
	return decibels(2 * cmplx.Abs(sum) / count)
}

// RMS returns the level of pcm in dBFS.
func RMS(pcm []int16) float64 {
	var sum float64
	for _, sample := range pcm {
		sum += float64(sample) * float64(sample)
	}
	return decibels(math.Sqrt(sum / float64(max(len(pcm), 1))))
}

func decibels(amplitude float64) float64 {
	return 20 * math.Log10(max(amplitude, 0.01)/math.MaxInt16)
}

// LargestStep returns the largest change between neighbouring samples. A click shows as one.
func LargestStep(pcm []int16) (step int) {
	for i := 1; i < len(pcm); i++ {
		change := int(pcm[i]) - int(pcm[i-1])
		step = max(step, change, -change)
	}
	return step
}

// Likeness returns the best normalised correlation of part with any stretch of whole: 1 for a copy.
func Likeness(whole, part []int16) (best float64) {
	var partEnergy int64
	for _, sample := range part {
		partEnergy += int64(sample) * int64(sample)
	}
	for start := 0; start+len(part) <= len(whole); start++ {
		best = max(best, correlate(whole[start:start+len(part)], part, partEnergy))
	}
	return best
}

//go:norace
func correlate(stretch, part []int16, partEnergy int64) float64 {
	var cross, energy int64
	for i, sample := range stretch {
		cross += int64(sample) * int64(part[i])
		energy += int64(sample) * int64(sample)
	}
	return float64(cross) / math.Sqrt(float64(energy+1)*float64(partEnergy+1))
}

// ReadWAV returns the samples of a 16-bit mono file, also of one whose header was never finished.
func ReadWAV(path string) ([]int16, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	_, data, found := bytes.Cut(file, []byte("data"))
	if !found || len(data) < 4 {
		return nil, errors.New(path + " has no data chunk")
	}
	pcm := make([]int16, (len(data)-4)/2)
	_, err = binary.Decode(data[4:], binary.LittleEndian, pcm)
	return pcm, err
}
