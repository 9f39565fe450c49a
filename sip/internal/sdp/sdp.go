// Package sdp reads session descriptions leniently. Phones and gateways put
// lines out of order, leave out mandatory ones and forget the last line end;
// only what makes the media unusable is an error.
package sdp

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// Limits on one description.
const (
	MaxStreams    = 16
	maxAttributes = 256 // for one stream, the session's included
)

// Stream is one m= section, with what it inherits from the session.
type Stream struct {
	Kind, Protocol string
	Port           uint16
	Formats        []string

	// Host is as written in c=: an address, a name, or empty.
	Host string

	attributes []attribute // the session's first
}

type attribute struct{ name, value string }

// Parse returns the streams of a description, in order.
func Parse(body []byte) ([]Stream, error) {
	var session Stream
	var streams []Stream
	current := &session
	for line := range strings.FieldsFuncSeq(string(body), func(r rune) bool { return r == '\r' || r == '\n' || r == 0 }) {
		letter, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		switch letter {
		case "m":
			if len(streams) == MaxStreams {
				return nil, fmt.Errorf("the SDP has more than %d media lines", MaxStreams)
			}
			stream, err := parseMediaLine(value, session)
			if err != nil {
				return nil, err
			}
			streams = append(streams, stream)
			current = &streams[len(streams)-1]
		case "c":
			if fields := strings.Fields(value); len(fields) >= 3 {
				current.Host, _, _ = strings.Cut(fields[2], "/")
			}
		case "a":
			if len(current.attributes) == maxAttributes {
				return nil, fmt.Errorf("an SDP stream has more than %d attributes", maxAttributes)
			}
			name, value, _ := strings.Cut(value, ":")
			current.attributes = append(current.attributes, attribute{strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)})
		}
	}
	if len(streams) == 0 {
		return nil, errors.New("the SDP has no media line")
	}
	return streams, nil
}

func parseMediaLine(value string, session Stream) (Stream, error) {
	fields := strings.Fields(value)
	if len(fields) < 3 {
		return Stream{}, errors.New("an SDP media line lacks its port or protocol")
	}
	portText, _, _ := strings.Cut(fields[1], "/")
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return Stream{}, errors.New("an SDP media port is not a number from 0 to 65535")
	}
	return Stream{
		Kind: fields[0], Port: uint16(port), Protocol: fields[2], Formats: fields[3:],
		Host: session.Host, attributes: append([]attribute(nil), session.attributes...),
	}, nil
}

// Attribute returns the value that applies to the stream: its own before the session's.
func (s *Stream) Attribute(name string) (value string, ok bool) {
	for _, a := range s.attributes {
		if a.name == name {
			value, ok = a.value, true
		}
	}
	return value, ok
}

// Attributes returns all values of an attribute, in order.
func (s *Stream) Attributes(name string) (values []string) {
	for _, a := range s.attributes {
		if a.name == name {
			values = append(values, a.value)
		}
	}
	return values
}

// FormatAttribute returns the rest of an attribute, such as rtpmap, that starts with a format.
func (s *Stream) FormatAttribute(name, format string) string {
	for _, a := range s.attributes {
		if fields := strings.Fields(a.value); a.name == name && len(fields) > 1 && strings.EqualFold(fields[0], format) {
			return strings.Join(fields[1:], " ")
		}
	}
	return ""
}

// Direction returns what the author of the description does with the stream.
func (s *Stream) Direction() (sends, receives bool) {
	sends, receives = true, true
	for _, a := range s.attributes {
		switch a.name {
		case "sendrecv", "sendonly", "recvonly", "inactive":
			sends, receives = strings.Contains(a.name, "send"), strings.Contains(a.name, "recv")
		}
	}
	return sends, receives
}

// DirectionName returns the attribute for a direction.
func DirectionName(sends, receives bool) string {
	switch {
	case sends && receives:
		return "sendrecv"
	case sends:
		return "sendonly"
	case receives:
		return "recvonly"
	}
	return "inactive"
}

// Address returns where the stream is to be sent; the zero value for the
// all-zero address of old-style hold. A host name is not looked up, since it
// could name anybody: it stands for author.
func (s *Stream) Address(author netip.Addr) netip.AddrPort {
	return resolve(s.Host, s.Port, author)
}

// ControlAddress returns where the stream's RTCP is to be sent if it has a port of its own.
func (s *Stream) ControlAddress(author netip.Addr) netip.AddrPort {
	host, port := s.Host, s.Port+1
	value, _ := s.Attribute("rtcp")
	if fields := strings.Fields(value); len(fields) > 0 {
		if named, err := strconv.ParseUint(fields[0], 10, 16); err == nil {
			port = uint16(named)
		}
		if len(fields) >= 4 {
			host = fields[3]
		}
	}
	return resolve(host, port, author)
}

func resolve(host string, port uint16, author netip.Addr) netip.AddrPort {
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	if err != nil {
		addr = author
	}
	if addr = addr.Unmap().WithZone(""); addr.IsUnspecified() || port == 0 {
		return netip.AddrPort{}
	}
	return netip.AddrPortFrom(addr, port)
}
