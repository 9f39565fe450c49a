package sip

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/rawudp"
)

const (
	udp = "UDP"
	tcp = "TCP"

	writeTimeout  = 5 * time.Second
	udpReadBuffer = 4 << 20 // for bursts of calls; the system may grant less

	// A request over largestDatagram tries TCP first, for upgradeWait (RFC 3261 §18.1.1).
	largestDatagram = 1300
	upgradeWait     = 500 * time.Millisecond

	// An emergency cannot wait for a firewall that is silent about TCP, and stays on UDP while it fits an Ethernet frame.
	largestUrgentDatagram = 1452
)

var discard = slog.New(slog.DiscardHandler)

func init() {
	// sipgo refuses to write over 1,300 bytes to UDP, but a response has no other way to go.
	sipgo.UDPMTUSize = 1 << 16
	// Its complaints quote whole packets, keys and credentials included.
	sipgo.SetDefaultLogger(discard)
}

// Sockets are what an agent listens on. UDP and TCP share one address.
type Sockets struct {
	UDP      net.PacketConn
	TCP, TLS net.Listener // may be nil; TLS is a plain listener, to which the agent adds the encryption
}

// Listen binds addr for UDP and TCP. With port zero, both get the same free port.
func Listen(addr netip.AddrPort) (Sockets, error) {
	for attemptsLeft := 20; ; attemptsLeft-- {
		datagrams, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
		if err != nil {
			return Sockets{}, err
		}
		_ = datagrams.SetReadBuffer(udpReadBuffer)
		streams, err := net.Listen("tcp", datagrams.LocalAddr().String())
		if err == nil {
			return Sockets{UDP: datagrams, TCP: streams}, nil
		}
		_ = datagrams.Close()
		if addr.Port() != 0 || attemptsLeft == 0 {
			return Sockets{}, err
		}
	}
}

func (a *Agent) startTransports() {
	a.udp = &sipgo.UDPConnection{PacketConn: rawudp.Wrap(a.sockets.UDP), Listener: true}
	a.streams = sipgo.NewTransportLayer(net.DefaultResolver, parser, a.config.TLS, sipgo.WithTransportLayerTransports(sipgo.TransportsConfig{
		TCP: &sipgo.TransportTCP{WriteTimeout: writeTimeout},
		TLS: &sipgo.TransportTLS{TransportTCP: &sipgo.TransportTCP{WriteTimeout: writeTimeout}},
	}))
	a.streams.OnMessage(a.receive)
	if a.config.OnStart != nil {
		a.config.OnStart(a)
	}

	// Each returns only when its socket is closed.
	go a.readDatagrams()
	limits := &connectionLimits{bySource: make(map[netip.Addr]int)}
	if a.sockets.TCP != nil {
		go func() { _ = a.streams.ServeTCP(guardedListener{a.sockets.TCP, a, limits}) }()
	}
	if a.sockets.TLS != nil {
		go func() {
			_ = a.streams.ServeTLS(tls.NewListener(guardedListener{a.sockets.TLS, a, limits}, a.config.TLS))
		}()
	}
}

func (a *Agent) stopTransports() {
	_ = a.sockets.UDP.Close()
	for _, listener := range []net.Listener{a.sockets.TCP, a.sockets.TLS} {
		if listener != nil {
			_ = listener.Close()
		}
	}
	_ = a.streams.Close()
}

// readDatagrams stands in for sipgo's reader, which keeps every source address
// for ever and cannot answer what it fails to parse.
func (a *Agent) readDatagrams() {
	buf := make([]byte, 1<<16)
	for {
		n, from, err := a.udp.PacketConn.ReadFrom(buf)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err == nil {
			a.guarded(func() { a.receiveDatagram(buf[:n], from) })
		}
	}
}

func (a *Agent) receiveDatagram(data []byte, from net.Addr) {
	message, refusal := parseDatagram(data)
	if message != nil {
		message.SetTransport(udp)
		message.SetSource(from.String())
		a.receive(message)
	} else if refusal != nil {
		_, _ = a.sockets.UDP.WriteTo(refusal, from)
	}
}

// connectionOf returns the connection of a flow, if it is open.
func (a *Agent) connectionOf(f flow) (sipgo.Connection, error) {
	if a.isRelayed(f) {
		return relayed{a, f}, nil
	}
	if f.Transport == udp {
		return a.udp, nil
	}
	return a.streams.GetConnection(f.Transport, f.Source.String())
}

// write sends a message that nothing will repeat.
func (a *Agent) write(message sipgo.Message, f flow) {
	if request, isOne := message.(*sipgo.Request); isOne {
		a.sendOnce(request, f)
	} else if conn, err := a.connectionOf(f); err == nil {
		writeOnce(conn, message)
	}
}

// connect finds or opens a connection for a request, and goes on in the request's lane.
func (a *Agent) connect(request *sipgo.Request, f flow, then func(sipgo.Connection, error)) {
	conn, err := a.connectionOf(f)
	upgrade := f.Transport == udp && a.sockets.TCP != nil && !f.Translated && len(request.String()) > datagramLimit(request)
	if err == nil && !upgrade {
		then(conn, nil)
		return
	}
	wait := writeTimeout
	if upgrade {
		wait = upgradeWait
		setTransport(request, tcp)
	}
	go func(own *sipgo.Request) { // the lane may read the request meanwhile
		ctx, cancel := context.WithTimeout(context.Background(), wait)
		defer cancel()
		conn, err := a.dial(ctx, own)
		a.inLane(own.CallID().Value(), func() {
			if err != nil && upgrade {
				setTransport(request, udp)
				conn, err = a.udp, nil
			}
			then(conn, err)
		})
	}(request.Clone())
}

func (a *Agent) dial(ctx context.Context, request *sipgo.Request) (sipgo.Connection, error) {
	if conn, err := a.streams.GetConnection(request.Transport(), request.Destination()); err == nil {
		return conn, nil
	}
	if !a.addr.Addr().IsUnspecified() {
		request.Laddr = sipgo.Addr{IP: a.addr.Addr().AsSlice()} // peers know us by our address
	}
	conn, err := a.streams.ClientRequestConnection(ctx, request)
	if err == nil {
		a.closeWhenIdle(conn, addrPortOf(request.Destination()))
	}
	return conn, err
}

func setTransport(request *sipgo.Request, transport string) {
	request.SetTransport(transport)
	request.Via().Transport = transport
}

func datagramLimit(request *sipgo.Request) int {
	if headerText(request, "Priority") == "emergency" {
		return largestUrgentDatagram
	}
	return largestDatagram
}
