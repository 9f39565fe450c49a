package media

import (
	"github.com/railbridge/railbridge/media/internal/dtmf"
	"github.com/railbridge/railbridge/media/internal/resample"
)

// keySender holds what all packets of a press share, whatever signalling changes meanwhile.
type keySender struct {
	dtmf.Sender
	payloadType           uint8
	timestamp, frameTicks uint32
}

// SendKey queues one of 0-9*#A-D, to go out as an RFC 4733 event in place of
// the audio. It fails if the peer takes no keys, does not listen, or has 32 waiting.
func (l *Leg) SendKey(key byte) bool {
	return l.peer.KeyType != 0 && l.peer.Listens && l.out.format.kind == audioPayload && l.out.keys.Add(key)
}

// sendKeyEvent reports whether a key takes this frame.
func (l *Leg) sendKeyEvent() bool {
	s, keys := &l.out, &l.out.keys
	event, ok := keys.Next()
	if !ok {
		return false
	}
	if event.First() {
		l.Pace()
		l.sendPending(s.unsent(), s.unsent())
		s.due, s.converter = 0, resample.Converter{}
		keys.payloadType, keys.timestamp, keys.frameTicks = l.peer.KeyType, s.header.Timestamp, s.ticks(FrameSamples)
	}
	header := s.header
	header.PayloadType, header.Timestamp, header.Marker = keys.payloadType, keys.timestamp, event.First()
	l.sendRTP(&header, event.Append(s.pending, keys.frameTicks))
	s.header.Timestamp += s.ticks(FrameSamples)
	s.header.Marker = true // the audio resumes after a gap
	return true
}
