package main

import (
	"crypto/tls"
	"fmt"
	"net"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/sip"
)

// sockets are all that the bridge listens on, but for its media ports.
type sockets struct {
	bridge.Network
	web    net.Listener
	webURL string
}

func listen(c *config.Config) (s sockets, err error) {
	if s.Sockets, err = sip.Listen(c.Listen.SIP.AddrPort); err != nil {
		return s, fmt.Errorf("cannot take SIP; choose another address with --sip: %w", err)
	}
	if secure := c.Listen.TLS; secure.IsValid() {
		if s.TLS, err = net.Listen("tcp", secure.String()); err != nil {
			return s, fmt.Errorf("cannot take SIP over TLS; choose another address in listen.tls: %w", err)
		}
	}
	if s.web, err = net.Listen("tcp", c.Listen.HTTP.String()); err != nil {
		return s, fmt.Errorf("cannot serve HTTP; choose another address with --http: %w", err)
	}
	if s.webURL = "http://" + s.web.Addr().String(); c.Listen.HTTPS {
		secure := c.TLS.Config()
		secure.NextProtos = []string{"h2", "http/1.1"}
		s.web, s.webURL = tls.NewListener(s.web, secure), "https://"+s.web.Addr().String()
	}
	rtc := c.Listen.WebRTC.AddrPort
	if !rtc.IsValid() {
		rtc = c.Listen.HTTP.AddrPort
	}
	if s.WebRTC, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(rtc)); err != nil {
		return s, fmt.Errorf("cannot take WebRTC; choose another address with --http, or in listen.webrtc: %w", err)
	}
	return s, nil
}
