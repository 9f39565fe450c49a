package media

import "github.com/railbridge/railbridge/media/internal/udp"

// NewLegOn returns a leg whose RTP and RTCP share a socket of the test's.
func NewLegOn(socket udp.Socket) *Leg {
	return newLeg(&port{socket: socket}, &port{socket: new(wire)})
}
