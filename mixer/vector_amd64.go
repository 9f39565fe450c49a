package mixer

import "golang.org/x/sys/cpu"

func add(sum []int32, pcm []int16) {
	if cpu.X86.HasAVX2 {
		addAVX2(&sum[:len(pcm)][0], &pcm[0], len(pcm))
	} else {
		addPortably(sum, pcm)
	}
}

func subtract(rest, sum []int32, pcm []int16) {
	if cpu.X86.HasAVX2 {
		subtractAVX2(&rest[:len(pcm)][0], &sum[:len(pcm)][0], &pcm[0], len(pcm))
	} else {
		subtractPortably(rest, sum, pcm)
	}
}

func narrow(out []int16, in []int32) bool {
	if cpu.X86.HasAVX2 {
		return narrowAVX2(&out[:len(in)][0], &in[0], len(in))
	}
	return narrowPortably(out, in)
}

//go:noescape
func addAVX2(sum *int32, pcm *int16, count int)

//go:noescape
func subtractAVX2(rest, sum *int32, pcm *int16, count int)

//go:noescape
func narrowAVX2(out *int16, in *int32, count int) bool
