package sip

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

// FloorStream is the peer's side of an MCPTT floor control stream.
type FloorStream struct {
	// Addr is zero if no such stream is agreed.
	Addr netip.AddrPort `json:"Addr"`

	Queueing        bool   `json:"Queueing"`        // the client can wait in a queue
	Priority        uint8  `json:"Priority"`        // the highest that it will ask for; zero if it did not say
	ImplicitRequest bool   `json:"ImplicitRequest"` // the offer itself asks for the floor
	SSRC            uint32 `json:"SSRC"`            // what it wants as the sender of our messages; zero for any
}

// findFloor returns the place of the floor control stream, or −1.
func findFloor(streams []sdp.Stream) int {
	return slices.IndexFunc(streams, func(s sdp.Stream) bool {
		return strings.EqualFold(s.Kind, "application") && strings.EqualFold(s.Protocol, "udp") && s.Port != 0 &&
			slices.ContainsFunc(s.Formats, func(format string) bool { return strings.EqualFold(format, "MCPTT") })
	})
}

func offersFloor(description []byte) bool {
	streams, _ := sdp.Parse(description) // a bad one is refused when it is answered
	return findFloor(streams) >= 0
}

// readFloor takes the separators and the misspelling that clients are known to send.
func readFloor(stream *sdp.Stream, author netip.Addr) FloorStream {
	f := FloorStream{Addr: stream.Address(author)}
	separates := func(r rune) bool { return r == ';' || r == ':' || r == ' ' }
	for parameter := range strings.FieldsFuncSeq(stream.FormatAttribute("fmtp", "MCPTT"), separates) {
		name, text, _ := strings.Cut(strings.ToLower(parameter), "=")
		value, _ := strconv.ParseUint(text, 10, 32)
		switch name {
		case "mc_queueing", "mc_queing":
			f.Queueing = true
		case "mc_priority":
			f.Priority = uint8(min(value, 255))
		case "mc_implicit_request":
			f.ImplicitRequest = true
		case "mc_floor_ssrc":
			f.SSRC = uint32(value)
		}
	}
	return f
}

// floorSection names only parameters that the peer has named.
func (s *session) floorSection(f FloorStream) string {
	var parameters []string
	if f.Queueing {
		parameters = append(parameters, "mc_queueing")
	}
	if f.Priority > 0 {
		parameters = append(parameters, fmt.Sprint("mc_priority=", min(f.Priority, s.Local.FloorPriority)))
	}
	if f.ImplicitRequest {
		parameters = append(parameters, "mc_implicit_request")
	}
	section := fmt.Sprintf("m=application %d udp MCPTT\r\n", s.Local.FloorPort)
	if len(parameters) > 0 {
		section += "a=fmtp:MCPTT " + strings.Join(parameters, ";") + "\r\n"
	}
	return section
}
