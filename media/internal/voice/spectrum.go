package voice

import "math"

const (
	sampleRate = 8000
	binHz      = float64(sampleRate) / fftSize

	// Harmonics are sought up to 1,800 Hz. Higher ones are blurred by any change
	// of pitch, and wheels squeal there. The bins beyond serve the envelope.
	topBin   = 115
	keptBins = topBin + envelopeReach + 1

	// telephoneBins reach 3,400 Hz.
	telephoneBins = 218
)

// Magnitudes below the highest of these floors say nothing of a voice.
const (
	// quietFloor is about the magnitude of white noise at −59 dBFS.
	quietFloor = 313.0

	// leakage is the share of the strongest bin that the window and G.711 spread over the others.
	leakage = 0.0055

	// echoDistortion is the share of an echoed tone that a loudspeaker may turn into overtones.
	echoDistortion = 0.03

	// echoReach is how many bins a tone that starts or stops covers at full strength.
	echoReach = 4.0
)

// The share of the way that the background moves towards each frame.
const (
	backgroundRise         = 0.032
	backgroundRiseInSpeech = 0.015
	backgroundFall         = 0.02
)

// window is a Hann window whose peak is a little late, which favours an onset.
var window = func() (table [frameSamples]float32) {
	const peak = 0.55
	for i := range table {
		at := (float64(i) + 0.5) / frameSamples
		table[i] = float32(math.Pow(math.Sin(math.Pi/2*min(at/peak, (1-at)/(1-peak))), 1.3))
	}
	return table
}()

// spectrum holds a magnitude, or a ratio of them, for each bin.
type spectrum [keptBins]float32

// analyse writes a frame's magnitudes, and the floor under each.
func analyse(magnitudes, floor *spectrum, frame *[frameSamples]float32, ownTones []float64) {
	var padded [fftSize]float32
	for i := range frame {
		padded[i] = frame[i] * window[i]
	}
	var bins [telephoneBins]phasor
	fft(bins[:], &padded)

	var strongest float32
	for k := range bins {
		strongest = higher(strongest, bins[k].power())
	}
	least := max(quietFloor, leakage*sqrt(strongest))
	for k := range magnitudes {
		magnitudes[k] = sqrt(bins[k].power())
		floor[k] = least
	}
	for _, hz := range ownTones {
		bin := math.Round(hz / binHz)
		if bin >= 0 && bin < telephoneBins {
			floor.coverEcho(int(bin), sqrt(bins[int(bin)].power()))
		}
	}
}

// echoSkirt is the most that a tone leaves in the bins at each distance, as a share of its own.
var echoSkirt = func() (table [telephoneBins]float32) {
	for distance := range table {
		slope := echoReach * echoReach / float64(max(distance*distance, 1))
		table[distance] = float32(max(echoDistortion, min(slope, 1.5)))
	}
	return table
}()

// coverEcho raises a floor over all that a tone of this magnitude may cause.
func (s *spectrum) coverEcho(bin int, magnitude float32) {
	for k := range s {
		s[k] = higher(s[k], magnitude*echoSkirt[max(k-bin, bin-k)])
	}
}

// background is the spectrum of whatever has lasted for a second or so.
type background struct {
	magnitudes spectrum
	skipped    int // faint frames, which are accounted for with the next that is not
}

// whiten divides magnitudes by the background or the floor, and then learns from them.
func (b *background) whiten(magnitudes, floor *spectrum, inSpeech bool) {
	kept := float32(1)
	if b.skipped > 0 {
		kept = float32(math.Pow(1-backgroundFall, float64(b.skipped)))
		b.skipped = 0
	}
	rise := float32(backgroundRise)
	if inSpeech {
		rise = backgroundRiseInSpeech
	}
	for k := range magnitudes {
		known := kept * b.magnitudes[k]
		change := magnitudes[k] - known
		b.magnitudes[k] = known + backgroundFall*change + (rise-backgroundFall)*higher(change, 0)
		magnitudes[k] /= higher(known, floor[k])
	}
}

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// higher is max without its costly care for NaN. One of the two must not be negative.
func higher(a, b float32) float32 {
	return math.Float32frombits(uint32(max(int32(math.Float32bits(a)), int32(math.Float32bits(b)))))
}
