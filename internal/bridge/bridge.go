// Package bridge is the switchboard: it decides who gets into which call, calls
// users and trunks, and passes each dialog's news to its call's worker.
package bridge

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/lockout"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/internal/record"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/mixer"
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

const shuttingDown = "the bridge is shutting down"

// Bridge runs all calls of one configuration.
type Bridge struct {
	config   *config.Config
	users    *directory.Directory
	places   *place.Tracker
	trunks   []*trunk
	settings *call.Settings
	prompts  map[*config.Predefined]*mixer.Tone

	events  *event.Stream
	log     *slog.Logger
	stopLog func()

	store    *store.Store
	saving   sync.Mutex // keeps the writes of holdings in order
	recorder *record.Recorder

	agent    *sip.Agent
	ports    *media.Pool
	engine   *engine.Engine
	rtc      *media.WebRTC
	browsers *webphone.Exchange

	wrongLogins, wrongPINs lockout.Failures

	started    chan struct{} // closed once agent is set
	stopping   chan struct{}
	background sync.WaitGroup // trunk checks, dial-outs and deliveries

	mu              sync.Mutex
	calls           map[uint64]*running
	rooms           map[string]*running // the conferences, by number
	alerts          []*activeAlert      // the oldest first, with a few that have ended
	queues          map[string]*queue   // by controller
	lastID, lastLeg uint64
	legs            map[*leg]bool
	legsOf          map[string][]*leg // by name, but for the guests'
	byLine          map[line]*leg
	bySource        map[netip.Addr]int
}

// Start answers calls until Shutdown.
func Start(c *config.Config, network Network, data *store.Store, log *slog.Logger) (*Bridge, error) {
	holdings, err := data.Holdings()
	if err != nil {
		return nil, fmt.Errorf("reading who holds which number: %w", err)
	}
	rtc, err := media.NewWebRTC(network.WebRTC, c.Listen.Advertise.Addr)
	if err != nil {
		return nil, fmt.Errorf("setting WebRTC up: %w", err)
	}
	events := new(event.Stream)
	b := &Bridge{
		config: c, users: c.Directory(), settings: call.NewSettings(c, events),
		places: &place.Tracker{Map: c.Map(), Margin: c.Locations.Margin, StaleAfter: c.Locations.StaleAfter},
		events: events, log: log, stopLog: events.Subscribe(func(e event.Event) { e.Log(log) }),
		store: data, recorder: record.Start(data, c.Recording, events),
		ports: media.NewPool(media.PoolConfig{
			FirstPort: c.Listen.RTPPorts.First, LastPort: c.Listen.RTPPorts.Last,
			Trusted: config.Prefixes(c.Media.TrustedRanges), LatchWindow: c.Media.LatchWindow, Listen: network.ListenMedia,
		}),
		rtc: rtc, browsers: webphone.NewExchange(rtc),
		engine: engine.Start(runtime.GOMAXPROCS(0), network.ListenMedia != nil, log), started: make(chan struct{}), stopping: make(chan struct{}),
		calls: make(map[uint64]*running), rooms: make(map[string]*running), queues: make(map[string]*queue),
		legs: make(map[*leg]bool), legsOf: make(map[string][]*leg), byLine: make(map[line]*leg), bySource: make(map[netip.Addr]int),
	}
	b.wrongLogins.Limit, b.wrongPINs.Limit = c.Limits.FailedLogins, c.Limits.FailedLogins
	b.users.Restore(holdings)
	b.renderPrompts()
	for _, user := range c.Users {
		if user.Position != nil {
			_, _ = b.places.Report(user.ID, "configuration", user.Position.Report(), time.Now()) // it was checked with the file
		}
	}
	for i := range c.Trunks {
		b.trunks = append(b.trunks, &trunk{Trunk: &c.Trunks[i]})
	}
	b.agent = sip.Serve(network.Sockets, sip.Config{
		OnInvite: b.admit, OnRegister: b.register, OnSubscribe: b.subscribe, OnMessage: b.receiveText,
		Digest: sip.Digest(c.Digest), TLS: c.TLS.Config(), ShortestSession: c.Calls.ShortestSession,
		Registrar: sip.Registrar{
			Shortest: c.Registrar.Shortest, Longest: c.Registrar.Longest, Contacts: c.Registrar.Contacts, KeepAlive: c.Registrar.KeepAlive,
			OnChange: b.contactChanged,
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
	return b, nil
}

// Shutdown says BYE to everyone, and waits for their answers until ctx ends.
func (b *Bridge) Shutdown(ctx context.Context) error {
	close(b.stopping)
	b.browsers.Stopping()
	b.endRailwayCalls(shuttingDown)
	b.browsers.Shutdown(shuttingDown)
	err := b.agent.Shutdown(ctx, shuttingDown)
	b.endRailwayCalls(shuttingDown) // those that slipped in
	b.background.Wait()
	_ = b.rtc.Close() // its lines have ended
	b.engine.Stop()
	b.recorder.Stop()
	b.stopLog()
	return err
}

// endRailwayCalls keeps them from calling back. Nobody is told that an alert is over, because it is not.
func (b *Bridge) endRailwayCalls(reason string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, r := range b.calls {
		if r.plan != nil {
			r.end(sip.Cause{Reason: reason, Tell: true})
		}
	}
	for _, e := range b.alerts {
		if e.Ended.IsZero() {
			e.Ended, e.EndedBy = time.Now(), reason
			close(e.over)
		}
	}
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
	load := Load{Calls: len(b.calls), Legs: len(b.legs), Expected: b.settings.Expected.Load(), Lost: b.settings.Lost.Load()}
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
func (b *Bridge) Directory() *directory.Directory { return b.users }

// Map returns the railway.
func (b *Bridge) Map() *place.Map { return b.places.Map }

// Recorder returns the recordings' files.
func (b *Bridge) Recorder() *record.Recorder { return b.recorder }
