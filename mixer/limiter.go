package mixer

const (
	// ceiling is −1 dBFS.
	ceiling = 29204

	unityGain = 1 << 24

	// With each sample at 8 kHz the gain rises by one part in release: 17 dB a second.
	release = 4096
)

// limiter turns the gain down at once where a sum would clip, and back up
// slowly. It adds no delay, and leaves audio below the ceiling untouched.
type limiter struct {
	reduction int64 // of unityGain
}

func (l *limiter) apply(out []int16, in []int32) {
	if l.reduction == 0 && narrow(out[:len(in)], in) {
		return
	}
	halving := len(in) / wideSamples // twice the samples take half the step
	for i, sample := range in {
		gain := unityGain - l.reduction
		gain = min(gain+gain/release>>halving+1, unityGain)
		if peak := int64(max(sample, -sample)); peak*gain > ceiling*unityGain {
			gain = ceiling * unityGain / peak
		}
		out[i] = int16(int64(sample) * gain / unityGain)
		l.reduction = unityGain - gain
	}
}
