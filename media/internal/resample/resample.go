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

	fractionBits = 20

	// seamsPerFrame makes a seam last 4 ms.
	seamsPerFrame = 5
)

// kernel is the filter up to its middle tap; the rest mirrors it.
var kernel = design()

// design windows a sinc by Kaiser's method.
func design() (kernel [reach + 1]int64) {
	const cutoff, beta = 3700.0 / 16000, 6.0
	bessel := func(x float64) (sum float64) {
		for k, term := 1.0, 1.0; term > 1e-12; k++ {
			sum += term
			term *= x * x / (4 * k * k)
		}
		return sum
	}
	for i := range kernel {
		offset, sinc := float64(reach-i), 2*cutoff
		if offset > 0 {
			sinc = math.Sin(2*math.Pi*cutoff*offset) / (math.Pi * offset)
		}
		window := bessel(beta*math.Sqrt(1-offset*offset/(reach*reach))) / bessel(beta)
		kernel[i] = int64(math.Round(sinc * window * (1 << fractionBits)))
	}
	return kernel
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
	var line [taps - 1 + wideSamples]int16
	copy(line[copy(line[:], c.history[:]):], in)
	for i := range out {
		window := (*[taps]int16)(line[2*i:])
		sum := kernel[reach] * int64(window[reach])
		for k := range reach {
			sum += kernel[k] * (int64(window[k]) + int64(window[taps-1-k]))
		}
		out[i] = round(sum)
	}
	copy(c.history[:], line[wideSamples:])
}

// up filters as if there were a zero after each sample, so every other tap drops out.
func (c *Converter) up(out, in []int16) {
	var line [reach + narrowSamples]int16
	copy(line[copy(line[:], c.history[:reach]):], in)
	for i := range in {
		window := (*[reach + 1]int16)(line[i:])
		on, between := kernel[reach]*int64(window[reach/2]), int64(0)
		for k := range reach / 2 {
			mirrored := int64(window[reach-k])
			on += kernel[2*k] * (int64(window[k]) + mirrored)
			between += kernel[2*k+1] * (int64(window[k+1]) + mirrored)
		}
		out[2*i], out[2*i+1] = round(2*on), round(2*between)
	}
	clear(c.history[copy(c.history[:], line[narrowSamples:]):])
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
