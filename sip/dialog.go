package sip

import (
	"net/netip"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// Observer follows an accepted dialog. Its methods are called one at a time, in order.
type Observer interface {
	// Negotiated is called whenever an offer has had its answer.
	Negotiated(Media)

	// Pressed is called for a key that came by INFO: one of 0-9, *, # and A-D.
	Pressed(key byte)

	// Ended is called once, and last: also if the dialog never came about.
	Ended(Cause)
}

// Cause says why a dialog ended.
type Cause struct {
	Reason string
	Failed bool // nobody meant it to end
}

type dialogKey struct{ callID, localTag, remoteTag string }

func dialogKeyOf(request *sipgo.Request) dialogKey {
	return dialogKey{request.CallID().Value(), request.To().Params.GetOr("tag", ""), request.From().Params.GetOr("tag", "")}
}

type phase uint8

const (
	early     phase = iota // the first INVITE has no final response
	confirmed              // from our first 200
	leaving                // we have ended it; our BYE waits for an ACK or is under way
	ended
)

// dialogState is the dialog of RFC 3261 §12, in plain values.
type dialogState struct {
	Local, Remote       string // our From and To, with their tags
	LocalSeq, RemoteSeq uint32
	Contact             string
	Target              string
	Routes              []string
	Flow                flow
}

// Dialog is one incoming call. Its methods may be called from any goroutine, and do not wait.
type Dialog struct {
	agent  *Agent
	key    dialogKey
	invite Invite

	// owned by the lane
	phase    phase
	state    dialogState
	session  session
	observer Observer
	cause    Cause
	opening  *transaction // the first INVITE, while the dialog is early
	unacked  *acceptance
	probe    *time.Timer
}

// Invite is what the caller asked for.
type Invite struct {
	CallID string
	Number string // the user part of the Request-URI, or of the group in an mcptt-info body
	Caller string // the user part of From, which anybody can claim

	Source netip.AddrPort // where the INVITE came from
	Local  netip.Addr     // our address, as the caller reaches it

	FloorControl bool // it offers an MCPTT floor control stream
}

// Invite returns the request that began the dialog.
func (d *Dialog) Invite() Invite { return d.invite }

// do queues work in the dialog's lane.
func (d *Dialog) do(work func()) {
	d.agent.lanes.Do(d.key.callID, func() { d.guarded(work) })
}

// guarded ends the dialog if work panics, because its state can no longer be trusted.
func (d *Dialog) guarded(work func()) (ok bool) {
	if ok = d.agent.guarded(work); !ok {
		d.agent.guarded(func() { d.abort(Cause{Reason: "internal error", Failed: true}) })
	}
	return ok
}

// receive handles a request within the dialog.
func (d *Dialog) receive(t *transaction) {
	sequence := t.request.CSeq().SeqNo
	if sequence <= d.state.RemoteSeq {
		t.reply(sipgo.StatusInternalServerError, warning("CSeq is out of order"))
		return
	}
	d.state.RemoteSeq, d.state.Flow = sequence, t.flow
	switch {
	case t.request.Method == sipgo.BYE:
		d.receiveBye(t)
	case d.phase >= leaving:
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
	case t.request.IsInvite():
		d.receiveReinvite(t)
	case t.request.Method == sipgo.INFO:
		d.receiveInfo(t)
	default:
		d.agent.answerAnywhere(t)
	}
}

// leave moves to a phase in which the call is over, and tells the observer the first time.
func (d *Dialog) leave(next phase, cause Cause) {
	was := d.phase
	d.phase, d.opening = max(was, next), nil
	d.stopProbing()
	if d.phase == ended {
		d.stopRepeating()
		defer d.agent.forget(d)
	}
	if was < leaving {
		d.cause = cause
		if d.observer != nil {
			d.agent.guarded(func() { d.observer.Ended(cause) })
		}
	}
}
