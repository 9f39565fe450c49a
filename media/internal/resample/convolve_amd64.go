package resample

import "golang.org/x/sys/cpu"

// convolve needs a kernel whose length is a multiple of 16.
func convolve(sums *[narrowSamples]int32, line, kernel []int16, step int) {
	if cpu.X86.HasAVX2 {
		convolveAVX2(sums, &line[:(narrowSamples-1)*step+len(kernel)][0], &kernel[0], len(kernel), step)
	} else {
		convolvePortably(sums, line, kernel, step)
	}
}

//go:noescape
func convolveAVX2(sums *[narrowSamples]int32, line, kernel *int16, taps, step int)
