package audiotest

import (
	"math"
	"math/rand/v2"
)

// loopSamples is the length after which a train noise repeats.
const loopSamples = 10 * Rate

// Clatter is wheels on rail joints: two thuds a second, which ring near 400 Hz
// and stand 20 dB above the rumble between them. Its RMS is at level.
func Clatter(level float64, seed uint64) Signal {
	const (
		spacing = Rate / 2
		attack  = Rate * 30 / 1000
		decay   = Rate * 110 / 1000
		rumble  = 0.08
	)
	random := rand.New(rand.NewPCG(seed, 1))
	samples := mixBands(random,
		band{0, []biquad{resonance(390, 3), resonance(390, 3), highPass(300)}},
		band{-9, []biquad{highPass(350), highPass(350), lowPass(950), lowPass(950), lowPass(950)}},
		band{-25, []biquad{highPass(1000), lowPass(2000), lowPass(2000)}},
	)
	for start := 0; start < loopSamples; start += spacing {
		delay := random.IntN(spacing / 8)
		strength := 0.7 + 0.3*random.Float64()
		for i := range spacing {
			age := float64(i - delay)
			thud := max(0, min(age/attack, math.Exp((2*attack-age)/decay), 1))
			samples[start+i] *= rumble + strength*thud
		}
	}
	return loop(samples, level)
}

// Squeal is wheels in a curve: a rough whistle near 2,900 Hz. Its RMS is at level.
func Squeal(level float64, seed uint64) Signal {
	return loop(mixBands(rand.New(rand.NewPCG(seed, 2)),
		band{0, []biquad{resonance(2920, 30), resonance(2920, 30)}},
		band{-4, []biquad{highPass(2600), lowPass(3300), lowPass(3300)}},
		band{-32, []biquad{resonance(790, 12)}},
	), level)
}

// Rolling is a train at speed: a steady roar from 300 to 1,100 Hz. Its RMS is at level.
func Rolling(level float64, seed uint64) Signal {
	return loop(mixBands(rand.New(rand.NewPCG(seed, 3)),
		band{0, []biquad{resonance(410, 3), resonance(410, 3), highPass(300)}},
		band{-5, []biquad{highPass(400), highPass(400), lowPass(950), lowPass(950), lowPass(950), lowPass(950)}},
		band{-13, []biquad{resonance(820, 10), resonance(820, 10)}},
	), level)
}

// band is white noise through filters, then brought to a relative level in dB.
type band struct {
	level   float64
	filters []biquad
}

//go:norace
func mixBands(random *rand.Rand, bands ...band) []float64 {
	const settle = Rate / 10
	sum := make([]float64, loopSamples)
	samples := make([]float64, settle+loopSamples)
	for _, b := range bands {
		white := Noise(0, random.Uint64())
		// The filters settle on the end of the loop, so that its seam does not click.
		for i := range samples {
			samples[i] = white(i % loopSamples)
		}
		for _, filter := range b.filters {
			filter.apply(samples)
		}
		scale := scaleTo(samples[settle:], b.level)
		for i, sample := range samples[settle:] {
			sum[i] += scale * sample
		}
	}
	return sum
}

// scaleTo returns the factor that puts the RMS of samples at level.
//
//go:norace
func scaleTo(samples []float64, level float64) float64 {
	var energy float64
	for _, sample := range samples {
		energy += sample * sample
	}
	return Amplitude(level) / math.Sqrt(energy/float64(len(samples)))
}

// Loop plays pcm over and over, with its RMS at level.
func Loop(pcm []int16, level float64) Signal {
	samples := make([]float64, len(pcm))
	for i, sample := range pcm {
		samples[i] = float64(sample)
	}
	return loop(samples, level)
}

func loop(samples []float64, level float64) Signal {
	scale := scaleTo(samples, level)
	return func(i int) float64 {
		if i < 0 {
			return 0
		}
		return scale * samples[i%len(samples)]
	}
}

// Gain amplifies a signal by some decibels.
func (s Signal) Gain(db float64) Signal {
	factor := math.Pow(10, db/20)
	return func(i int) float64 { return factor * s(i) }
}
