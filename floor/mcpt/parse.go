package mcpt

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pion/rtcp"
)

// Parse returns the messages of a datagram. It skips other RTCP packets,
// messages of unknown type and unknown fields. If anything is malformed, it
// returns no message at all.
func Parse(datagram []byte) ([]Message, error) {
	var messages []Message
	for len(datagram) > 0 {
		var header rtcp.Header
		if err := header.Unmarshal(datagram); err != nil {
			return nil, fmt.Errorf("mcpt: %w", err)
		}
		size := (int(header.Length) + 1) * 4
		if size > len(datagram) {
			return nil, errors.New("mcpt: a packet is longer than its datagram")
		}
		packet := datagram[:size]
		if datagram = datagram[size:]; header.Type != rtcp.TypeApplicationDefined {
			continue
		}
		var app rtcp.ApplicationDefined
		if err := app.Unmarshal(packet); err != nil {
			return nil, fmt.Errorf("mcpt: %w", err)
		}
		m := Message{Type: Type(app.SubType &^ ackBit), WantsAck: app.SubType&ackBit != 0, Sender: app.SSRC}
		if _, known := layouts[m.Type]; app.Name != name || !known || m.WantsAck && !m.Type.canWantAck() {
			continue
		}
		if err := m.readFields(app.Data); err != nil {
			return nil, err
		}
		messages = append(messages, m)
	}
	return messages, nil
}

func (t Type) canWantAck() bool { return Granted <= t && t <= Idle || t == QueuePositionInfo }

func (m *Message) readFields(data []byte) error {
	for len(data) >= 4 {
		id, start, length := data[0], 2, int(data[1])
		if id >= firstLongField {
			start, length = 3, int(binary.BigEndian.Uint16(data[1:]))
		}
		end := start + length
		if end > len(data) || !m.readField(currentID(id), data[start:end]) {
			return fmt.Errorf("mcpt: field %d has the wrong length", id)
		}
		data = data[min(end+padding(end), len(data)):]
	}
	return nil
}

// currentID maps the field IDs of the first release to today's.
func currentID(id byte) byte {
	switch {
	case 102 <= id && id <= 106:
		return id - 102
	case 108 <= id && id <= 116:
		return id - 103
	}
	return id
}

func (m *Message) readField(id byte, value []byte) (ok bool) {
	switch id {
	case fieldGranted, fieldUser:
		m.User = string(value)
	case fieldTarget:
		m.Target = string(value)
	case fieldUsers:
		return m.readUsers(value)
	case fieldSSRCs:
		return m.readSSRCs(value)
	case fieldSSRC:
		if len(value) < 4 {
			return false
		}
		m.SSRC = binary.BigEndian.Uint32(value)
	case fieldPriority, fieldDuration, fieldCause, fieldQueueInfo, fieldMayRequest, fieldSequence, fieldSource, fieldAcked, fieldIndicator:
		if len(value) < 2 {
			return false
		}
		m.readPair(id, value)
	}
	return true
}

// readPair reads the fields that begin with two octets.
func (m *Message) readPair(id byte, value []byte) {
	switch number := binary.BigEndian.Uint16(value); id {
	case fieldPriority:
		m.Priority = value[0]
	case fieldDuration:
		m.Duration = number
	case fieldCause:
		m.Cause = number
	case fieldQueueInfo:
		m.Position, m.Priority = value[0], value[1]
	case fieldMayRequest:
		m.MayRequest = number != 0
	case fieldSequence:
		m.Sequence = number
	case fieldSource:
		m.Source = number
	case fieldAcked:
		m.Acked = Type(value[0] &^ ackBit)
	case fieldIndicator:
		m.Indicator = number
	}
}

func (m *Message) readUsers(value []byte) (ok bool) {
	if m.Users = nil; len(value) == 0 {
		return false
	}
	rest := value[1:]
	for range value[0] {
		if len(rest) == 0 || int(rest[0]) >= len(rest) {
			return false
		}
		end := 1 + int(rest[0])
		m.Users, rest = append(m.Users, string(rest[1:end])), rest[end:]
	}
	return true
}

// readSSRCs takes both layouts in use: one spare octet after the count, or two.
func (m *Message) readSSRCs(value []byte) (ok bool) {
	start := len(value) % 4
	if m.SSRCs = nil; start < 2 || int(value[0]) != len(value)/4 {
		return false
	}
	for rest := value[start:]; len(rest) > 0; rest = rest[4:] {
		m.SSRCs = append(m.SSRCs, binary.BigEndian.Uint32(rest))
	}
	return true
}
