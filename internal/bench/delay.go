//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/testphone"
)

func measureDelay() error {
	for speakers := 1; speakers <= 2; speakers++ {
		w := standard(*legCount)
		w.speakers = speakers
		if err := with(startBridge, w, func(s *subject) error { return s.timePackets(speakers) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *subject) timePackets(speakers int) error {
	r, err := s.observeUndisturbed(2 * *length)
	if progress("%v", r); err != nil || len(r.delays) == 0 {
		return errors.Join(err, errors.New("no delay was measured"))
	}
	if speakers == 1 {
		figure("In to out, one talker", "%s %s", spread(r.delays), target("mean 10ms", mean(r.delays) < 10*time.Millisecond))
		return nil
	}
	figure("In to out, two talkers", "%s", spread(r.delays))
	grants, err := s.askForTheFloor()
	if err == nil {
		figure("Floor request to grant", "%s %s", spread(grants), target("25ms for 99 %", percentile(grants, 99) <= 25*time.Millisecond))
	}
	return err
}

// askForTheFloor has an MCPTT client in 501 ask at random moments, beside the running load.
func (s *subject) askForTheFloor() (times []time.Duration, err error) {
	var conn *net.UDPConn
	var server netip.AddrPort
	for range 2 { // the first is only company
		_, audio, audioErr := s.listen()
		var floor netip.AddrPort
		if conn, floor, err = s.listen(); err != nil || audioErr != nil {
			return nil, errors.Join(err, audioErr)
		}
		answer, _, err := s.dial(501, testphone.Offer(audio, "8", "a=rtcp-mux", fmt.Sprintf("m=application %d udp MCPTT", floor.Port())))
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
