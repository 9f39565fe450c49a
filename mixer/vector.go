package mixer

// These are the loops of the mix in plain Go. All slices of one call are equally long, a multiple of 16.

func addPortably(sum []int32, pcm []int16) {
	for i, sample := range pcm {
		sum[i] += int32(sample)
	}
}

func subtractPortably(rest, sum []int32, pcm []int16) {
	for i, sample := range pcm {
		rest[i] = sum[i] - int32(sample)
	}
}

// narrowPortably reports whether all of in is within the ceiling, and then has copied it to out.
func narrowPortably(out []int16, in []int32) bool {
	for i, sample := range in {
		if uint32(sample+ceiling) > 2*ceiling {
			return false
		}
		out[i] = int16(sample)
	}
	return true
}
