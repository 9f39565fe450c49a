// Package browser carries a leg over WebRTC. pion does ICE, DTLS and SRTP; the
// plain packets pass through a [udp.Socket], so that the leg treats them as any others.
package browser

import (
	"errors"
	"net"
	"net/netip"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

// PayloadType is that of Opus between the socket and the leg, whatever the browser has chosen.
const PayloadType = 111

// Addr stands for the browser towards the leg. Nothing is ever sent to it.
var Addr = netip.MustParseAddrPort("127.0.0.1:9")

var opus = webrtc.RTPCodecCapability{
	MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, SDPFmtpLine: "maxplaybackrate=16000;sprop-maxcapturerate=16000;usedtx=0",
	RTCPFeedback: []webrtc.RTCPFeedback{{Type: webrtc.TypeRTCPFBTransportCC}},
}

// Port is the one UDP port of all browsers.
type Port struct {
	mux ice.UDPMux
	api *webrtc.API
}

// NewPort owns conn. It only answers ICE checks, and so never sends to an address that has not sent first.
func NewPort(conn net.PacketConn, advertised netip.Addr) (*Port, error) {
	quiet := logging.NewDefaultLoggerFactory()
	quiet.DefaultLogLevel = logging.LogLevelDisabled
	p := &Port{mux: webrtc.NewICEUDPMux(quiet.NewLogger("ice"), conn)}
	settings := webrtc.SettingEngine{LoggerFactory: quiet}
	settings.SetICEUDPMux(p.mux)
	settings.SetLite(true)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	codecs := new(webrtc.MediaEngine)
	err := errors.Join(
		codecs.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: opus, PayloadType: PayloadType}, webrtc.RTPCodecTypeAudio),
		codecs.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.TransportCCURI}, webrtc.RTPCodecTypeAudio))
	if advertised.IsValid() {
		err = errors.Join(err, settings.SetICEAddressRewriteRules(webrtc.ICEAddressRewriteRule{
			External: []string{advertised.String()}, AsCandidateType: webrtc.ICECandidateTypeHost, Mode: webrtc.ICEAddressRewriteAppend,
		}))
	}
	// With no interceptors, the reports are the leg's own.
	p.api = webrtc.NewAPI(webrtc.WithSettingEngine(settings), webrtc.WithMediaEngine(codecs), webrtc.WithInterceptorRegistry(new(interceptor.Registry)))
	return p, err
}

// Close closes the port.
func (p *Port) Close() error { return p.mux.Close() }
