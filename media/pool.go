package media

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/railbridge/railbridge/media/internal/latch"
	"github.com/railbridge/railbridge/media/internal/udp"
)

// quarantine is how long a port refuses the peer of its previous call.
const quarantine = time.Minute

// ErrNoPort means that no pair of ports in the range could be bound.
var ErrNoPort = errors.New("no free media port")

// PoolConfig describes the ports of a [Pool] and whom they trust.
type PoolConfig struct {
	// FirstPort and LastPort bound the range. A leg takes an even port and the next.
	FirstPort, LastPort uint16

	// Trusted holds addresses that may carry any caller's media, such as a
	// gateway's media hosts. A caller's signalling address is always trusted.
	Trusted []netip.Prefix

	// LatchWindow is how long after signalling a leg may learn a source other
	// than the announced one.
	LatchWindow time.Duration

	// Listen replaces the system's sockets if set. Its addresses must be *net.UDPAddr.
	Listen func(netip.AddrPort) (net.PacketConn, error)
}

// Pool hands out legs on a range of ports. It is safe for concurrent use.
type Pool struct {
	config PoolConfig

	mu   sync.Mutex
	free []pair // the longest unused first, so that stale media has time to stop
}

type pair struct {
	port     uint16
	lastPeer netip.AddrPort
	freed    time.Time
}

// NewPool binds nothing until a leg is opened.
func NewPool(config PoolConfig) *Pool {
	p := &Pool{config: config}
	for port := int(config.FirstPort) + int(config.FirstPort)%2; port < int(config.LastPort); port += 2 {
		p.free = append(p.free, pair{port: uint16(port)})
	}
	return p
}

// OpenLeg binds a pair of ports on addr, and a second pair if the leg is to
// have floor control. Pairs that another program holds are passed over.
func (p *Pool) OpenLeg(addr netip.Addr, floorControl bool) (*Leg, error) {
	return p.openLeg(floorControl, func() (rtp, rtcp *port, err error) { return p.takePair(addr) })
}

func (p *Pool) openLeg(floorControl bool, take func() (rtp, rtcp *port, err error)) (*Leg, error) {
	rtp, rtcp, err := take()
	if err != nil {
		return nil, err
	}
	leg := newLeg(rtp, rtcp)
	if floorControl {
		var spare *port
		if leg.floor, spare, err = take(); err != nil {
			return nil, errors.Join(err, rtcp.close(), rtp.close())
		}
		_ = spare.close() // it was never used
	}
	return leg, nil
}

func (p *Pool) takePair(addr netip.Addr) (rtp, rtcp *port, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	cause := errors.New("all are in calls")
	for range len(p.free) {
		candidate := p.free[0]
		p.free = p.free[1:]
		if rtp, rtcp, cause = p.lend(addr, candidate); cause == nil {
			return rtp, rtcp, nil
		}
		p.free = append(p.free, candidate)
	}
	return nil, nil, fmt.Errorf("%w in %d-%d: %w", ErrNoPort, p.config.FirstPort, p.config.LastPort, cause)
}

func (p *Pool) lend(addr netip.Addr, lent pair) (rtp, rtcp *port, err error) {
	if rtp, rtcp, err = p.bindPair(netip.AddrPortFrom(addr, lent.port)); err != nil {
		return nil, nil, err
	}
	if time.Since(lent.freed) < quarantine {
		rtp.latch.Stale = lent.lastPeer
	}
	rtp.release = func(peer netip.AddrPort) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.free = append(p.free, pair{lent.port, peer, time.Now()})
	}
	return rtp, rtcp, nil
}

func (p *Pool) bindPair(even netip.AddrPort) (rtp, rtcp *port, err error) {
	if rtp, err = p.bind(even); err != nil {
		return nil, nil, err
	}
	if rtcp, err = p.bind(netip.AddrPortFrom(even.Addr(), even.Port()+1)); err != nil {
		return nil, nil, errors.Join(err, rtp.close())
	}
	return rtp, rtcp, nil
}

func (p *Pool) bind(addr netip.AddrPort) (*port, error) {
	socket, err := p.listen(addr)
	if err != nil {
		return nil, err
	}
	policy := latch.Policy{Trusted: p.config.Trusted, Window: p.config.LatchWindow}
	return &port{addr: addr, socket: socket, latch: latch.Latch{Policy: policy}}, nil
}

func (p *Pool) listen(addr netip.AddrPort) (udp.Socket, error) {
	if p.config.Listen == nil {
		return udp.Listen(addr)
	}
	conn, err := p.config.Listen(addr)
	if err != nil {
		return nil, err
	}
	return udp.Adopt(conn), nil
}
