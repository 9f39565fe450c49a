package media

import (
	"time"

	"github.com/pion/rtp"

	"github.com/railbridge/railbridge/media/internal/jitter"
)

// timeline turns the peer's timestamps, on the clock of whichever codec it
// uses, into the jitter buffer's, which count samples at 8 kHz.
type timeline struct {
	// the newest packet
	format    format
	sequence  uint16
	timestamp uint32
	position  uint32
	samples   int32
	arrived   time.Time

	// skipped says that the sender left out audio, but no packet, just before it.
	skipped bool
}

// place gives audio its timestamp, and counts it towards the jitter. It fails
// for a packet that a change of clock has overtaken.
func (l *Leg) place(audio *jitter.Packet, header *rtp.Header, format format) bool {
	t, scale := &l.timeline, int32(format.clockScale())
	packets := int32(int16(header.SequenceNumber - t.sequence))
	ticks := int32(header.Timestamp - t.timestamp)
	step, remainder := ticks/scale, ticks%scale
	sameClock := format.clockScale() == t.format.clockScale()
	switch {
	case !sameClock && audio.Reordered:
		return false
	case !sameClock:
		step, remainder = int32(audio.Arrived.Sub(t.arrived)/sampleTime), 0
		l.buffer.Restart()
	case format.wideband == g722 && !header.Marker && step == 2*packets*t.samples:
		step /= 2 // the sender stamps at 16 kHz, as some do for a while
	}
	audio.Timestamp = t.position + uint32(step)
	l.stream.Time(audio.Timestamp, narrowRate, audio.Arrived)
	if !audio.Reordered {
		*t = timeline{
			format: format, sequence: header.SequenceNumber, timestamp: header.Timestamp - uint32(remainder),
			position: audio.Timestamp, samples: int32(audio.Samples), arrived: audio.Arrived,
			skipped: sameClock && packets == 1 && step >= t.samples+FrameSamples,
		}
	}
	return true
}
