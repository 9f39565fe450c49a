package dtmf

import (
	"encoding/binary"
	"strings"
)

// The course of an outgoing key, in frames of 20 ms.
const (
	pressFrames = 4
	endPackets  = 3 // the first is in the last frame of the press (RFC 4733 §2.5.1.4)
	eventFrames = pressFrames + endPackets - 1
	restFrames  = 3 // so the next key begins 80 ms after the last end packet

	maxWaiting = 32

	// volume is in dB below 0 dBm0.
	volume = 10
)

// Event is one packet of a key press.
type Event struct {
	code   byte
	frames int // since the press began, this one included
}

// First reports whether the press begins with this packet.
func (e Event) First() bool { return e.frames == 1 }

// Append writes the payload, for an RTP clock on which a frame lasts frameTicks.
func (e Event) Append(payload []byte, frameTicks uint32) []byte {
	flags := byte(volume)
	if e.frames >= pressFrames {
		flags |= endBit
	}
	return binary.BigEndian.AppendUint16(append(payload, e.code, flags), uint16(min(e.frames, pressFrames))*uint16(frameTicks))
}

// Sender plays keys one after another. The zero value is ready.
type Sender struct {
	waiting []byte // event codes; the first is being played
	frames  int    // of the first so far
}

// Add reports whether key is one of 0-9*#A-D, and there was room for it.
func (s *Sender) Add(key byte) bool {
	code := strings.IndexByte(keys, key)
	if code < 0 || len(s.waiting) == maxWaiting {
		return false
	}
	s.waiting = append(s.waiting, byte(code))
	return true
}

// Next moves on by a frame, and returns the packet for it if there is one.
func (s *Sender) Next() (event Event, ok bool) {
	if len(s.waiting) == 0 {
		return Event{}, false
	}
	s.frames++
	event = Event{s.waiting[0], s.frames}
	if s.frames == eventFrames+restFrames {
		s.waiting, s.frames = s.waiting[1:], 0
	}
	return event, event.frames <= eventFrames
}
