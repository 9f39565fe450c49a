// Package latch decides whom a media port listens to and where it may send.
//
// An SDP address is only a claim. Behind NAT it is wrong, and from a hostile
// caller it may name a victim. So a port learns its peer from the packets that
// arrive just after signalling, from plausible addresses only, and then locks.
package latch

import (
	"net/netip"
	"slices"
	"time"
)

const (
	// handover is how long the old source is still heard after signalling moved the stream.
	handover = 500 * time.Millisecond

	// abandoned is the silence after which fresh signalling may replace a source.
	abandoned = 500 * time.Millisecond
)

// Policy is the operator's part of the decision.
type Policy struct {
	// Trusted holds the addresses that may carry media for any caller.
	Trusted []netip.Prefix

	// Window is how long after signalling a source other than the announced one may be learnt.
	Window time.Duration
}

// Latch guards one port. It is deaf and mute until Signal.
type Latch struct {
	Policy Policy

	// Stale is the peer of the port's previous call, which may still be sending.
	Stale netip.AddrPort

	announced  netip.AddrPort
	signalling netip.Addr
	signalled  time.Time

	source    netip.AddrPort
	lastHeard time.Time

	former      netip.AddrPort // the source before signalling moved the stream
	formerIsOut bool           // it was the announced address, so the peer has given it up
}

// Signal takes the address that the peer announced and the host that said so.
func (l *Latch) Signal(announced netip.AddrPort, signalling netip.Addr, now time.Time) {
	if announced != l.announced {
		l.former, l.formerIsOut = l.source, l.source == l.announced
		l.source = netip.AddrPort{}
	}
	l.announced, l.signalling, l.signalled = announced, signalling, now
}

// Admit reports whether a well-formed packet is the peer's, and learns from it.
func (l *Latch) Admit(from netip.AddrPort, now time.Time) bool {
	switch {
	case from == l.source:
	case from == l.announced && (!l.source.IsValid() || l.learning(now)):
	case from == l.former && !l.source.IsValid() && now.Sub(l.signalled) < handover:
		return true
	case from == l.Stale, from == l.former && l.formerIsOut:
		return false
	case l.Expects(from):
	case l.learning(now) && l.vacant() && (from.Addr() == l.announced.Addr() || l.trusts(from.Addr())):
	default:
		return false
	}
	l.Adopt(from, now)
	return true
}

// Expects reports whether from may be a peer behind NAT that has yet to send at
// all, as a push-to-talk client does. Without it the port would stay useless.
func (l *Latch) Expects(from netip.AddrPort) bool {
	return !l.Destination().IsValid() && from.Addr() == l.signalling && from != l.Stale
}

// Adopt latches to a source that has proved itself in another way.
func (l *Latch) Adopt(source netip.AddrPort, now time.Time) {
	l.source, l.lastHeard = source, now
}

// Knows reports whether from is the latched source.
func (l *Latch) Knows(from netip.AddrPort) bool { return from == l.source }

// Source returns the latched source, or the zero value.
func (l *Latch) Source() netip.AddrPort { return l.source }

// Locked reports whether only new signalling can change the source.
func (l *Latch) Locked(now time.Time) bool { return l.source.IsValid() && !l.learning(now) }

// Destination returns where to send, or the zero value while nowhere is safe.
func (l *Latch) Destination() netip.AddrPort {
	switch {
	case l.source.IsValid():
		return l.source
	case l.trusts(l.announced.Addr()):
		return l.announced
	case !l.formerIsOut:
		return l.former // behind NAT, a new announcement may mean the same source
	}
	return netip.AddrPort{}
}

func (l *Latch) learning(now time.Time) bool { return now.Sub(l.signalled) < l.Policy.Window }

// vacant is true with no source, and with one that had died before the last signalling.
func (l *Latch) vacant() bool {
	return !l.source.IsValid() || l.signalled.Sub(l.lastHeard) > abandoned
}

func (l *Latch) trusts(addr netip.Addr) bool {
	return addr == l.signalling || slices.ContainsFunc(l.Policy.Trusted, func(p netip.Prefix) bool { return p.Contains(addr) })
}
