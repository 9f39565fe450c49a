package audiotest

import "math"

// butterworth is the Q of a second-order filter with a flat passband.
const butterworth = math.Sqrt2 / 2

// biquad is a second-order filter. Its coefficients are scaled so that a0 is 1.
type biquad struct{ b0, b1, b2, a1, a2 float64 }

// newBiquad digitises (high·s² + band·s/q + low) / (s² + s/q + 1), centred on hz.
func newBiquad(hz, q, low, band, high float64) biquad {
	k := math.Tan(math.Pi * hz / Rate)
	a0 := 1 + k/q + k*k
	return biquad{
		b0: (high + band*k/q + low*k*k) / a0,
		b1: 2 * (low*k*k - high) / a0,
		b2: (high - band*k/q + low*k*k) / a0,
		a1: 2 * (k*k - 1) / a0,
		a2: (1 - k/q + k*k) / a0,
	}
}

func lowPass(hz float64) biquad      { return newBiquad(hz, butterworth, 1, 0, 0) }
func highPass(hz float64) biquad     { return newBiquad(hz, butterworth, 0, 0, 1) }
func resonance(hz, q float64) biquad { return newBiquad(hz, q, 0, 1, 0) }

// apply filters samples in place.
//
//go:norace
func (f biquad) apply(samples []float64) {
	var first, second float64
	for i, x := range samples {
		y := f.b0*x + first
		first = f.b1*x - f.a1*y + second
		second = f.b2*x - f.a2*y
		samples[i] = y
	}
}

// Telephone returns pcm without the bass that a handset sheds, below 300 Hz.
func Telephone(pcm []int16) []int16 {
	samples := make([]float64, len(pcm))
	for i, sample := range pcm {
		samples[i] = float64(sample)
	}
	// The two Qs make a fourth-order Butterworth filter.
	newBiquad(300, 0.541, 0, 0, 1).apply(samples)
	newBiquad(300, 1.307, 0, 0, 1).apply(samples)
	return Signal(func(i int) float64 { return samples[i] }).Render(0, len(pcm))
}
