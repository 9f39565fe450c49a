// Package resample converts 20 ms frames between 8 and 16 kHz.
//
// One linear-phase low-pass serves both ways. It is flat to 3.4 kHz, at least
// 60 dB down from 4 kHz, and delays by 3.3 ms.
package resample

import "math"

const (
	narrowSamples = 160
	wideSamples   = 320

	reach = 52 // taps on each side of the middle one
	taps  = 2*reach + 1

	// With so few, no sum of products overflows 32 bits.
	fractionBits = 14

	// seamsPerFrame makes a seam last 4 ms.
	seamsPerFrame = 5
)

// The filter, and for going up its even and odd taps. Zeros fill each up to whole vectors.
var kernel, evenTaps, oddTaps = design()

// design windows a sinc by Kaiser's method.
func design() (all [112]int16, even, odd [64]int16) {
	const cutoff, beta = 3700.0 / 16000, 6.0
	bessel := func(x float64) (sum float64) {
		for k, term := 1.0, 1.0; term > 1e-12; k++ {
			sum += term
			term *= x * x / (4 * k * k)
		}
		return sum
	}
	for i := range taps {
		offset, sinc := math.Abs(float64(reach-i)), 2*cutoff
		if offset > 0 {
			sinc = math.Sin(2*math.Pi*cutoff*offset) / (math.Pi * offset)
		}
		window := bessel(beta*math.Sqrt(1-offset*offset/(reach*reach))) / bessel(beta)
		if all[i] = int16(math.Round(sinc * window * (1 << fractionBits))); i%2 == 0 {
			even[i/2] = all[i]
		} else {
			odd[i/2+1] = all[i]
		}
	}
	return all, even, odd
}

// Converter follows one stream, whose rates may change between any two frames.
// The zero value is ready. Equal converters turn the same frame into the same result.
type Converter struct {
	growth  int16           // how many more samples went out than came in: zero while it only copies
	last    int16           // the last sample out
	history [taps - 1]int16 // the last samples in; going up, only half as many
}

// Idle reports whether a frame that keeps its rate would come out as it is.
func (c *Converter) Idle() bool { return c.growth == 0 }

// Drained reports whether silence would come out as silence.
func (c *Converter) Drained() bool { return c.last == 0 && c.history == [taps - 1]int16{} }

// Convert fills out from in. Each holds 160 samples or 320.
func (c *Converter) Convert(out, in []int16) {
	growth := int16(len(out) - len(in))
	changed := growth != c.growth
	if changed {
		// The filter's delay is filled by holding the first sample, which makes no step.
		for i := range c.history {
			c.history[i] = in[0]
		}
	}
	switch {
	case growth < 0:
		c.down(out, in)
	case growth > 0:
		c.up(out, in)
	default:
		copy(out, in)
	}
	if changed && !c.Idle() {
		smooth(out, c.last) // what was still in the filter is left out
	}
	c.growth, c.last = growth, out[len(out)-1]
	if c.Idle() {
		*c = Converter{}
	}
}

func (c *Converter) down(out, in []int16) {
	var line [len(kernel) + wideSamples]int16
	var sums [narrowSamples]int32
	copy(line[copy(line[:], c.history[:]):], in)
	convolve(&sums, line[:], kernel[:], 2)
	for i := range out {
		out[i] = round(int64(sums[i]))
	}
	copy(c.history[:], line[wideSamples:])
}

// up filters as if there were a zero after each sample, so every other tap drops out.
func (c *Converter) up(out, in []int16) {
	var line [len(evenTaps) + narrowSamples]int16
	var on, between [narrowSamples]int32
	copy(line[copy(line[:], c.history[:reach]):], in)
	convolve(&on, line[:], evenTaps[:], 1)
	convolve(&between, line[:], oddTaps[:], 1)
	for i := range in {
		out[2*i], out[2*i+1] = round(2*int64(on[i])), round(2*int64(between[i]))
	}
	clear(c.history[copy(c.history[:], line[narrowSamples:][:reach]):])
}

// convolvePortably lays the kernel on line at every step samples.
func convolvePortably(sums *[narrowSamples]int32, line, kernel []int16, step int) {
	for i := range sums {
		var sum int32
		for k, sample := range line[i*step:][:len(kernel)] {
			sum += int32(kernel[k]) * int32(sample)
		}
		sums[i] = sum
	}
}

// smooth fades a frame in from the sample before it.
func smooth(pcm []int16, before int16) {
	seam := len(pcm) / seamsPerFrame
	for i := range seam {
		pcm[i] = int16((int(before)*(seam-i) + int(pcm[i])*i) / seam)
	}
}

func round(sum int64) int16 {
	return int16(min(max((sum+1<<(fractionBits-1))>>fractionBits, math.MinInt16), math.MaxInt16))
}
