package voice

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/railbridge/railbridge/internal/audiotest"
)

func TestFFTAgreesWithTheDefinition(t *testing.T) {
	var x [fftSize]float32
	for i, sample := range audiotest.Noise(-20, 1).Render(0, fftSize) {
		x[i] = float32(sample)
	}
	var bins [points]phasor
	fft(bins[:], &x)
	for k, bin := range bins {
		var want complex128
		for i, sample := range x {
			want += cmplx.Rect(float64(sample), -2*math.Pi*float64(i*k)/fftSize)
		}
		got := complex(float64(bin.re), float64(bin.im))
		if cmplx.Abs(got-want) > 1 {
			t.Fatalf("bin %d is %v, want %v", k, got, want)
		}
	}
}
