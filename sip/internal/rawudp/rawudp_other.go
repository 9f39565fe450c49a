//go:build !linux

package rawudp

import "net"

// Wrap returns conn unchanged on this system.
func Wrap(conn net.PacketConn) net.PacketConn { return conn }
