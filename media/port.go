package media

import (
	"net/netip"
	"time"

	"github.com/railbridge/railbridge/media/internal/latch"
	"github.com/railbridge/railbridge/media/internal/udp"
)

// maxBatches bounds the work that a flooded port can take from one frame: 32 datagrams.
const maxBatches = 4

// port is a socket and the latch that guards it.
type port struct {
	addr   netip.AddrPort
	socket udp.Socket
	latch  latch.Latch
	pinned bool

	// release, if set, hands the port number back with the peer that it had.
	release func(peer netip.AddrPort)
}

func (p *port) signal(announced netip.AddrPort, signalling netip.Addr, now time.Time) {
	p.latch.Signal(announced, signalling, now)
	p.socket.Pin(netip.AddrPort{})
	p.pinned = false
}

// drain hands over the datagrams that are waiting, from anybody.
func (p *port) drain(batch *udp.Batch, now time.Time, handle func(*udp.Datagram)) {
	if !p.pinned && p.latch.Locked(now) {
		p.socket.Pin(p.latch.Source())
		p.pinned = true
	}
	for range maxBatches {
		datagrams := p.socket.Receive(batch)
		for i := range datagrams {
			handle(&datagrams[i])
		}
		if len(datagrams) < udp.BatchSize {
			return
		}
	}
}

// admit guards a port beside the audio's. Packets are too rare there to learn
// from in the time after signalling, so an unannounced source must be vouched for.
func (p *port) admit(datagram *udp.Datagram, announced netip.AddrPort, vouched bool) bool {
	if p.latch.Knows(datagram.From) || datagram.From == announced {
		return p.latch.Admit(datagram.From, datagram.Arrived)
	}
	if vouched = vouched && !p.latch.Source().IsValid(); vouched {
		p.latch.Adopt(datagram.From, datagram.Arrived)
	}
	return vouched
}

func (p *port) close() error {
	if p == nil {
		return nil
	}
	err := p.socket.Close()
	if p.release != nil {
		p.release(p.latch.Destination())
	}
	return err
}
