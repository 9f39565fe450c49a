package udp

import (
	"fmt"
	"testing"
	"time"
)

// More sockets than are read ahead at once, with every number of waiting datagrams around the limits.
func TestARoundLosesReordersAndRepeatsNothing(t *testing.T) {
	peer, peerAddr := loopbackConn(t, "127.0.0.1")
	_ = peer.SetReadBuffer(1 << 20)
	var sockets []Socket
	var round Round
	batch, total := new(Batch), 0
	for len(sockets) < 70 {
		conn, addr := loopbackConn(t, "127.0.0.1")
		_ = conn.Close()
		s, err := Listen(addr)
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = s.Close() })
		s.Pin(peerAddr)
		for n := range len(sockets) % 12 {
			_, _ = peer.WriteToUDPAddrPort(fmt.Append(nil, n), addr)
			total++
		}
		sockets = append(sockets, s)
	}
	got := make([]int, len(sockets))
	for deadline := time.Now().Add(10 * time.Second); total > 0 && time.Now().Before(deadline); {
		for _, s := range sockets {
			round.Add(s)
		}
		for i, s := range sockets {
			for datagrams, more := []Datagram(nil), true; more; more = len(datagrams) == BatchSize {
				datagrams = s.Receive(batch)
				for _, d := range datagrams {
					if string(d.Data) != fmt.Sprint(got[i]) || d.From != peerAddr || time.Since(d.Arrived) > time.Minute {
						t.Fatalf("socket %d got %+v after %d datagrams", i, d, got[i])
					}
					if got[i]++; got[i] == i%12 {
						s.Send(make([]byte, 20*i), peerAddr)
					}
					total--
				}
			}
		}
		round.End()
	}
	sizes := map[int]bool{}
	_ = peer.SetReadDeadline(time.Now().Add(10 * time.Second))
	for i := range sockets {
		if i%12 == 0 {
			continue
		}
		n, _, err := peer.ReadFrom(make([]byte, 2000))
		if err != nil || n%20 != 0 || sizes[n] {
			t.Fatalf("answer %d has %d bytes: %v", i, n, err)
		}
		sizes[n] = true
	}
}
