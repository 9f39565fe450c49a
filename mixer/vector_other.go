//go:build !amd64

package mixer

func add(sum []int32, pcm []int16)            { addPortably(sum, pcm) }
func subtract(rest, sum []int32, pcm []int16) { subtractPortably(rest, sum, pcm) }
func narrow(out []int16, in []int32) bool     { return narrowPortably(out, in) }
