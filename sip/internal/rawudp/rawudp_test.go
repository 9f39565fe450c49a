package rawudp

import (
	"errors"
	"net"
	"testing"
	"time"
)

func listen(t *testing.T, addr string) net.PacketConn {
	conn, err := net.ListenPacket("udp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	return conn
}

func TestADatagramGoesThereAndBack(t *testing.T) {
	for _, c := range []struct{ ours, theirs string }{{"127.0.0.1", "127.0.0.1"}, {"::1", "::1"}, {"::", "127.0.0.1"}, {"::", "::1"}} {
		ours, theirs := Wrap(listen(t, net.JoinHostPort(c.ours, "0"))), listen(t, net.JoinHostPort(c.theirs, "0"))
		buf := make([]byte, 100)
		if n, err := ours.WriteTo([]byte("ping"), theirs.LocalAddr()); n != 4 || err != nil {
			t.Fatalf("%v: wrote %d: %v", c, n, err)
		}
		n, from, err := theirs.ReadFrom(buf)
		if err != nil || string(buf[:n]) != "ping" {
			t.Fatalf("%v: they read %q: %v", c, buf[:n], err)
		}
		_, _ = theirs.WriteTo([]byte("answer"), from)
		n, from, err = ours.ReadFrom(buf)
		if err != nil || string(buf[:n]) != "answer" || from.String() != theirs.LocalAddr().String() {
			t.Errorf("%v: we read %q from %v: %v", c, buf[:n], from, err)
		}
	}
}

func TestErrorsAreThoseOfTheStandardLibrary(t *testing.T) {
	conn := Wrap(listen(t, "127.0.0.1:0"))
	for name, to := range map[string]net.Addr{
		"no address": nil, "a TCP address": &net.TCPAddr{}, "the other family": &net.UDPAddr{IP: net.IPv6loopback, Port: 9},
		"no port": &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: 1<<16 + 9},
	} {
		if _, err := conn.WriteTo([]byte("x"), to); err == nil {
			t.Errorf("%s is no error", name)
		}
	}
	if _, err := conn.WriteTo(make([]byte, 1<<16), conn.LocalAddr()); err == nil {
		t.Error("an oversized datagram is no error")
	}
	go func() { _ = conn.Close() }()
	if _, _, err := conn.ReadFrom(make([]byte, 1)); !errors.Is(err, net.ErrClosed) {
		t.Errorf("a read of a closed socket: %v", err)
	}
}
