// Package bridge is the switchboard: it decides who gets into which call, and
// passes each dialog's news to that call's worker.
package bridge

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"sync"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

const (
	statusForbidden   = 403
	statusNotFound    = 404
	statusUnavailable = 503

	longestName = 64
)

var codecs = []sip.Codec{{Name: "PCMA", ClockRate: 8000, PayloadType: 8}, {Name: "PCMU", ClockRate: 8000, PayloadType: 0}}

// Network is what a bridge talks through.
type Network struct {
	UDP net.PacketConn
	TCP net.Listener // may be nil

	// ListenMedia replaces the system's media sockets if set.
	ListenMedia func(netip.AddrPort) (net.PacketConn, error)
}

// Bridge runs all calls of one configuration.
type Bridge struct {
	config   *config.Config
	users    directory.Directory
	settings *call.Settings
	log      *slog.Logger
	stopLog  func()

	agent  *sip.Agent
	ports  *media.Pool
	engine *engine.Engine

	mu     sync.Mutex
	calls  map[string]*running // by number
	lastID uint64
}

// Start answers calls until Shutdown.
func Start(c *config.Config, network Network, log *slog.Logger) *Bridge {
	pool := media.PoolConfig{
		FirstPort: c.Listen.RTPPorts.First, LastPort: c.Listen.RTPPorts.Last, LatchWindow: c.Media.LatchWindow, Listen: network.ListenMedia,
	}
	for _, trusted := range c.Media.TrustedRanges {
		pool.Trusted = append(pool.Trusted, trusted.Prefix)
	}
	events := new(event.Stream)
	b := &Bridge{
		config: c, users: c.Directory(), settings: call.NewSettings(c, events),
		log: log, stopLog: events.Subscribe(func(e event.Event) { e.Log(log) }),
		ports: media.NewPool(pool), engine: engine.Start(runtime.GOMAXPROCS(0), log), calls: make(map[string]*running),
	}
	b.agent = sip.Serve(network.UDP, network.TCP, sip.Config{Codecs: codecs, OnInvite: b.admit, Digest: sip.Digest(c.Digest), Logger: log})
	return b
}

// Shutdown says BYE to everyone, and waits for their answers until ctx ends.
func (b *Bridge) Shutdown(ctx context.Context) error {
	err := b.agent.Shutdown(ctx, "the bridge is shutting down")
	b.engine.Stop()
	b.stopLog()
	return err
}

// admit decides on a new call.
func (b *Bridge) admit(d *sip.Dialog) {
	invite := d.Invite()
	room := b.config.Room(invite.Number)
	if room == nil {
		b.refuse(d, statusNotFound, "no such number")
		return
	}
	identity, err := b.identify(d)
	if err != nil {
		if !errors.Is(err, sip.ErrChallenged) {
			b.logRefusal(invite, statusForbidden, err.Error())
		}
		return
	}
	if identity.Guest && !room.Guests {
		b.refuse(d, statusForbidden, "this number is not open to guests")
		return
	}
	leg, err := b.ports.OpenLeg(invite.Local, invite.FloorControl && room.Floor != nil)
	if err != nil {
		d.Reject(statusUnavailable, media.ErrNoPort.Error())
		b.logRefusal(invite, statusUnavailable, err.Error())
		return
	}
	local := sip.Local{RTP: leg.LocalAddr(), FloorPort: leg.FloorPort()}
	if room.AVC != nil {
		local.FrequentReports, local.ContinuousAudio = true, room.AVC.LongestDetection > 0
	}
	if room.Floor != nil {
		local.FloorPriority = call.RightsIn(room.Floor, identity).Priority
	}
	d.Accept(local, &caller{bridge: b, call: b.enter(invite.Number, room), member: call.NewMember(identity, d, leg)})
}

// identify has a caller who claims to be a user prove it. With an error, the call has been answered.
func (b *Bridge) identify(d *sip.Dialog) (directory.Identity, error) {
	claimed := d.Invite().Caller
	user := b.users[claimed]
	if user == nil {
		return directory.Identity{Name: shorten(claimed), Guest: true, Priority: b.config.GuestPriority}, nil
	}
	return user.Identity, d.Authenticate(user.Password, user.Name, claimed)
}

func (b *Bridge) refuse(d *sip.Dialog, status int, reason string) {
	d.Reject(status, reason)
	b.logRefusal(d.Invite(), status, reason)
}

func (b *Bridge) logRefusal(invite sip.Invite, status int, reason string) {
	b.log.Warn("call.refused", "number", shorten(invite.Number), "name", shorten(invite.Caller), "cause", reason,
		"status", status, "source", invite.Source.String())
}

// shorten bounds a caller's text.
func shorten(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), longestName)], "?")
}
