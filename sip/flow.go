package sip

import (
	"net"
	"net/netip"
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// flow is the way by which a request came, and so a way back that is known to work.
type flow struct {
	Transport string         `json:"Transport"` // UDP, TCP or TLS
	Source    netip.AddrPort `json:"Source"`
	ReplyTo   netip.AddrPort `json:"ReplyTo"`

	// Translated is set if a NAT seems to have changed the source.
	Translated bool `json:"Translated"`

	Entry entry `json:"Entry,omitzero"` // in a cluster
}

func (f flow) isStream() bool { return f.Transport != "" && f.Transport != udp }

// noteFlow reads a request's flow, and marks the request so that sipgo sends
// its responses where RFC 3261 §18.2.2 and RFC 3581 want them.
func noteFlow(request *sipgo.Request) flow {
	source := addrPortOf(request.Source())
	f := flow{Transport: request.Transport(), Source: source, ReplyTo: source}
	via := request.Via()
	claimed := f.hostPort(via.Host, via.Port)
	f.Translated = claimed != source
	if claimed.Addr() != source.Addr() {
		via.Params.Add("received", source.Addr().String())
	}
	if f.Transport == udp && !via.Params.Has("rport") {
		f.ReplyTo = netip.AddrPortFrom(source.Addr(), claimed.Port())
		request.SetSource(f.ReplyTo.String())
	}
	return f
}

// destination believes a Contact or Route only about the port on the host that
// has been talking to us. Any other host is behind NAT, or is somebody else.
func (f flow) destination(nextHop sipgo.Uri) netip.AddrPort {
	if named := f.hostPort(nextHop.Host, nextHop.Port); named.Addr() == f.Source.Addr() && (f.isStream() || !f.Translated) {
		return named
	}
	return f.ReplyTo
}

// hostPort has no valid address if host is a name.
func (f flow) hostPort(host string, port int) netip.AddrPort {
	addr, _ := netip.ParseAddr(strings.Trim(host, "[]"))
	if port <= 0 || port > 65535 {
		port = sipgo.DefaultPort(f.Transport)
	}
	return netip.AddrPortFrom(addr, uint16(port))
}

func addrPortOf(text string) netip.AddrPort {
	addr, _ := netip.ParseAddrPort(text)
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// LocalAddr returns the address of ours by which peer is reached: the one to bind its media to.
func (a *Agent) LocalAddr(peer netip.AddrPort) netip.Addr {
	if !a.addr.Addr().IsUnspecified() {
		return a.addr.Addr()
	}
	// Connecting a UDP socket asks the routing table and sends nothing.
	probe, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return a.addr.Addr()
	}
	defer probe.Close()
	return addrPortOf(probe.LocalAddr().String()).Addr()
}

// publicAddr returns our SIP address as it is to be written to the peer of a flow.
func (a *Agent) publicAddr(f flow) netip.AddrPort {
	if a.isRelayed(f) {
		return f.Entry.Address
	}
	addr, port := a.config.Advertised, a.addr.Port()
	inside := slices.ContainsFunc(a.config.Inside, func(p netip.Prefix) bool { return p.Contains(f.Source.Addr()) })
	if !addr.IsValid() || inside || addr.Is4() != f.Source.Addr().Is4() {
		addr = a.LocalAddr(f.Source)
	}
	if f.Transport == "TLS" && a.sockets.TLS != nil {
		port = addrPortOf(a.sockets.TLS.Addr().String()).Port()
	}
	return netip.AddrPortFrom(addr.WithZone(""), port)
}

// mediaAddr is this agent's own, also where another relays the signalling.
func (a *Agent) mediaAddr(f flow) netip.Addr {
	f.Entry = entry{}
	return a.publicAddr(f).Addr()
}
