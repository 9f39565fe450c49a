// Package voice is the voice activity detector (VAD).
//
// By default it goes by level alone. The noise floor is the quietest 80 ms of
// the last 1.3 s. Speech dips between syllables and so stays above its own
// floor; anything steady becomes the floor. The verdict comes with the packet
// that holds the onset, so a gate that follows it needs no look-ahead.
//
// Rail joints rise above such a floor, and wheel squeal buries a voice under
// it. With [Detector.Spectral], speech is instead what has the harmonics of a
// voice, or is a clean whistle.
package voice

import (
	"math"
	"slices"

	"github.com/railbridge/railbridge/media/internal/codec"
)

// Class says what a payload holds.
type Class uint8

// The classes, from least to most.
const (
	Silence Class = iota // the smallest codes only: nothing to mix
	Faint                // too quiet ever to be speech
	Noise
	Speech
)

const (
	blockSamples  = 80 // 10 ms
	blocksPerSpan = 8
	spans         = 16

	// margin is how far above the floor speech starts, as a power ratio: 9 dB.
	margin = 8

	// faintest is the energy of a block at about −50 dBFS. Less is never speech.
	faintest = blockSamples * 100 * 100

	// idleAmplitude is A-law's smallest step. That law has no zero.
	idleAmplitude = 8

	// release is the share of the level that is left after a block: 4 dB less in 100 ms.
	release = 0.91
)

// Detector follows one stream. The zero value is ready.
type Detector struct {
	// Spectral judges by the spectrum as well as by level. Set it before the first packet.
	Spectral bool

	// OwnTones are the pitches, in Hz, that the far end may be echoing. In the
	// spectral mode they are never speech. They may change between packets.
	OwnTones []float64

	spectral *spectral // nil in the level-only mode

	rawBlock int64   // energy of the unfinished block, unfiltered
	peak     float64 // the recent maximum of rawBlock

	started bool
	tail    [4]int64 // the last samples, newest last

	block      int64 // energy of the unfinished block
	blockFill  int
	lastBlock  int64
	span       int64 // energy of the unfinished span
	spanFill   int
	history    [spans]int64 // mean block energy of each finished span
	oldest     int
	floor      int64
	lastSpeech bool
	rising     bool
}

// Hear classifies the stream's next payload. linear gives the sample for each code.
func (d *Detector) Hear(payload []byte, linear *[256]int16) Class {
	if !d.started {
		d.start(payload, linear)
	}
	judged, speech, loudest := false, false, d.lastBlock
	d.rising = false
	for rest := payload; len(rest) > 0; {
		n := min(len(rest), blockSamples-d.blockFill)
		d.block += d.energy(rest[:n], linear)
		if d.Spectral {
			d.record(rest[:n], linear)
		}
		d.blockFill += n
		rest = rest[n:]
		if d.blockFill == blockSamples {
			d.lastSpeech = d.finishBlock(len(rest) < blockSamples)
			judged, speech, loudest = true, speech || d.lastSpeech, max(loudest, d.lastBlock)
		}
	}
	switch {
	case isIdle(payload, linear):
		return Silence
	case speech || !judged && d.lastSpeech:
		return Speech
	case max(loudest, d.block) <= faintest:
		return Faint
	}
	return Noise
}

// HearWideband classifies the stream's next audio at 16 kHz. It goes by way of
// A-law, so that one set of thresholds serves every codec.
func (d *Detector) HearWideband(pcm []int16) (class Class) {
	const batch = 3 * blockSamples
	var narrow [batch]int16
	var payload [batch]byte
	rising := false
	for part := range slices.Chunk(pcm, 2*batch) {
		n := len(part) / 2
		for i := range n {
			narrow[i] = int16((int32(part[2*i]) + int32(part[2*i+1])) / 2)
		}
		codec.ALaw.Encode(payload[:], narrow[:n])
		class = max(class, d.Hear(payload[:n], &codec.ALaw.Linear))
		rising = rising || d.rising
	}
	d.rising = rising
	return class
}

// Rising reports whether the last audio stood out from the background, as the onset of
// speech does before it can be told from noise. In the level-only mode it is false.
func (d *Detector) Rising() bool { return d.rising }

