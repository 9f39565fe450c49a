// Package bridge is the switchboard: it decides who gets into which call, calls
// users and trunks, and passes each dialog's news to its call's worker.
package bridge

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/admission"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/cluster"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/lockout"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/internal/record"
	"github.com/railbridge/railbridge/internal/state"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// Network is what a bridge talks through.
type Network struct {
	sip.Sockets

	// ListenMedia replaces the system's media sockets if set.
	ListenMedia func(netip.AddrPort) (net.PacketConn, error)

	// WebRTC is the port for browsers.
	WebRTC net.PacketConn
}

// Bridge runs all calls of one node.
type Bridge struct {
	current atomic.Pointer[setup]
	common  call.Common
	users   directory.Directory
	places  place.Tracker

	events  *event.Stream
	log     *slog.Logger
	stopLog func()

	dir      string
	state    *state.Keeper
	recorder *record.Recorder
	node     *cluster.Node // nil outside a cluster

	sockets  sip.Sockets
	agent    *sip.Agent
	ports    *media.Pool
	engine   *engine.Engine
	rtc      *media.WebRTC
	browsers *webphone.Exchange

	wrongLogins, wrongEmergencyLogins, wrongPINs lockout.Failures

	inbox inbox

	draining   atomic.Bool
	leaving    atomic.Bool // from the start of a suspension or a shutdown
	stopping   chan struct{}
	background sync.WaitGroup // trunk checks, dial-outs and deliveries

	mu     sync.Mutex
	calls  map[uint64]*running
	rooms  map[string]*running // the conferences, by number
	alerts []*activeAlert      // the oldest first, with a few that have ended
	queues map[string]*queue   // by controller
	lastID uint64
	ledger admission.Ledger[*leg]
	legsOf map[string][]*leg // by name, but for the guests'
	byLine map[line]*leg
	remote remoteLegs
}

// New returns a bridge whose events can be followed from before [Bridge.Start].
func New(c *config.Config, network Network, data *store.Store, log *slog.Logger) (b *Bridge, err error) {
	events := new(event.Stream)
	b = &Bridge{
		common: call.Common{Events: events}, events: events, log: log, dir: data.Dir(), recorder: record.New(data, c.Recording, events), sockets: network.Sockets,
		ports: media.NewPool(media.PoolConfig{
			FirstPort: c.Listen.RTPPorts.First, LastPort: c.Listen.RTPPorts.Last,
			Trusted: config.Prefixes(c.Media.TrustedRanges), LatchWindow: c.Media.LatchWindow, Listen: network.ListenMedia,
		}),
		stopping: make(chan struct{}), calls: make(map[uint64]*running), rooms: make(map[string]*running), queues: make(map[string]*queue),
		legsOf: make(map[string][]*leg), byLine: make(map[line]*leg),
	}
	if b.rtc, err = media.NewWebRTC(network.WebRTC, c.Listen.Advertise.Addr); err != nil {
		return nil, fmt.Errorf("setting WebRTC up: %w", err)
	}
	if b.state, err = state.Open(data, events); err != nil {
		return nil, err
	}
	if c.Cluster.URL != "" {
		if b.node, err = cluster.Join(c.Cluster, b.dir, b.state, events); err != nil {
			return nil, err
		}
		b.common.Lease.Store(new(time.Time))
	}
	b.browsers, b.engine = webphone.NewExchange(b.rtc), engine.Start(runtime.GOMAXPROCS(0), network.ListenMedia != nil, log)
	b.wrongLogins.Limit, b.wrongPINs.Limit, b.wrongEmergencyLogins.Limit = c.Limits.FailedLogins, c.Limits.FailedLogins, emergencyLeniency*c.Limits.FailedLogins
	b.stopLog = events.Subscribe(func(e event.Event) {
		if e.Node == "" {
			e.Log(log)
		}
	})
	b.configure(c)
	return b, nil
}

// Start carries on with what was saved, and answers calls until [Bridge.Shutdown] or [Bridge.Suspend].
func (b *Bridge) Start() {
	c := b.setup()
	settings := sip.Config{
		OnStart: b.restore, OnInvite: b.admit, OnRegister: b.register, OnSubscribe: b.subscribe, OnMessage: b.receiveText,
		Digest: sip.Digest(c.Digest), TLS: c.TLS.Config(), ShortestSession: c.Calls.ShortestSession,
		Registrar: sip.Registrar{
			Shortest: c.Registrar.Shortest, Longest: c.Registrar.Longest, Contacts: c.Registrar.Contacts, KeepAlive: c.Registrar.KeepAlive,
			OnChange: b.contactChanged, Keep: b.keepContacts,
		},
		Advertised: c.Listen.Advertise.Addr, Inside: config.Prefixes(c.Listen.Inside),
		Connections: c.Limits.Connections, ConnectionsPerSource: c.Limits.ConnectionsPerSource, IdleTime: c.Limits.IdleTime,
		Logger: b.log,
	}
	if b.node != nil {
		settings.Cluster = relay{b}
	}
	sip.Serve(b.sockets, settings)
	b.superviseTrunks()
}

// Load is what the bridge carries now, and its counters since the start.
type Load struct {
	Calls, Legs, Alerts int
	Frames, LateFrames  int64
	Expected, Lost      int64 // packets from the members
}

// Load returns the present one.
func (b *Bridge) Load() Load {
	b.mu.Lock()
	defer b.mu.Unlock()
	load := Load{Calls: len(b.calls), Legs: b.ledger.Legs(), Expected: b.common.Expected.Load(), Lost: b.common.Lost.Load()}
	load.Frames, load.LateFrames = b.engine.Frames()
	for _, e := range b.alerts {
		if e.Ended.IsZero() {
			load.Alerts++
		}
	}
	return load
}

// Events returns the stream of all that happens.
func (b *Bridge) Events() *event.Stream { return b.events }

// Directory returns the users and what they hold.
func (b *Bridge) Directory() *directory.Directory { return &b.users }

// Map returns the railway.
func (b *Bridge) Map() *place.Map { return b.places.Map() }

// Recorder returns the recordings' files.
func (b *Bridge) Recorder() *record.Recorder { return b.recorder }

// State returns what is kept across restarts.
func (b *Bridge) State() *state.Keeper { return b.state }
