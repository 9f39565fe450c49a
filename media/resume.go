package media

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// ReopenLeg binds the ports that a leg had before a restart. floorPort may be zero.
func (p *Pool) ReopenLeg(addr netip.AddrPort, floorPort uint16) (*Leg, error) {
	ports := []uint16{addr.Port()}
	if floorPort != 0 {
		ports = append(ports, floorPort)
	}
	return p.openLeg(floorPort != 0, func() (rtp, rtcp *port, err error) {
		p.mu.Lock()
		defer p.mu.Unlock()
		number := ports[0]
		at := slices.IndexFunc(p.free, func(free pair) bool { return free.port == number })
		if ports = ports[1:]; at < 0 {
			return nil, nil, fmt.Errorf("%w: %d is taken, or out of the range", ErrNoPort, number)
		}
		if rtp, rtcp, err = p.lend(addr.Addr(), p.free[at]); err != nil {
			return nil, nil, errors.Join(ErrNoPort, err)
		}
		p.free = slices.Delete(p.free, at, at+1)
		return rtp, rtcp, nil
	})
}

// Source returns where the peer's audio comes from, or the zero value.
func (l *Leg) Source() netip.AddrPort { return l.rtp.latch.Source() }

// Resume follows the first [Leg.Connect] of a leg that carries on for one that began at began, and
// had that source, if any. The new leg has a new SSRC, so it repeats no SRTP index of the old one.
func (l *Leg) Resume(source netip.AddrPort, began, now time.Time) {
	if source.IsValid() {
		l.rtp.latch.Adopt(source, time.Time{})
	}
	if l.srtp != nil {
		l.srtp.Resume(now.Sub(began))
	}
}

// Hush stops the leg from sending anything at all, or lets it again.
func (l *Leg) Hush(hushed bool) { l.hushed = hushed }
