package media

import (
	"net"
	"net/netip"

	"github.com/railbridge/railbridge/media/internal/browser"
	"github.com/railbridge/railbridge/media/internal/udp"
)

// WebRTC takes the media of browsers, all on one UDP port. It is safe for concurrent use.
type WebRTC struct{ port *browser.Port }

// NewWebRTC owns conn. Behind 1:1 NAT, advertised is the public address.
func NewWebRTC(conn net.PacketConn, advertised netip.Addr) (*WebRTC, error) {
	port, err := browser.NewPort(conn, advertised)
	return &WebRTC{port}, err
}

// Close closes the port.
func (w *WebRTC) Close() error { return w.port.Close() }

// Browser is the far end of a WebRTC leg. It is safe for concurrent use.
type Browser struct{ socket *browser.Socket }

// OpenLeg returns a leg that is to be connected to [Browser.Peer].
func (w *WebRTC) OpenLeg() (*Leg, *Browser) {
	leg := newLeg(&port{addr: browser.Addr}, &port{addr: browser.Addr, socket: unused{}})
	socket := w.port.Open(leg.out.header.SSRC)
	leg.rtp.socket, leg.webRTC = socket, true
	return leg, &Browser{socket}
}

// Peer describes every browser: Opus, with RTCP beside it.
func (*Browser) Peer() Peer {
	return Peer{
		RTP: browser.Addr, RTCP: browser.Addr, Signalling: browser.Addr.Addr(),
		Formats: map[uint8]string{browser.PayloadType: "opus"}, PayloadType: browser.PayloadType, Listens: true,
	}
}

// Answer connects to a browser that offers one audio stream, in place of any earlier connection.
// sends is false if it has no microphone. onChange is told when the connection comes up, and when it is gone.
func (b *Browser) Answer(offer string, onChange func(up bool)) (answer string, sends bool, err error) {
	return b.socket.Answer(offer, onChange)
}

// Close ends the connection. Closing the leg does that too.
func (b *Browser) Close() error { return b.socket.Close() }

// unused is the RTCP socket of a leg whose reports share the audio's.
type unused struct{ udp.Inbox }

func (unused) Send([]byte, netip.AddrPort) bool { return false }
func (unused) Pin(netip.AddrPort)               {}
func (unused) Close() error                     { return nil }
