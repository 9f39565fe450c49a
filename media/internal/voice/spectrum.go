package voice

import "math"

const (
	sampleRate = 8000
	binHz      = float64(sampleRate) / fftSize

	// Harmonics are sought up to 1,800 Hz. Higher ones are blurred by any change
	// of pitch, and wheels squeal there. The bins beyond serve the envelope.
	topBin   = 115
	keptBins = topBin + envelopeReach + 1

	// lowestPeakBin is at 250 Hz, above a cab's rumble.
	lowestPeakBin = 16

	// telephoneBins reach 3,400 Hz.
	telephoneBins = 218
)

// Magnitudes below the highest of these floors say nothing of a voice.
const (
	// quietFloor is about the magnitude of white noise at −70 dBFS.
	quietFloor = 100.0

	// leakage is the share of the strongest bin that the window and G.711 spread over the others.
	leakage = 0.0045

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

// window lies between the sine and Hann windows, to resolve the harmonics of a low voice.
var window = func() (table [frameSamples]float32) {
	for i := range table {
		sine := math.Sin(math.Pi * (float64(i) + 0.5) / frameSamples)
		table[i] = float32(math.Pow(sine, 1.5))
	}
	return table
}()

// spectrum holds a magnitude, or a ratio of them, for each bin.
type spectrum [keptBins]float32

// analysis is what is known of one frame.
type analysis struct {
	magnitudes spectrum
	strongest  int      // the bin, from lowestPeakBin up
	floor      float32  // under all bins
	echo       spectrum // the most that our own tones may account for

	whitened spectrum // magnitudes over the highest of background, floor and echo
	trust    spectrum // 1, or the factor by which the echo lowered whitened
}

func (a *analysis) transform(frame *[frameSamples]float32, ownTones []float64) {
	var padded [fftSize]float32
	for i := range frame {
		padded[i] = frame[i] * window[i]
	}
	var bins [telephoneBins]phasor
	fft(bins[:], &padded)

	var highest float32
	for k := lowestPeakBin; k < telephoneBins; k++ {
		power := bins[k].power()
		if power > highest {
			highest = power
			a.strongest = k
		}
	}
	a.floor = max(quietFloor, leakage*sqrt(highest))
	for k := range a.magnitudes {
		a.magnitudes[k] = sqrt(bins[k].power())
	}
	if len(ownTones) > 0 {
		a.boundEcho(&bins, ownTones)
	}
}

// echoSkirt is the most that a tone leaves in the bins at each distance, as a
// share of its own. It ends where it falls to echoDistortion.
var echoSkirt = func() (table [24]float32) {
	for distance := range table {
		table[distance] = float32(min(echoReach*echoReach/float64(max(distance*distance, 1)), 1.5))
	}
	return table
}()

// boundEcho takes whatever is at the pitch of an own tone for its echo.
func (a *analysis) boundEcho(bins *[telephoneBins]phasor, ownTones []float64) {
	var loudest float32
	for _, hz := range ownTones {
		inBand := hz > 0 && hz < (telephoneBins-1)*binHz
		if !inBand {
			continue
		}
		bin := int(hz/binHz + 0.5)
		magnitude := sqrt(bins[bin].power())
		loudest = higher(loudest, magnitude)
		for k := max(bin-len(echoSkirt)+1, 0); k < min(bin+len(echoSkirt), keptBins); k++ {
			a.echo[k] = higher(a.echo[k], magnitude*echoSkirt[max(k-bin, bin-k)])
		}
	}
	a.floor = max(a.floor, echoDistortion*loudest)
}

// background is the spectrum of whatever has lasted for a second or so.
type background struct {
	magnitudes spectrum
	skipped    int // faint frames, which are accounted for with the next that is not
}

// whiten fills in a frame's whitened and trust, and then learns from it.
func (b *background) whiten(a *analysis, inSpeech bool) {
	kept := float32(1)
	if b.skipped > 0 {
		kept = float32(math.Pow(1-backgroundFall, float64(b.skipped)))
		b.skipped = 0
	}
	rise := float32(backgroundRise)
	if inSpeech {
		rise = backgroundRiseInSpeech
	}
	for k := range a.magnitudes {
		known := kept * b.magnitudes[k]
		change := a.magnitudes[k] - known
		b.magnitudes[k] = known + backgroundFall*change + (rise-backgroundFall)*higher(change, 0)

		expected := higher(known, a.floor)
		scale := 1 / higher(expected, a.echo[k])
		a.whitened[k] = a.magnitudes[k] * scale
		a.trust[k] = expected * scale
	}
}

// novelty is the mean ratio of a whitened frame to its background.
func (a *analysis) novelty() float32 {
	var sum float32
	for _, ratio := range a.whitened[lowestPeakBin:] {
		sum += ratio
	}
	return sum / (keptBins - lowestPeakBin)
}

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// higher is max without its costly care for NaN. One of the two must not be negative.
func higher(a, b float32) float32 {
	return math.Float32frombits(uint32(max(int32(math.Float32bits(a)), int32(math.Float32bits(b)))))
}
