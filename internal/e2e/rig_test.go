package e2e

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/api"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/memnet"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/sip"
)

const (
	ms   = time.Millisecond
	demo = ""

	// realPatience replaces every time limit against the binary, where the machine's load is not ours to choose.
	realPatience = 20 * time.Second
)

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	password = regexp.MustCompile(`demo-[a-z]`)
)

// rig is a running bridge and the means to call it.
type rig struct {
	*testing.T
	addr      netip.AddrPort
	phoneHost netip.Addr // if not loopback
	http      string
	client    *http.Client
	data      string
	log       *transcript
	listen    func(netip.AddrPort) (net.PacketConn, error)
	network   *memnet.Network // nil against the binary
	shutdown  func()
	kill      func()
	restart   func() // on the same addresses and data, after a kill or a shutdown

	settings *config.Config // on the fake clock
	reload   func(*config.Config)
	process  *os.Process // against the binary
}

// everywhere runs a scenario on the fake clock and against the binary.
func everywhere(t *testing.T, yaml string, scenario func(*rig)) {
	t.Parallel()
	t.Run("fake clock", func(t *testing.T) { simulated(t, yaml, scenario) })
	t.Run("binary", func(t *testing.T) { scenario(startBinary(t, yaml)) })
}

// simulated runs a scenario on the fake clock only. It also fails if a goroutine or a port is left over.
func simulated(t *testing.T, yaml string, scenario func(*rig)) {
	settings, err := config.Parse("test.yaml", []byte(cmp.Or(yaml, configs.Demo)))
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		network := new(memnet.Network)
		r := &rig{T: t, addr: netip.MustParseAddrPort("127.0.0.100:5060"), log: new(transcript), listen: network.Listen, network: network}
		r.settings = settings
		r.boot(t.TempDir())
		defer r.finish()
		time.Sleep(1300 * time.Microsecond) // or packets and ticks would fall on the same instants
		scenario(r)
	})
}

// boot starts a bridge on the fake clock.
func (r *rig) boot(dir string) {
	var sockets sync.Map
	var dead atomic.Bool
	listen := func(addr netip.AddrPort) (net.PacketConn, error) {
		conn, err := r.network.Listen(addr)
		if err == nil && !dead.Load() {
			sockets.Store(addr, conn)
		} else if err == nil {
			_ = conn.Close()
		}
		return conn, err
	}
	network := bridge.Network{Sockets: sip.Sockets{UDP: must(listen(r.addr))}, ListenMedia: listen, WebRTC: must(listen(netip.AddrPortFrom(r.addr.Addr(), 8080)))}
	data, log := must(store.Open(dir)), slog.New(slog.NewTextHandler(unless{&dead, r.log}, nil))
	b := must(bridge.New(r.settings, network, data, log))
	routes := api.New(b, data, log)
	b.Start()
	r.http, r.client, r.data, r.reload = "http://bridge", serveInMemory(r.T, routes.Server()), data.Dir(), b.Reload
	r.shutdown = sync.OnceFunc(func() {
		patience := map[bool]time.Duration{false: 2 * time.Second}[dead.Load()]
		waiting, cancel := context.WithTimeout(context.Background(), patience)
		defer cancel()
		_ = b.Shutdown(waiting)
		routes.Close()
		_ = data.Close()
		if open := r.network.Bound(r.addr.Addr()); open > 0 {
			r.Errorf("the bridge left %d ports open", open)
		}
	})
	// A kill leaves the folder as it is at this instant, and the old bridge with no way to say anything.
	r.kill = func() {
		synctest.Wait()
		r.data = r.TempDir()
		if err := os.CopyFS(r.data, os.DirFS(dir)); err != nil {
			r.Fatal(err)
		}
		dead.Store(true)
		sockets.Range(func(_, conn any) bool {
			_ = conn.(net.PacketConn).Close()
			return true
		})
		r.shutdown()
	}
	r.restart = func() { r.boot(r.data) }
}

type unless struct {
	dead *atomic.Bool
	io.Writer
}

func (u unless) Write(data []byte) (int, error) {
	if u.dead.Load() {
		return len(data), nil
	}
	return u.Writer.Write(data)
}

func (r *rig) finish() {
	r.shutdown()
	if log := r.log.String(); (r.Failed() || strings.Contains(log, "level=ERROR") || password.MatchString(log)) && !r.log.shown.Swap(true) {
		r.Errorf("the bridge's log:\n%s", log)
	}
}

var usedAddresses sync.Map

// listenOnLoopback avoids the ports of earlier phones. Another test's bridge may still
// be repeating a BYE to one, and a phone talks to whoever last sent it a request.
func listenOnLoopback(addr netip.AddrPort) (net.PacketConn, error) {
	for try := 0; ; try++ {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
		if err != nil {
			return nil, err
		}
		if _, used := usedAddresses.LoadOrStore(conn.LocalAddr().String(), true); !used || addr.Port() != 0 || try == 100 {
			return conn, nil
		}
		_ = conn.Close()
	}
}

func (r *rig) socket(host netip.Addr) net.PacketConn {
	r.Helper()
	conn, err := r.listen(netip.AddrPortFrom(host, 0))
	if err != nil {
		r.Skipf("cannot bind %v: %v", host, err)
	}
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

// within waits for something to become true. On the fake clock it must do so within limit.
func (r *rig) within(limit time.Duration, what string, done func() bool) {
	r.Helper()
	step := 5 * ms
	if r.network == nil {
		limit, step = limit+realPatience, 40*ms
	}
	for deadline := time.Now().Add(limit); ; time.Sleep(step) {
		if r.network != nil {
			synctest.Wait() // all that is due at this instant comes first
		}
		if done() {
			return
		}
		if !time.Now().Before(deadline) {
			r.Fatalf("not within %v: %s", limit, what)
		}
	}
}

// logged counts the log's lines that hold all of parts.
func (r *rig) logged(parts ...string) (count int) {
	for line := range strings.Lines(r.log.String()) {
		if holdsAll(line, parts) {
			count++
		}
	}
	return count
}

func (r *rig) awaitLog(limit time.Duration, parts ...string) {
	r.Helper()
	r.within(limit, "a log line with "+strings.Join(parts, " and "), func() bool { return r.logged(parts...) > 0 })
}

func holdsAll(text string, parts []string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}
