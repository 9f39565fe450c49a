//go:build linux && (amd64 || arm64)

package udp

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestAStepOfTheWallClockDoesNotAgeAPacket(t *testing.T) {
	now := time.Now()
	drained := now.Add(-20 * time.Millisecond)
	for stampedAgo, want := range map[time.Duration]time.Duration{
		5 * time.Millisecond: 5 * time.Millisecond, time.Hour: 20 * time.Millisecond, -time.Hour: 0,
	} {
		var m message
		m.stamp.arrived = unix.NsecToTimespec(now.Add(-stampedAgo).UnixNano())
		if age := now.Sub(m.datagram(&unix.Msghdr{Controllen: 1}, nil, drained, now).Arrived); age != want {
			t.Errorf("a packet stamped %v ago is %v old, want %v", stampedAgo, age, want)
		}
	}
}

func TestARefusedSendIsReportedAlsoFromARound(t *testing.T) {
	_, peer := loopbackConn(t, "127.0.0.1")
	conn, addr := loopbackConn(t, "127.0.0.1")
	_ = conn.Close()
	s, err := Listen(addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	s.Pin(peer)
	var round Round
	send := func() bool {
		round.Add(s)
		defer round.End()
		return s.Send([]byte("audio"), peer)
	}
	if first, second := send(), send(); !first || !second {
		t.Fatal("a working socket reports a refusal")
	}
	if err := unix.Shutdown(int(s.(*rawSocket).fd), unix.SHUT_WR); err != nil {
		t.Fatal(err)
	}
	if send(); send() {
		t.Error("the refusal is not reported")
	}
}