// Level returns the stream's recent power in dBFS, at least −100. It rises
// within 10 ms and falls by 4 dB in 100 ms of audio. It stands still between packets.
func (d *Detector) Level() float64 {
	const fullScale = blockSamples * math.MaxInt16 * math.MaxInt16
	return max(-100, 10*math.Log10(d.peak/fullScale))
}

// start guesses the floor of a stream with no past. A stream that opens on a
// pitch is somebody already talking; any other opening is its background.
func (d *Detector) start(payload []byte, linear *[256]int16) {
	d.started = true
	if len(payload) == 0 || hasPitch(payload[:min(len(payload), 3*blockSamples)], linear) {
		return
	}
	d.floor = new(Detector).energy(payload, linear) * blockSamples / int64(len(payload))
	for i := range d.history {
		d.history[i] = d.floor
	}
}

// energy is taken after the filter x[n] − x[n−4], which passes 300 to 1700 Hz
// and sheds a cab's rumble, whose level swings too much to follow.
func (d *Detector) energy(payload []byte, linear *[256]int16) (sum int64) {
	a, b, c, e := d.tail[0], d.tail[1], d.tail[2], d.tail[3]
	var raw int64
	// Four samples a turn spare the shifting of the filter's memory.
	for ; len(payload) >= 4; payload = payload[4:] {
		w, x := int64(linear[payload[0]]), int64(linear[payload[1]])
		sum += square(w-a) + square(x-b)
		raw += square(w) + square(x)
		a, b = w, x
		y, z := int64(linear[payload[2]]), int64(linear[payload[3]])
		sum += square(y-c) + square(z-e)
		raw += square(y) + square(z)
		c, e = y, z
	}
	for _, code := range payload {
		sample := int64(linear[code])
		sum += square(sample - a)
		raw += square(sample)
		a, b, c, e = b, c, e, sample
	}
	d.tail = [4]int64{a, b, c, e}
	d.rawBlock += raw
	return sum
}

func square(x int64) int64 { return x * x }

// record keeps samples for the spectral mode.
func (d *Detector) record(payload []byte, linear *[256]int16) {
	if d.spectral == nil {
		d.spectral = new(spectral)
	}
	d.spectral.record(payload, linear)
}

func (d *Detector) finishBlock(endsPacket bool) (speech bool) {
	level := (d.block + d.lastBlock) / 2
	speech = level > faintest && level > margin*d.floor
	if d.Spectral {
		heard := block{audible: level > faintest, aboveFloor: speech, endsPacket: endsPacket}
		speech = d.spectral.judge(heard, d.OwnTones)
		d.rising = d.rising || d.spectral.rising
	}

	// The least of 1 keeps a long silence from decaying into slow subnormal numbers.
	d.peak = max(float64(d.rawBlock), d.peak*release, 1)
	d.rawBlock = 0

	d.span += d.block
	d.lastBlock, d.block, d.blockFill = d.block, 0, 0
	if d.spanFill++; d.spanFill == blocksPerSpan {
		d.history[d.oldest] = d.span / blocksPerSpan
		d.oldest = (d.oldest + 1) % spans
		d.floor = slices.Min(d.history[:])
		d.span, d.spanFill = 0, 0
	}
	return speech
}

func isIdle(payload []byte, linear *[256]int16) bool {
	for _, code := range payload {
		if sample := linear[code]; sample > idleAmplitude || sample < -idleAmplitude {
			return false
		}
	}
	return true
}

// hasPitch reports whether the payload's slope repeats at the period of a voice.
func hasPitch(payload []byte, linear *[256]int16) bool {
	const shortestPeriod, alike = 20, 0.7
	slope := func(i int) float64 { return float64(linear[payload[i]]) - float64(linear[payload[i-1]]) }
	for period := shortestPeriod; period <= len(payload)/2; period++ {
		var cross, now, before float64
		for i := period + 1; i < len(payload); i++ {
			x, y := slope(i), slope(i-period)
			cross, now, before = cross+x*y, now+x*x, before+y*y
		}
		if cross > alike*math.Sqrt(now*before) {
			return true
		}
	}
	return false
}
