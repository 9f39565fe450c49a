// Package mixer makes what each member of a call hears: PCM in, PCM out, with
// no sockets and no clock of its own.
//
//	gate → decode → sum → tones → minus self → cues → limiter
package mixer

import (
	"slices"
	"time"
)

const (
	sampleRate   = 8000
	frameSamples = 160
	wideSamples  = 2 * frameSamples // a frame at 16 kHz
)

// Source is a member's incoming stream. It moves on by one 20 ms frame with each call.
type Source interface {
	// Read decodes the frame into pcm, and reports whether there is anything to hear in it.
	// The length of pcm gives the rate: 160 samples, or 320.
	Read(pcm []int16, now time.Time) bool

	// Skip drops the frame, which need not be decoded.
	Skip(now time.Time)
}

// Channel is one member's way into and out of the mix.
type Channel struct {
	Source Source

	// Open is the talker gate. The source of a shut channel is never read.
	Open bool

	// Assured lets the channel hear the tone of [Mixer.Assure].
	Assured bool

	talking, ownMix bool
	cues            cueQueue
	limiting        limiter

	// What it has spoken in this frame, and then in its place what it hears.
	pcm []int16
}

// Cue lays a short tone over what this channel alone hears, after any cues before it.
func (c *Channel) Cue(tone *Tone) { c.cues.add(tone) }

// Cueing reports whether a cue has yet to be played to its end.
func (c *Channel) Cueing() bool { return c.cues.playing() }

// Heard returns the channel's own frame from the last Mix, or nil if it hears the common one.
func (c *Channel) Heard() []int16 {
	if !c.ownMix {
		return nil
	}
	return c.pcm
}

// bus has the headroom for 65,000 talkers at full scale.
type bus [wideSamples]int32

// Mixer mixes one call. The zero value is ready.
type Mixer struct {
	// Wideband makes every frame 320 samples at 16 kHz in place of 160 at 8 kHz.
	// It may change between any two frames.
	Wideband bool

	assurance, warning, background loop
	inBackground                   bool
	assuredUntil                   time.Time
	warnFrom                       time.Time

	cues     cueQueue
	frames   []int16 // of the channels, side by side for the cache's sake
	common   [wideSamples]int16
	limiting limiter
}

// Assure plays tone, again and again, until the lease runs out; in mid-beep too.
// Only a new lease keeps it going.
func (m *Mixer) Assure(tone *Tone, until time.Time) {
	m.assurance.tone, m.assuredUntil = tone, until
}

// Warn plays tone to everyone, again and again, from the moment the lease runs
// out. Only a new lease holds it off. The zero time takes the warning away.
func (m *Mixer) Warn(tone *Tone, from time.Time) {
	m.warning.tone, m.warnFrom = tone, from
}

// Loop plays tone to everyone, again and again, until it is called with nil. It is for tones that promise nothing.
func (m *Mixer) Loop(tone *Tone) {
	if m.inBackground = tone != nil; m.inBackground {
		m.background.tone = tone
	}
}

// Cue lays a tone over the common mix. It changes what no channel hears: it is for a cue that
// most have been given, so that they need no mix of their own.
func (m *Mixer) Cue(tone *Tone) { m.cues.add(tone) }

// Mix makes the next frame. It returns the common mix, which is what every
// channel hears that adds nothing to it and is played nothing of its own.
func (m *Mixer) Mix(channels []*Channel, now time.Time) []int16 {
	samples := frameSamples
	if m.Wideband {
		samples = wideSamples
	}
	var sumBus, assuredBus, ownBus bus
	sum, assured, own := sumBus[:samples], assuredBus[:samples], ownBus[:samples]
	m.frames = slices.Grow(m.frames[:0], len(channels)*samples)
	for i, c := range channels {
		if c.pcm = m.frames[i*samples : (i+1)*samples]; !c.Open {
			c.Source.Skip(now)
		}
		if c.talking = c.Open && c.Source.Read(c.pcm, now); c.talking {
			add(sum, c.pcm)
		}
	}
	m.warning.addTo(sum, !m.warnFrom.IsZero() && !now.Before(m.warnFrom))
	m.background.addTo(sum, m.inBackground)
	copy(assured, sum)
	assuring := m.assurance.addTo(assured, now.Before(m.assuredUntil))

	for _, c := range channels {
		if !c.ownMix {
			c.limiting = m.limiting // carry on from what it heard last
		}
		c.ownMix = c.talking || !c.cues.inStepWith(&m.cues) || assuring && !c.Assured || c.limiting != m.limiting
		switch {
		case c.ownMix && c.Assured:
			c.mixOwn(own, assured)
		case c.ownMix:
			c.mixOwn(own, sum)
		default:
			c.cues.moveOn()
		}
	}
	m.cues.addTo(assured)
	m.limiting.apply(m.common[:], assured)
	return m.common[:samples]
}

func (c *Channel) mixOwn(mix, everyone []int32) {
	if c.talking {
		subtract(mix, everyone, c.pcm)
	} else {
		copy(mix, everyone)
	}
	c.cues.addTo(mix)
	c.limiting.apply(c.pcm, mix)
}
