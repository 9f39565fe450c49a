//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"os/exec"
	"regexp"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/testphone"
)

// startBridge runs the demo railway and dials every leg into an open conference.
func startBridge(s *subject, legs []*leg) error {
	s.mixes = true
	bridge, err := s.serve()
	if err != nil {
		return err
	}
	for i, leg := range legs {
		// Its RTCP must not land on the next port, which may be another leg's.
		answer, err := s.dial(bridge, fmt.Sprint(8000+i/roomSize), testphone.Offer(leg.addr, "8", "a=rtcp-mux"))
		if err != nil {
			return err
		}
		if err := connect(leg.fd, testphone.AddressIn(answer, "audio").Port()); err != nil {
			return err
		}
	}
	s.timeGrants = func() ([]time.Duration, error) { return s.askForTheFloor(bridge) }
	return nil
}

// serve starts the bridge, and returns its SIP address.
func (s *subject) serve(flags ...string) (netip.AddrPort, error) {
	s.process = exec.Command(*binaryPath, append([]string{"serve", "--sip", "127.0.0.1:0", "--http", "127.0.0.1:0", "--log-level", "error"}, flags...)...)
	output, err := s.start()
	if err != nil {
		return netip.AddrPort{}, err
	}
	greeting, _ := output.ReadString('\n')
	bridge, err := netip.ParseAddrPort(regexp.MustCompile(`127\S+`).FindString(greeting))
	if err != nil {
		return bridge, errors.New("it did not start")
	}
	return bridge, nil
}

func (s *subject) listen() (*net.UDPConn, netip.AddrPort, error) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback[:]})
	if err != nil {
		return nil, netip.AddrPort{}, err
	}
	s.cleanUp = append(s.cleanUp, conn.Close)
	return conn, netip.MustParseAddrPort(conn.LocalAddr().String()), nil
}

func (s *subject) dial(bridge netip.AddrPort, number, offer string) (answer []byte, err error) {
	conn, _, err := s.listen()
	if err != nil {
		return nil, err
	}
	response, err := testphone.OverUDP(conn, bridge).Do(testphone.Request{Method: "INVITE", Number: number, Body: offer})
	if err != nil || !response.IsSuccess() {
		return nil, fmt.Errorf("dialling %s: %w", number, errors.Join(err, fmt.Errorf("got %v", response.Short())))
	}
	return response.Body(), nil
}

// askForTheFloor has an MCPTT client in 501 ask at random moments, beside the running load.
func (s *subject) askForTheFloor(bridge netip.AddrPort) (times []time.Duration, err error) {
	var conn *net.UDPConn
	var server netip.AddrPort
	for range 2 { // the first is only company
		_, audio, audioErr := s.listen()
		var floor netip.AddrPort
		if conn, floor, err = s.listen(); err != nil || audioErr != nil {
			return nil, errors.Join(err, audioErr)
		}
		answer, err := s.dial(bridge, "501", testphone.Offer(audio, "8", "a=rtcp-mux", fmt.Sprintf("m=application %d udp MCPTT", floor.Port())))
		if err != nil {
			return nil, err
		}
		server = testphone.AddressIn(answer, "application")
	}
	for end := time.Now().Add(*length); time.Now().Before(end); {
		time.Sleep(rand.N(frameTime))
		asked := time.Now()
		if err := exchange(conn, server, mcpt.Request, mcpt.Granted); err != nil {
			return nil, err
		}
		times = append(times, time.Since(asked))
		if err := exchange(conn, server, mcpt.Release, mcpt.Idle); err != nil {
			return nil, err
		}
	}
	return times, nil
}

func exchange(conn *net.UDPConn, server netip.AddrPort, send, await mcpt.Type) error {
	datagram, _ := (&mcpt.Message{Type: send}).Marshal()
	_, _ = conn.WriteToUDPAddrPort(datagram, server)
	_ = conn.SetReadDeadline(time.Now().Add(time.Second))
	for buf := make([]byte, 1500); ; {
		n, err := conn.Read(buf)
		if err != nil {
			return fmt.Errorf("waiting for floor message %d: %w", await, err)
		}
		if messages, _ := mcpt.Parse(buf[:n]); slices.ContainsFunc(messages, func(m mcpt.Message) bool { return m.Type == await }) {
			return nil
		}
	}
}
