package udp

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"time"
)

// backlog is how many datagrams wait for the worker before more are dropped.
const backlog = 256

// portableSocket pays a goroutine and an allocation for each packet, and runs anywhere.
type portableSocket struct {
	Inbox
	conn net.PacketConn
}

// Inbox takes datagrams from any goroutine, for a Socket to receive.
type Inbox chan Datagram

// Put drops the datagram if the inbox is full.
func (in Inbox) Put(datagram Datagram) {
	select {
	case in <- datagram:
	default:
	}
}

// Receive is that of [Socket].
func (in Inbox) Receive(b *Batch) []Datagram {
	count := min(len(in), BatchSize)
	for i := range count {
		b.datagrams[i] = <-in
	}
	return b.datagrams[:count]
}

// Adopt makes a Socket of a connection whose addresses are *net.UDPAddr.
func Adopt(conn net.PacketConn) Socket {
	s := &portableSocket{conn: conn, Inbox: make(Inbox, backlog)}
	go s.read()
	return s
}

func (s *portableSocket) read() {
	buf := make([]byte, MaxDatagram+1)
	for {
		n, addr, err := s.conn.ReadFrom(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		source, ok := addr.(*net.UDPAddr)
		if err != nil || !ok {
			continue // Windows reports ICMP errors and long datagrams this way
		}
		from := source.AddrPort()
		datagram := Datagram{From: netip.AddrPortFrom(from.Addr().Unmap(), from.Port()), Arrived: time.Now()}
		if n <= MaxDatagram {
			datagram.Data = bytes.Clone(buf[:n])
		}
		s.Put(datagram)
	}
}

func (s *portableSocket) Send(data []byte, to netip.AddrPort) bool {
	_, err := s.conn.WriteTo(data, net.UDPAddrFromAddrPort(to))
	return err == nil
}

func (s *portableSocket) Pin(netip.AddrPort) {}

func (s *portableSocket) Close() error { return s.conn.Close() }
