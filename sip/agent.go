// Package sip is a leg's signalling: dialogs, offer and answer, the registrar
// and subscriptions, on the parser, transports and transaction machines of sipgo.
//
//	transport → lane of the Call-ID → transaction → dialog → Observer
//
// Everything that concerns one Call-ID, be it a message, a timer or a method
// call, runs in that Call-ID's lane, one thing at a time and in order. So a
// dialog needs no lock, and a slow one holds up no other.
package sip

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/auth"
	"github.com/railbridge/railbridge/sip/internal/lane"
)

// Config is what an [Agent] needs to know.
type Config struct {
	// OnInvite is handed each new call, and must see to it that [Dialog.Accept],
	// [Dialog.Ring] or [Dialog.Hangup] is called, then or later.
	OnInvite func(*Dialog)

	// These must accept or refuse before they return. If nil, their methods are not allowed.
	OnMessage   func(*Message)
	OnRegister  func(*Registration)
	OnSubscribe func(*Subscription)

	// OnStart, if set, is called before any message is read, to resume dialogs and restore contacts.
	OnStart func(*Agent)

	// Cluster may be nil.
	Cluster Cluster

	Digest    Digest
	Registrar Registrar

	// TLS serves the TLS socket, and verifies the peers that we connect to.
	TLS *tls.Config

	// Advertised replaces our address in all that we write, for 1:1 NAT, except to peers that are Inside.
	Advertised netip.Addr
	Inside     []netip.Prefix

	// ShortestSession is the least session interval that is accepted (RFC 4028).
	ShortestSession time.Duration

	// Connections limits those that peers open. Each that carries no call,
	// registration or subscription is closed after IdleTime. Zero is no limit.
	Connections, ConnectionsPerSource int
	IdleTime                          time.Duration

	// Logger may be nil.
	Logger *slog.Logger
}

// Agent speaks SIP on one address.
type Agent struct {
	config    Config
	log       *slog.Logger
	sockets   Sockets
	addr      netip.AddrPort
	udp       *sipgo.UDPConnection
	streams   *sipgo.TransportLayer
	lanes     lane.Set
	verifier  *auth.Verifier
	registrar registrar

	mu            sync.Mutex
	incoming      map[transactionKey]*transaction
	outgoing      map[outgoingKey]*outgoing
	dialogs       map[dialogKey]*Dialog
	subscriptions map[dialogKey]*Subscription
	strays        map[string]func(sipgo.Message) // by Call-ID, as are the passes
	passes        map[string]pass
	streamUsers   map[netip.AddrPort]int
	memory        int // of the incoming transactions
	memoryOf      map[netip.Addr]int
	closing       bool
	drained       chan struct{} // closed once closing leaves no dialog
}

// Serve starts an agent on sockets that it then owns.
func Serve(sockets Sockets, config Config) *Agent {
	a := &Agent{
		config: config, log: config.Logger, sockets: sockets, addr: addrPortOf(sockets.UDP.LocalAddr().String()),
		verifier:      auth.New(config.Digest.Realm, config.Digest.Algorithms, config.Digest.NonceLife),
		incoming:      make(map[transactionKey]*transaction),
		outgoing:      make(map[outgoingKey]*outgoing),
		dialogs:       make(map[dialogKey]*Dialog),
		subscriptions: make(map[dialogKey]*Subscription),
		strays:        make(map[string]func(sipgo.Message)),
		passes:        make(map[string]pass),
		streamUsers:   make(map[netip.AddrPort]int),
		memoryOf:      make(map[netip.Addr]int),
		drained:       make(chan struct{}),
	}
	if a.log == nil {
		a.log = discard
	}
	a.startTransports()
	return a
}

// Shutdown refuses new calls, ends every dialog, and waits for the answers
// until ctx ends. Then it closes the sockets.
func (a *Agent) Shutdown(ctx context.Context, reason string) error {
	a.mu.Lock()
	a.closing = true
	dialogs, subscriptions := slices.Collect(maps.Values(a.dialogs)), slices.Collect(maps.Values(a.subscriptions))
	a.noteIfDrained()
	a.mu.Unlock()
	for _, s := range subscriptions {
		s.End(nil)
	}
	for _, d := range dialogs {
		d.do(func() { d.abort(Cause{Reason: reason}) })
	}

	var err error
	select {
	case <-a.drained:
	case <-ctx.Done():
		a.mu.Lock()
		err = fmt.Errorf("%d peers did not answer our BYE: %w", len(a.dialogs), ctx.Err())
		a.mu.Unlock()
	}
	a.registrar.clear(a)
	a.stopTransports()
	a.terminateTransactions()
	return err
}

func (a *Agent) noteIfDrained() {
	select {
	case <-a.drained:
	default:
		if a.closing && len(a.dialogs) == 0 {
			close(a.drained)
		}
	}
}

func (a *Agent) isClosing() bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.closing
}

// Silence closes the sockets and says nothing, for another process to resume the dialogs.
func (a *Agent) Silence() {
	a.mu.Lock()
	a.closing = true
	a.mu.Unlock()
	a.stopTransports()
}

// register reports false once the agent is closing, or if it has the dialog already.
func (a *Agent) register(d *Dialog) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closing || a.dialogs[d.key] != nil {
		return false
	}
	a.dialogs[d.key] = d
	return true
}

func (a *Agent) forget(d *Dialog) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.dialogs, d.key)
	a.noteIfDrained()
}

// usagesOf returns the call and the subscription, either of which may be nil,
// of the dialog that a request belongs to. It must be called in the request's lane.
func (a *Agent) usagesOf(request *sipgo.Request) (*Dialog, *Subscription) {
	a.mu.Lock()
	defer a.mu.Unlock()
	key, tag := dialogKeyOf(request), request.From().Params.GetOr("tag", "")
	d, s := a.dialogs[key], a.subscriptions[key]
	if d != nil && d.state.RemoteTag != tag || s != nil && s.state.RemoteTag != tag {
		return nil, nil
	}
	return d, s
}

// guarded runs work, and reports whether it ended without a panic.
func (a *Agent) guarded(work func()) (ok bool) {
	defer func() {
		if cause := recover(); cause != nil {
			a.log.Error("SIP handler panicked", "cause", cause, "stack", string(debug.Stack()))
		}
	}()
	work()
	return true
}

// inLane queues work in a Call-ID's lane.
func (a *Agent) inLane(callID string, work func()) {
	a.lanes.Do(callID, func() { a.guarded(work) })
}
