package bridge

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/memnet"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/testphone"
	"github.com/railbridge/railbridge/sip"
)

// patience only ends a test that would wait for ever.
const patience = 20 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// dialled returns a running bridge, and the leg of its one caller.
func dialled(t *testing.T, user, number string) (*Bridge, *leg) {
	settings := must(config.Parse("demo", []byte(strings.Replace(configs.Demo, "\nrooms:\n", "\nrooms:\n  - {number: 1, guests: true, pin: '1234'}\n", 1))))
	network := new(memnet.Network)
	listen := func(addr string) net.PacketConn { return must(network.Listen(netip.MustParseAddrPort(addr))) }
	data := must(store.Open(t.TempDir()))
	sockets := Network{Sockets: sip.Sockets{UDP: listen("127.0.0.100:5060")}, ListenMedia: network.Listen, WebRTC: listen("127.0.0.100:8080")}
	b := must(New(settings, sockets, data, slog.New(slog.DiscardHandler)))
	b.Start()
	conn := listen("127.0.0.1:5060")
	t.Cleanup(func() {
		waiting, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		_, _, _ = b.Shutdown(waiting), data.Close(), conn.Close()
	})
	phone := testphone.OverUDP(conn, netip.MustParseAddrPort("127.0.0.100:5060"))
	phone.User, phone.Password = user, "demo-"+user
	must(phone.Do(testphone.Request{Method: "INVITE", Number: number, Body: testphone.Offer(netip.MustParseAddrPort("127.0.0.1:4000"), "8")}))
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, l := range b.byLine {
		return b, l
	}
	panic(fmt.Sprint(user, " is not in ", number))
}

func requirePulse(t *testing.T, b *Bridge) {
	t.Helper()
	waiting, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if !b.Pulse(waiting) {
		t.Error("a frame worker waits for the control plane")
	}
}

func TestNoKeyMakesAWorkerWaitForTheControlPlane(t *testing.T) {
	for _, c := range []struct{ user, number, keys string }{
		{"controller1", "502", "***"}, {"controller1", "299", "*0*"}, {"guest", "1", "1234#"},
	} {
		t.Run(c.keys, func(t *testing.T) {
			b, l := dialled(t, c.user, c.number)
			b.mu.Lock()
			defer b.mu.Unlock()
			for _, key := range []byte(c.keys) {
				l.Pressed(key)
			}
			requirePulse(t, b)
		})
	}
}

func TestNoLeaveMakesAWorkerWaitForTheControlPlane(t *testing.T) {
	b, l := dialled(t, "guest", "8000")
	resume := make(chan struct{})
	l.call.do(func(*call.Call, time.Time) { <-resume })
	l.Hangup(sip.Cause{Reason: "test"})
	for b.mu.Lock(); !l.ended; b.mu.Lock() {
		b.mu.Unlock()
		time.Sleep(time.Millisecond)
	}
	defer b.mu.Unlock()
	close(resume)
	requirePulse(t, b)
}
