package voice

import (
	"math"
	"math/bits"
)

const (
	fftSize = 512

	// points is the size of the complex FFT that does the work.
	points = fftSize / 2
)

// phasor stands in for complex64, which Go multiplies by way of float64.
type phasor struct{ re, im float32 }

func (a phasor) plus(b phasor) phasor  { return phasor{a.re + b.re, a.im + b.im} }
func (a phasor) minus(b phasor) phasor { return phasor{a.re - b.re, a.im - b.im} }
func (a phasor) timesMinusI() phasor   { return phasor{a.im, -a.re} }
func (a phasor) power() float32        { return a.re*a.re + a.im*a.im }
func (a phasor) times(b phasor) phasor {
	return phasor{a.re*b.re - a.im*b.im, a.re*b.im + a.im*b.re}
}

// twiddles holds exp(−2πik/fftSize).
var twiddles = func() (table [fftSize]phasor) {
	for k := range table {
		sin, cos := math.Sincos(-2 * math.Pi * float64(k) / fftSize)
		table[k] = phasor{float32(cos), float32(sin)}
	}
	return table
}()

// bitReversed says where in the input each butterfly of the first pass begins.
var bitReversed = func() (table [points / 4]uint8) {
	for i := range table {
		table[i] = 2 * bits.Reverse8(uint8(4*i))
	}
	return table
}()

// fft writes the lowest bins, at most [points], of the discrete Fourier transform of x.
// It is radix 4. Indices of type uint8 spare the bounds checks.
func fft(bins []phasor, x *[fftSize]float32) {
	// Even samples are packed as real parts and odd ones as imaginary parts.
	var z [points]phasor
	for i, first := range bitReversed {
		const quarter = fftSize / 4
		at := uint(first) % quarter
		a := phasor{x[at], x[at+1]}
		b := phasor{x[at+quarter], x[at+quarter+1]}
		c := phasor{x[at+2*quarter], x[at+2*quarter+1]}
		d := phasor{x[at+3*quarter], x[at+3*quarter+1]}
		evenSum, evenDifference := a.plus(c), a.minus(c)
		oddSum, oddDifference := b.plus(d), b.minus(d).timesMinusI()
		z[4*i] = evenSum.plus(oddSum)
		z[4*i+1] = evenDifference.plus(oddDifference)
		z[4*i+2] = evenSum.minus(oddSum)
		z[4*i+3] = evenDifference.minus(oddDifference)
	}
	for size := uint(4); size < points; size *= 4 {
		mergeFours(&z, size)
	}
	for k := range bins {
		a := z[uint8(k)]
		b := z[uint8(-k)]
		even := phasor{(a.re + b.re) / 2, (a.im - b.im) / 2}
		odd := phasor{(a.im + b.im) / 2, (b.re - a.re) / 2}
		bins[k] = even.plus(odd.times(twiddles[uint8(k)]))
	}
}

// mergeFours joins each four transforms of a size into one.
func mergeFours(z *[points]phasor, size uint) {
	stride := fftSize / (4 * size)
	for k := range size {
		w1 := twiddles[k*stride%fftSize]
		w2 := twiddles[2*k*stride%fftSize]
		w3 := twiddles[3*k*stride%fftSize]
		for i := k; i < points; i += 4 * size {
			a := z[i]
			b := z[uint8(i+2*size)].times(w1)
			c := z[uint8(i+size)].times(w2)
			d := z[uint8(i+3*size)].times(w3)
			evenSum, evenDifference := a.plus(c), a.minus(c)
			oddSum, oddDifference := b.plus(d), b.minus(d).timesMinusI()
			z[i] = evenSum.plus(oddSum)
			z[uint8(i+size)] = evenDifference.plus(oddDifference)
			z[uint8(i+2*size)] = evenSum.minus(oddSum)
			z[uint8(i+3*size)] = evenDifference.minus(oddDifference)
		}
	}
}
