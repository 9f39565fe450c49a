//go:build !amd64

package resample

func convolve(sums *[narrowSamples]int32, line, kernel []int16, step int) {
	convolvePortably(sums, line, kernel, step)
}
