// Package udp is the whole I/O contract of the packet path: sockets that a
// worker polls on its tick and that never make it wait.
package udp

import (
	"net/netip"
	"time"
)

const (
	// MaxDatagram fits 200 ms of G.711 with room for RTP header extensions.
	// Longer datagrams are dropped.
	MaxDatagram = 2048

	// BatchSize is the most datagrams that one Receive returns.
	BatchSize = 8
)

// Datagram is one received packet. Data is valid until its Batch is used again.
type Datagram struct {
	Data    []byte
	From    netip.AddrPort
	Arrived time.Time
}

// Batch is the memory that Receive fills. One serves all sockets of a worker.
type Batch struct {
	datagrams [BatchSize]Datagram
	data      [BatchSize][MaxDatagram]byte
	native    nativeBatch
}

// Socket is a bound UDP port, used by one goroutine at a time.
type Socket interface {
	// Receive returns waiting datagrams. Fewer than BatchSize means that no
	// more are waiting. One that was too long comes back empty.
	Receive(batch *Batch) []Datagram

	// Send reports whether the system took the datagram. In a [Round], a
	// refusal is known only later, and is reported for the next datagram.
	Send(data []byte, to netip.AddrPort) bool

	// Pin promises that only peer matters from now on, which lets the system
	// keep the route and drop strangers. The zero value takes the promise back.
	Pin(peer netip.AddrPort)

	Close() error
}
