package browser

import (
	"bytes"
	"cmp"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/railbridge/railbridge/media/internal/udp"
)

// backlog is how many packets wait in either direction before more are dropped.
const backlog = 64

// Socket outlives the connections of one browser, which follow each other.
type Socket struct {
	udp.Inbox
	port *Port
	ssrc uint32

	mu      sync.Mutex
	current *connection
	closed  bool
}

// Open returns the socket of a leg that sends under ssrc.
func (p *Port) Open(ssrc uint32) *Socket {
	return &Socket{Inbox: make(udp.Inbox, backlog), port: p, ssrc: ssrc}
}

// Answer makes a new connection from an offer, and ends the one before. onChange is told when it comes up, and when it is gone.
func (s *Socket) Answer(offer string, onChange func(up bool)) (answer string, sends bool, err error) {
	c, err := s.port.connect(s.ssrc, s.deliver)
	if err != nil {
		return "", false, err
	}
	answer, sends, err = c.answer(offer, func(up bool) {
		if s.connection() == c {
			onChange(up)
		}
	})
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil || s.closed {
		c.close()
		return "", false, cmp.Or(err, net.ErrClosed)
	}
	s.current.close()
	s.current = c
	return answer, sends, nil
}

func (s *Socket) connection() *connection {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.current
}

func (s *Socket) deliver(packet []byte) {
	s.Put(udp.Datagram{Data: packet, From: Addr, Arrived: time.Now()})
}

// Send leaves the encryption and the write to a goroutine, since pion's may wait.
func (s *Socket) Send(packet []byte, _ netip.AddrPort) bool {
	c := s.connection()
	if c == nil {
		return false
	}
	select {
	case c.outbox <- bytes.Clone(packet):
		return true
	default:
		return false
	}
}

// Pin has nothing to do: ICE has chosen the peer.
func (s *Socket) Pin(netip.AddrPort) {}

// Close may be called more than once, and from anywhere.
func (s *Socket) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current.close()
	s.current, s.closed = nil, true
	return nil
}
