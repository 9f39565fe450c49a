// Package dtmf converts between RFC 4733 telephone events and key presses.
package dtmf

import (
	"encoding/binary"
	"math"
)

const (
	keys      = "0123456789*#ABCD"
	eventSize = 4
	endBit    = 0x80

	// remembered presses keep a late repeat from counting again after the next key began.
	remembered = 4
)

// press identifies one key press: all its packets share these.
type press struct {
	ssrc, timestamp uint32
	key             byte
}

// Receiver reports each press once, on the first of its packets to arrive, so
// it depends on neither the marker bit nor an end packet. The zero value is ready.
type Receiver struct {
	recent [remembered]press
	oldest int

	// continuation is where the newest press would go on if it outlasts the
	// 16-bit duration field (RFC 4733 §2.5.1.3).
	continuation press
}

// Read returns the key of a new press, or zero.
func (r *Receiver) Read(ssrc, timestamp uint32, payload []byte) byte {
	if len(payload) < eventSize || int(payload[0]) >= len(keys) {
		return 0
	}
	p := press{ssrc, timestamp, keys[payload[0]]}
	continues := p == r.continuation
	if payload[1]&endBit == 0 && binary.BigEndian.Uint16(payload[2:]) == math.MaxUint16 {
		r.continuation = press{ssrc, timestamp + math.MaxUint16, p.key}
	}
	for _, seen := range r.recent {
		if seen == p {
			return 0
		}
	}
	r.recent[r.oldest] = p
	r.oldest = (r.oldest + 1) % remembered
	if continues {
		return 0
	}
	return p.key
}
