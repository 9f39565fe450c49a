//go:build !(linux && (amd64 || arm64))

package udp

import (
	"net"
	"net/netip"
)

type nativeBatch struct{}

// Listen binds a socket on the portable path.
func Listen(addr netip.AddrPort) (Socket, error) {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
	if err != nil {
		return nil, err
	}
	return Adopt(conn), nil
}

// Round does nothing here: each socket makes its own system calls.
type Round struct{}

// Add is that of Linux.
func (*Round) Add(Socket) {}

// End is that of Linux.
func (*Round) End() {}
