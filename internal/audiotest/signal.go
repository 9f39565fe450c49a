// Package audiotest makes 8 kHz signals and measures what was heard.
package audiotest

import (
	"math"
	"time"
)

// Rate is the samples in a second.
const Rate = 8000

// Signal gives the sample at each index.
type Signal func(i int) float64

// Samples converts a duration.
func Samples(d time.Duration) int { return int(d * Rate / time.Second) }

// Amplitude converts a level in dBFS.
func Amplitude(level float64) float64 { return math.MaxInt16 * math.Pow(10, level/20) }

// Silence is all zeros.
func Silence(int) float64 { return 0 }

// Sine is a steady tone with its peak at level.
func Sine(hz, level float64) Signal {
	amplitude := Amplitude(level)
	return func(i int) float64 { return amplitude * math.Sin(2*math.Pi*hz*float64(i)/Rate) }
}

// Voice stands in for a talker who can be told apart by pitch: syllables of
// 160 ms at −12 dBFS, four to the second.
func Voice(hz float64) Signal {
	const period, length, ramp = Rate / 4, Rate * 16 / 100, 40
	tone := Sine(hz, -12)
	return func(i int) float64 {
		at := i % period
		return tone(i) * float64(max(0, min(at, length-at, ramp))) / ramp
	}
}

// Noise is white, with its RMS at level. The same seed gives the same noise.
func Noise(level float64, seed uint64) Signal {
	amplitude := Amplitude(level) * math.Sqrt(3)
	return func(i int) float64 {
		x := (uint64(i) + seed<<40) * 0x9E3779B97F4A7C15
		x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
		x = (x ^ x>>27) * 0x94D049BB133111EB
		return amplitude * float64(int64(x^x>>31)) / math.MaxInt64
	}
}

// Recording plays pcm once.
func Recording(pcm []int16) Signal {
	return func(i int) float64 {
		if i < 0 || i >= len(pcm) {
			return 0
		}
		return float64(pcm[i])
	}
}

// Plus adds two signals.
func (s Signal) Plus(other Signal) Signal {
	return func(i int) float64 { return s(i) + other(i) }
}

// After delays a signal behind silence.
func (s Signal) After(d time.Duration) Signal {
	delay := Samples(d)
	return func(i int) float64 {
		if i < delay {
			return 0
		}
		return s(i - delay)
	}
}

// Render returns count samples, beginning at first.
func (s Signal) Render(first, count int) []int16 {
	pcm := make([]int16, count)
	for i := range pcm {
		pcm[i] = int16(min(max(s(first+i), math.MinInt16), math.MaxInt16))
	}
	return pcm
}

// Wide converts a frequency for use with 16 kHz audio, in which a sine takes twice the samples.
func Wide(hz float64) float64 { return hz / 2 }
