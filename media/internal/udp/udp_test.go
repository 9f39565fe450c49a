package udp

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"
)

func loopbackConn(t *testing.T, host string) (*net.UDPConn, netip.AddrPort) {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(host)})
	if err != nil {
		t.Skipf("no loopback address %s: %v", host, err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	return conn, conn.LocalAddr().(*net.UDPAddr).AddrPort()
}

// eachSocket runs a test on both paths and in both address families.
func eachSocket(t *testing.T, test func(t *testing.T, s Socket, addr netip.AddrPort)) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		t.Run("portable "+host, func(t *testing.T) {
			conn, addr := loopbackConn(t, host)
			test(t, Adopt(conn), addr)
		})
		t.Run("native "+host, func(t *testing.T) {
			for range 10 {
				conn, addr := loopbackConn(t, host)
				_ = conn.Close()
				if s, err := Listen(addr); err == nil {
					t.Cleanup(func() { _ = s.Close() })
					test(t, s, addr)
					return
				}
			}
			t.Fatal("could not bind a port that was free a moment ago")
		})
	}
}

func collect(t *testing.T, s Socket, count int) (got []Datagram) {
	t.Helper()
	batch := new(Batch)
	for deadline := time.Now().Add(10 * time.Second); len(got) < count; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("got %d datagrams, want %d", len(got), count)
		}
		for _, d := range s.Receive(batch) {
			d.Data = bytes.Clone(d.Data)
			got = append(got, d)
		}
	}
	return got
}

func TestDatagramsComeInOrderWithSourceAndTime(t *testing.T) {
	eachSocket(t, func(t *testing.T, s Socket, addr netip.AddrPort) {
		peer, peerAddr := loopbackConn(t, addr.Addr().String())
		if got := s.Receive(new(Batch)); len(got) != 0 {
			t.Fatalf("an idle socket gave %v", got)
		}
		start := time.Now()
		sizes := []int{1, 172, MaxDatagram, MaxDatagram + 1, 5, 6, 7, 8, 9, 10}
		for _, size := range sizes {
			_, _ = peer.WriteToUDPAddrPort(make([]byte, size), addr)
		}
		sizes[3] = 0
		for i, d := range collect(t, s, len(sizes)) {
			if len(d.Data) != sizes[i] || d.From != peerAddr || d.Arrived.Before(start.Add(-time.Second)) || d.Arrived.After(time.Now()) {
				t.Errorf("datagram %d: %d bytes from %v at %v, want %d from %v", i, len(d.Data), d.From, d.Arrived, sizes[i], peerAddr)
			}
		}
	})
}

func TestPinCanBeTakenBackAndSurvivesAClosedPeer(t *testing.T) {
	eachSocket(t, func(t *testing.T, s Socket, addr netip.AddrPort) {
		first, firstAddr := loopbackConn(t, addr.Addr().String())
		second, secondAddr := loopbackConn(t, addr.Addr().String())
		s.Pin(firstAddr)
		_, _ = first.WriteToUDPAddrPort([]byte("last words"), addr)
		_ = first.Close()
		s.Send([]byte("draws an ICMP error"), firstAddr)
		if got := collect(t, s, 1); string(got[0].Data) != "last words" {
			t.Fatalf("got %q", got[0].Data)
		}

		s.Pin(netip.AddrPort{})
		_, _ = second.WriteToUDPAddrPort([]byte("new peer"), addr)
		if got := collect(t, s, 1); got[0].From != secondAddr {
			t.Fatalf("got a datagram from %v", got[0].From)
		}
		s.Send([]byte("reply"), secondAddr)
		buf := make([]byte, 16)
		_ = second.SetReadDeadline(time.Now().Add(10 * time.Second))
		if n, from, err := second.ReadFromUDPAddrPort(buf); err != nil || string(buf[:n]) != "reply" || from != addr {
			t.Fatalf("got %q from %v: %v", buf[:n], from, err)
		}
	})
}
