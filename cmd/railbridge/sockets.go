package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"syscall"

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
		return s, cannotListen("SIP", "with --sip", err)
	}
	if secure := c.Listen.TLS; secure.IsValid() {
		if s.TLS, err = net.Listen("tcp", secure.String()); err != nil {
			return s, cannotListen("SIP over TLS", "in listen.tls", err)
		}
	}
	if s.web, err = net.Listen("tcp", c.Listen.HTTP.String()); err != nil {
		return s, cannotListen("HTTP", "with --http", err)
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
		return s, cannotListen("WebRTC", "with --http, or in listen.webrtc", err)
	}
	return s, nil
}

func cannotListen(what, setting string, err error) error {
	var remedy string
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		remedy = "Stop the program that has the port (`ss -tulpn` names it), or "
	case errors.Is(err, syscall.EACCES):
		remedy = "A port below 1024 needs CAP_NET_BIND_SERVICE; grant that, or "
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		remedy = "This machine does not have that address (behind NAT it belongs in listen.advertise), so "
	}
	return fmt.Errorf("cannot take %s: %w\n%schoose another address %s", what, err, remedy, setting)
}
