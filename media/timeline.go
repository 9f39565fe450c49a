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

	// skipped is the audio that the sender left out just before it, without leaving a packet out.
	skipped int32
}

// positionOf places a timestamp of the present clock.
func (t *timeline) positionOf(timestamp uint32) uint32 {
	return t.position + uint32(int32(timestamp-t.timestamp)/int32(t.format.clockScale()))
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
	if audio.Reordered {
		return true
	}
	l.timePacket(audio.Timestamp, time.Duration(max(packets, 1)*t.samples)*sampleTime, header.Marker, audio.Arrived)
	var skipped int32
	if sameClock && packets == 1 {
		skipped = step - t.samples
	}
	*t = timeline{
		format: format, sequence: header.SequenceNumber, timestamp: header.Timestamp - uint32(remainder),
		position: audio.Timestamp, samples: int32(audio.Samples), arrived: audio.Arrived, skipped: skipped,
	}
	return true
}
