// Package bridge is the switchboard: it decides who gets into which call, calls
// users and trunks, and passes each dialog's news to its call's worker.
package bridge

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"sync"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// Network is what a bridge talks through.
type Network struct {
	sip.Sockets

	// ListenMedia replaces the system's media sockets if set.
	ListenMedia func(netip.AddrPort) (net.PacketConn, error)
}

// Bridge runs all calls of one configuration.
type Bridge struct {
	config   *config.Config
	users    directory.Directory
	trunks   []*trunk
	settings *call.Settings
	log      *slog.Logger
	stopLog  func()

	agent  *sip.Agent
	ports  *media.Pool
	engine *engine.Engine

	wrongLogins, wrongPINs failures

	started    chan struct{} // closed once agent is set
	stopping   chan struct{}
	background sync.WaitGroup // trunk checks

	mu              sync.Mutex
	rooms           map[string]*running // by number
	calls           int
	lastID, lastLeg uint64
	legs            map[*leg]bool
	byDialog        map[*sip.Dialog]*leg
	bySource        map[netip.Addr]int
}

// Start answers calls until Shutdown.
func Start(c *config.Config, network Network, log *slog.Logger) *Bridge {
	events := new(event.Stream)
	b := &Bridge{
		config: c, users: c.Directory(), settings: call.NewSettings(c, events),
		log: log, stopLog: events.Subscribe(func(e event.Event) { e.Log(log) }),
		ports: media.NewPool(media.PoolConfig{
			FirstPort: c.Listen.RTPPorts.First, LastPort: c.Listen.RTPPorts.Last,
			Trusted: config.Prefixes(c.Media.TrustedRanges), LatchWindow: c.Media.LatchWindow, Listen: network.ListenMedia,
		}),
		engine: engine.Start(runtime.GOMAXPROCS(0), log), started: make(chan struct{}), stopping: make(chan struct{}),
		rooms: make(map[string]*running), legs: make(map[*leg]bool), byDialog: make(map[*sip.Dialog]*leg), bySource: make(map[netip.Addr]int),
	}
	b.wrongLogins.limit, b.wrongPINs.limit = c.Limits.FailedLogins, c.Limits.FailedLogins
	for i := range c.Trunks {
		b.trunks = append(b.trunks, &trunk{Trunk: &c.Trunks[i]})
	}
	b.agent = sip.Serve(network.Sockets, sip.Config{
		OnInvite: b.admit, OnRegister: b.register, OnSubscribe: b.subscribe,
		Digest: sip.Digest(c.Digest), TLS: c.TLS.Config(), ShortestSession: c.Calls.ShortestSession,
		Registrar: sip.Registrar{
			Shortest: c.Registrar.Shortest, Longest: c.Registrar.Longest, Contacts: c.Registrar.Contacts, KeepAlive: c.Registrar.KeepAlive,
			OnChange: func(user string, contact sip.Target, reason string) {
				log.Info("contact.changed", "name", user, "source", contact.Addr().String(), "cause", reason)
			},
		},
		Advertised: c.Listen.Advertise.Addr, Inside: config.Prefixes(c.Listen.Inside),
		Connections: c.Limits.Connections, ConnectionsPerSource: c.Limits.ConnectionsPerSource, IdleTime: c.Limits.IdleTime,
		Logger: log,
	})
	close(b.started)
	for _, t := range b.trunks {
		if t.Address.IsValid() && t.CheckEvery > 0 {
			b.background.Go(func() { b.supervise(t) })
		}
	}
	return b
}

// Shutdown says BYE to everyone, and waits for their answers until ctx ends.
func (b *Bridge) Shutdown(ctx context.Context) error {
	close(b.stopping)
	b.background.Wait()
	err := b.agent.Shutdown(ctx, "the bridge is shutting down")
	b.engine.Stop()
	b.stopLog()
	return err
}

// Load returns how many calls and legs there are.
func (b *Bridge) Load() (calls, legs int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.calls, len(b.legs)
}
