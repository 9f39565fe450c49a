package voice

import "math"

const (
	// Higher tones are left out because wheels squeal there.
	lowestWhistle  = 200
	highestWhistle = 1750

	// widestWhistle is the RMS bandwidth, in Hz, of a tone that is just setting in.
	// The ring of a rail joint is wider.
	widestWhistle = 24

	// widestShortWhistle applies to less than 20 ms, of which the attack is a greater part.
	widestShortWhistle = 30

	// Two tones can alias into one in the sharp fit. Then the rough fit leaves
	// more than this residual, or differs from it by more than this many Hz.
	roughestWhistle  = 0.05
	fitsDisagreement = 40

	// ownToneTolerance is how far off, as a share of its pitch, an echo may measure.
	ownToneTolerance = 0.018
)

// isWhistle reports whether samples hold one clean tone that is none of ownTones.
func isWhistle(samples []float32, ownTones []float64) bool {
	rough, roughResidual := fitSine(samples, 1)
	roughHz := rough * sampleRate / (2 * math.Pi)
	inRange := roughHz > lowestWhistle && roughHz < highestWhistle
	if !inRange || roughResidual > roughestWhistle {
		return false
	}

	// The fit is sharpest at a step of an odd number of quarter periods.
	quarters := 1.0
	if roughHz > 700 {
		quarters = 3
	}
	step := math.Round(quarters * math.Pi / 2 / rough)
	angle, residual := fitSine(samples, int(step))
	if quarters == 3 {
		angle = 2*math.Pi - angle
	}
	hzPerRadian := sampleRate / (2 * math.Pi * step)
	hz := angle * hzPerRadian
	width := math.Sqrt(residual) / (2 * math.Abs(math.Sin(angle))) * hzPerRadian

	for _, own := range ownTones {
		// A blend of our tones measures between them, but within its own width of one.
		if math.Abs(hz-own) <= max(ownToneTolerance*own, 1.3*width) {
			return false
		}
	}
	widest := float64(widestWhistle)
	if len(samples) < hopSamples {
		widest = widestShortWhistle
	}
	return width < widest && math.Abs(hz-roughHz) < fitsDisagreement
}

// fitSine fits x[n−step] + x[n+step] = 2·cos(angle)·x[n], which a sine obeys if
// it turns by angle in step samples. residual is the error's share of the power.
func fitSine(x []float32, step int) (angle, residual float64) {
	var centre, cross, sides float32
	for n := step; n < len(x)-step; n++ {
		pair := x[n-step] + x[n+step]
		centre += x[n] * x[n]
		cross += x[n] * pair
		sides += pair * pair
	}
	if centre == 0 {
		return 0, 1
	}
	twiceCos := float64(cross / centre)
	angle = math.Acos(max(-1, min(twiceCos/2, 1)))
	return angle, max(0, float64(sides/centre)-twiceCos*twiceCos)
}
