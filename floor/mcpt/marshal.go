package mcpt

import (
	"encoding/binary"

	"github.com/pion/rtcp"
)

// Marshal returns the message as a datagram.
func (m *Message) Marshal() ([]byte, error) {
	packet := rtcp.ApplicationDefined{SubType: uint8(m.Type), SSRC: m.Sender, Name: name}
	if m.WantsAck {
		packet.SubType |= ackBit
	}
	for _, id := range layouts[m.Type] {
		if value := m.value(id); len(value) > 0 {
			value = value[:min(len(value), maxValue)]
			packet.Data = append(append(packet.Data, id, byte(len(value))), value...)
			packet.Data = append(packet.Data, make([]byte, padding(len(packet.Data)))...)
		}
	}
	return packet.Marshal()
}

func padding(length int) int { return -length & 3 }

// value returns nothing for a field that is to be left out.
func (m *Message) value(id byte) []byte {
	number := func(n uint16) []byte { return binary.BigEndian.AppendUint16(nil, n) }
	switch {
	case id == fieldPriority && (m.Priority > 0 || m.Type == Granted):
		return []byte{m.Priority, 0}
	case id == fieldDuration:
		return number(m.Duration)
	case id == fieldCause:
		return number(m.Cause)
	case id == fieldQueueInfo:
		return []byte{m.Position, m.Priority}
	case id == fieldGranted, id == fieldUser:
		return []byte(m.User)
	case id == fieldMayRequest && m.MayRequest:
		return number(1)
	case id == fieldMayRequest:
		return number(0)
	case id == fieldSequence:
		return number(m.Sequence)
	case id == fieldSource:
		return number(m.Source)
	case id == fieldAcked:
		return []byte{byte(m.Acked), 0}
	case id == fieldIndicator && m.Indicator != 0:
		return number(m.Indicator)
	case id == fieldSSRC && (m.SSRC != 0 || len(m.SSRCs) == 0):
		return append(binary.BigEndian.AppendUint32(nil, m.SSRC), 0, 0)
	case id == fieldUsers && m.listed() > 0:
		value := []byte{byte(m.listed())}
		for _, user := range m.Users[:m.listed()] {
			value = append(append(value, byte(len(user))), user...)
		}
		return value
	case id == fieldSSRCs && m.listed() > 0 && len(m.SSRCs) >= m.listed():
		value := []byte{byte(m.listed()), 0}
		for _, ssrc := range m.SSRCs[:m.listed()] {
			value = binary.BigEndian.AppendUint32(value, ssrc)
		}
		return value
	case id == fieldTarget:
		return []byte(m.Target)
	}
	return nil
}

// listed returns how many talkers fit in both lists.
func (m *Message) listed() int {
	const maxSSRCs = (maxValue - 2) / 4
	size := 1
	for i, user := range m.Users {
		if size += 1 + len(user); size > maxValue || i == maxSSRCs {
			return i
		}
	}
	return len(m.Users)
}
