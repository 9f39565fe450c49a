// Package sip is a leg's signalling: dialogs and offer/answer, on the parser,
// transports and transaction state machines of sipgo.
//
//	transport → lane of the Call-ID → transaction → dialog → Observer
//
// Everything that concerns one Call-ID, be it a message, a timer or a method
// call, runs in that Call-ID's lane, one thing at a time and in order. So a
// dialog needs no lock, and a slow one holds up no other.
package sip

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"runtime/debug"
	"slices"
	"sync"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/auth"
	"github.com/railbridge/railbridge/sip/internal/lane"
)

// Config is what an [Agent] needs to know.
type Config struct {
	// Codecs are those that may be agreed, the preferred first.
	Codecs []Codec

	// OnInvite is handed each new call, and must see to it that [Dialog.Accept]
	// or [Dialog.Reject] is called, then or later.
	OnInvite func(*Dialog)

	// Digest is needed by [Dialog.Authenticate].
	Digest Digest

	// Logger may be nil.
	Logger *slog.Logger
}

// Agent answers SIP calls on one address.
type Agent struct {
	config    Config
	log       *slog.Logger
	addr      netip.AddrPort
	transport *sipgo.TransportLayer
	udp       net.PacketConn
	tcp       net.Listener
	lanes     lane.Set
	verifier  *auth.Verifier

	mu       sync.Mutex
	incoming map[transactionKey]*transaction
	outgoing map[string]*sipgo.ClientTx // by branch
	dialogs  map[dialogKey]*Dialog
	closing  bool
	drained  chan struct{} // closed once closing leaves no dialog
}

// Serve starts an agent on sockets that it then owns. They share one address; tcp may be nil.
func Serve(udp net.PacketConn, tcp net.Listener, config Config) *Agent {
	a := &Agent{
		config: config, log: config.Logger, addr: addrPortOf(udp.LocalAddr().String()), udp: udp, tcp: tcp,
		verifier: auth.New(config.Digest.Realm, config.Digest.Algorithms, config.Digest.NonceLife),
		incoming: make(map[transactionKey]*transaction),
		outgoing: make(map[string]*sipgo.ClientTx),
		dialogs:  make(map[dialogKey]*Dialog),
		drained:  make(chan struct{}),
	}
	if a.log == nil {
		a.log = slog.New(slog.DiscardHandler)
	}
	a.startTransport()
	return a
}

// Shutdown refuses new calls, says BYE in every dialog, and waits for the
// answers until ctx ends. Then it closes the sockets.
func (a *Agent) Shutdown(ctx context.Context, reason string) error {
	a.mu.Lock()
	a.closing = true
	dialogs := slices.Collect(maps.Values(a.dialogs))
	a.noteIfDrained()
	a.mu.Unlock()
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
	a.stopTransport()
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

// register reports false once the agent is closing.
func (a *Agent) register(d *Dialog) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if !a.closing {
		a.dialogs[d.key] = d
	}
	return !a.closing
}

func (a *Agent) forget(d *Dialog) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.dialogs, d.key)
	a.noteIfDrained()
}

func (a *Agent) dialogOf(request *sipgo.Request) *Dialog {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.dialogs[dialogKeyOf(request)]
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
