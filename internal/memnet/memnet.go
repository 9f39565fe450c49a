// Package memnet is a UDP network in memory. Unlike real sockets it lets the
// fake clock of testing/synctest advance, and it can lose or delay packets.
package memnet

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

// Fate decides what becomes of a packet: its delay, and whether it arrives at all.
type Fate func(from, to netip.AddrPort, data []byte) (delay time.Duration, delivered bool)

// Network connects the sockets that listen on it. The zero value is ready.
type Network struct {
	mu       sync.Mutex
	sockets  map[netip.AddrPort]*socket
	lastPort uint16
	fate     Fate
}

// SetFate applies fate to all packets from now on; nil delivers them at once.
// It is called for one packet at a time.
func (n *Network) SetFate(fate Fate) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.fate = fate
}

// Listen binds addr, or a free port if its port is zero.
func (n *Network) Listen(addr netip.AddrPort) (net.PacketConn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if addr.Port() == 0 {
		n.lastPort = max(n.lastPort+2, 40000)
		addr = netip.AddrPortFrom(addr.Addr(), n.lastPort)
	}
	if n.sockets[addr] != nil {
		return nil, syscall.EADDRINUSE
	}
	if n.sockets == nil {
		n.sockets = make(map[netip.AddrPort]*socket)
	}
	s := &socket{network: n, addr: addr, inbox: make(chan packet, 1024), closed: make(chan struct{})}
	n.sockets[addr] = s
	return s, nil
}

// Bound returns how many sockets are open on a host.
func (n *Network) Bound(host netip.Addr) (count int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for addr := range n.sockets {
		if addr.Addr() == host {
			count++
		}
	}
	return count
}

func (n *Network) send(p packet, to netip.AddrPort) {
	n.mu.Lock()
	defer n.mu.Unlock()
	delay, delivered := time.Duration(0), true
	if n.fate != nil {
		delay, delivered = n.fate(p.from, to, p.data)
	}
	target := n.sockets[to]
	switch {
	case target == nil || !delivered:
	case delay > 0:
		time.AfterFunc(delay, func() { target.deliver(p) })
	default:
		target.deliver(p)
	}
}

type packet struct {
	from netip.AddrPort
	data []byte
}

type socket struct {
	network *Network
	addr    netip.AddrPort
	inbox   chan packet
	closed  chan struct{}
}

func (s *socket) deliver(p packet) {
	select {
	case s.inbox <- p:
	default:
	}
}

func (s *socket) ReadFrom(buf []byte) (int, net.Addr, error) {
	select {
	case p := <-s.inbox:
		return copy(buf, p.data), net.UDPAddrFromAddrPort(p.from), nil
	case <-s.closed:
		return 0, nil, net.ErrClosed
	}
}

func (s *socket) WriteTo(data []byte, to net.Addr) (int, error) {
	target, err := netip.ParseAddrPort(to.String())
	if err != nil {
		return 0, err
	}
	select {
	case <-s.closed:
		return 0, net.ErrClosed
	default:
	}
	s.network.send(packet{s.addr, bytes.Clone(data)}, target)
	return len(data), nil
}

func (s *socket) Close() error {
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	if s.network.sockets[s.addr] != s {
		return net.ErrClosed
	}
	delete(s.network.sockets, s.addr)
	close(s.closed)
	return nil
}

func (s *socket) LocalAddr() net.Addr              { return net.UDPAddrFromAddrPort(s.addr) }
func (s *socket) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (s *socket) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (s *socket) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }
