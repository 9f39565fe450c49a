// Package gain is a gentle automatic gain control (AGC) for one talker.
//
// It learns the talker's level during speech, and moves it into the ordinary
// range if it lies outside. Between utterances nothing is amplified.
package gain

import "math"

// Powers are mean squares, and shares of full scale.
const (
	fullScale = math.MaxInt16 * math.MaxInt16

	// A talker is left alone from −26 to −11.5 dBFS. That is wider than the
	// ordinary −24 to −14, because the level of one talker wanders.
	quietestOrdinary = 0.0025
	loudestOrdinary  = 0.07

	// Others are brought to −19 or −14 dBFS, if they are far enough out.
	quietTarget = 0.0126
	loudTarget  = 0.04

	// loudestBackground is as far as a boost may lift the talker's noise: −42 dBFS.
	loudestBackground = 6.3e-5
)

// Gains are factors of amplitude.
const (
	greatestBoost = 16 // 24 dB

	// ceiling is the highest sample that a boost may produce: −3 dBFS.
	ceiling = 23200

	// The most that the gain changes in a frame, unless the ceiling forces it.
	rise = 2    // 6 dB
	fall = 0.71 // 3 dB
)

// Control follows one talker. The zero value is ready.
type Control struct {
	talker meter
	excess float64 // the gain at the end of the last frame, less 1
}

// Apply adjusts the next 20 ms, at 8 or 16 kHz, in place. speech says whether
// the VAD has found speech within about the last 100 ms.
func (c *Control) Apply(pcm []int16, speech bool) {
	if len(pcm) == 0 {
		return
	}
	c.talker.hear(meanPower(pcm), speech)

	from := 1 + c.excess
	to := max(from*fall, min(c.wanted(speech), from*rise))
	if from == 1 && to == 1 {
		return
	}
	length := len(pcm)
	if max(from, to) > 1 {
		safe := max(1, ceiling/peak(pcm))
		to = min(to, safe)
		if from > safe {
			// A shout: the gain must be down before its first loud sample.
			length = firstAbove(pcm, ceiling/from)
		}
	}
	ramp(pcm[:length], from, to)
	ramp(pcm[length:], to, to)
	c.excess = to - 1
}

// wanted returns the gain to move towards.
func (c *Control) wanted(speech bool) float64 {
	level, known := c.talker.level()
	switch {
	case !known:
		return 1
	case level > loudestOrdinary:
		// A cut stays through pauses, or each onset would be too loud.
		return math.Sqrt(max(loudTarget/level, cube(loudestOrdinary/level)))
	case level < quietestOrdinary && speech:
		// The cube eases the correction in, so that it does not jump at the edge of the range.
		boost := min(quietTarget/level, cube(quietestOrdinary/level), loudestBackground/c.talker.background())
		return max(1, min(math.Sqrt(boost), greatestBoost))
	}
	return 1
}

func cube(x float64) float64 { return x * x * x }

func meanPower(pcm []int16) float64 {
	var sum int64
	for _, sample := range pcm {
		sum += int64(sample) * int64(sample)
	}
	return float64(sum) / float64(len(pcm)) / fullScale
}

func peak(pcm []int16) float64 {
	highest := int32(1)
	for _, sample := range pcm {
		highest = max(highest, int32(sample), -int32(sample))
	}
	return float64(highest)
}

func firstAbove(pcm []int16, limit float64) int {
	for i, sample := range pcm {
		if math.Abs(float64(sample)) > limit {
			return i
		}
	}
	return len(pcm)
}

// ramp scales pcm by a gain that moves evenly, so that no step is heard.
func ramp(pcm []int16, from, to float64) {
	step := (to - from) / float64(max(len(pcm), 1))
	for i, sample := range pcm {
		pcm[i] = int16(float64(sample) * (from + step*float64(i+1)))
	}
}
