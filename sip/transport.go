package sip

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	maxConnections = 4096
	writeTimeout   = 5 * time.Second
	acceptRetry    = 100 * time.Millisecond
	udpReadBuffer  = 4 << 20 // for bursts of calls; the system may grant less
)

func init() {
	// sipgo refuses to write over 1,300 bytes to UDP, but a response has no other way to go.
	sipgo.UDPMTUSize = 1 << 16
}

// Listen binds addr for UDP and TCP. With port zero, both get the same free port.
func Listen(addr netip.AddrPort) (net.PacketConn, net.Listener, error) {
	for attemptsLeft := 20; ; attemptsLeft-- {
		udp, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
		if err != nil {
			return nil, nil, err
		}
		_ = udp.SetReadBuffer(udpReadBuffer)
		tcp, err := net.Listen("tcp", udp.LocalAddr().String())
		if err == nil {
			return udp, tcp, nil
		}
		_ = udp.Close()
		if addr.Port() != 0 || attemptsLeft == 0 {
			return nil, nil, err
		}
	}
}

func (a *Agent) startTransport() {
	a.transport = sipgo.NewTransportLayer(net.DefaultResolver, sipgo.NewParser(), nil, sipgo.WithTransportLayerLogger(a.libraryLog()))
	a.transport.OnMessage(a.receive)
	// Both return only when their socket is closed.
	go func() { _ = a.transport.ServeUDP(a.udp) }()
	if a.tcp != nil {
		go func() { _ = a.transport.ServeTCP(steadyListener{a.tcp, make(chan struct{}, maxConnections)}) }()
	}
}

func (a *Agent) stopTransport() {
	_ = a.udp.Close()
	if a.tcp != nil {
		_ = a.tcp.Close()
	}
	_ = a.transport.Close()
}

// steadyListener bounds connections and their writes, and outlives a passing
// error such as a full file table, on which sipgo would stop accepting for good.
type steadyListener struct {
	net.Listener
	places chan struct{}
}

func (l steadyListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil, err
		case err != nil:
			time.Sleep(acceptRetry)
			continue
		}
		select {
		case l.places <- struct{}{}:
			return boundedConn{conn, sync.OnceFunc(func() { <-l.places })}, nil
		default:
			_ = conn.Close()
		}
	}
}

type boundedConn struct {
	net.Conn
	release func()
}

func (c boundedConn) Write(data []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(writeTimeout))
	n, err := c.Conn.Write(data)
	if err != nil {
		_ = c.Close() // half a message spoils all that follow
	}
	return n, err
}

func (c boundedConn) Close() error {
	c.release()
	return c.Conn.Close()
}

func (a *Agent) libraryLog() *slog.Logger { return slog.New(libraryHandler{a.log}) }

// libraryHandler passes sipgo's complaints on at debug level and without their
// details, which quote whole packets, credentials included.
type libraryHandler struct{ log *slog.Logger }

func (h libraryHandler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.log.Enabled(ctx, slog.LevelDebug)
}

func (h libraryHandler) Handle(ctx context.Context, record slog.Record) error {
	h.log.DebugContext(ctx, "SIP transport", "problem", record.Message)
	return nil
}

func (h libraryHandler) WithAttrs([]slog.Attr) slog.Handler { return h }
func (h libraryHandler) WithGroup(string) slog.Handler      { return h }

// flow is the way by which a request came, and so a way back that is known to work.
type flow struct {
	Transport string // UDP or TCP
	Source    netip.AddrPort
	ReplyTo   netip.AddrPort

	// Translated is set if a NAT seems to have changed the source.
	Translated bool
}

// noteFlow reads a request's flow, and marks the request so that sipgo sends
// its responses where RFC 3261 §18.2.2 and RFC 3581 want them.
func noteFlow(request *sipgo.Request) flow {
	source := addrPortOf(request.Source())
	f := flow{Transport: request.Transport(), Source: source, ReplyTo: source}
	via := request.Via()
	claimed := hostPort(via.Host, via.Port)
	f.Translated = claimed != source
	if claimed.Addr() != source.Addr() {
		via.Params.Add("received", source.Addr().String())
	}
	if f.Transport == "UDP" && !via.Params.Has("rport") {
		f.ReplyTo = netip.AddrPortFrom(source.Addr(), claimed.Port())
		request.SetSource(f.ReplyTo.String())
	}
	return f
}

// hostPort has no valid address if host is a name.
func hostPort(host string, port int) netip.AddrPort {
	addr, _ := netip.ParseAddr(strings.Trim(host, "[]"))
	if port <= 0 || port > 65535 {
		port = sipgo.DefaultUdpPort
	}
	return netip.AddrPortFrom(addr, uint16(port))
}

func addrPortOf(text string) netip.AddrPort {
	addr, _ := netip.ParseAddrPort(text)
	return netip.AddrPortFrom(addr.Addr().Unmap(), addr.Port())
}

// localAddrFor returns our address as peer sees it.
func (a *Agent) localAddrFor(peer netip.AddrPort) netip.Addr {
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
