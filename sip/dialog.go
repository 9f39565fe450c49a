package sip

import (
	"reflect"
	"sync/atomic"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// Observer follows a dialog. Its methods are called one at a time, in order.
type Observer interface {
	// Negotiated is called whenever an offer has had its answer, also before the call is answered.
	Negotiated(Media)

	// Pressed is called for a key that came by INFO: one of 0-9, *, # and A-D.
	Pressed(key byte)

	// Moved is called for a request that carries a location or user-to-user information.
	Moved(Party)

	// MayHold is asked before a hold is accepted. With an error the peer is refused, and the call goes on as it was.
	MayHold() error

	// Ended is called once, and last: also if the dialog never came about.
	Ended(Cause)
}

type phase uint8

const (
	early     phase = iota // the first INVITE has no final response
	confirmed              // from its 200
	leaving                // we have ended it; our BYE or CANCEL has yet to be sent or answered
	ended
)

// Dialog is one call, incoming or outgoing. Its methods may be called from any goroutine, and do not wait.
type Dialog struct {
	*peer
	opened     Request     // of an incoming call
	pingQueued atomic.Bool // one waits in the lane

	// owned by the lane
	phase    phase
	session  session
	media    *Media // as last agreed
	began    time.Time
	kept     fingerprint
	observer Observer
	cause    Cause

	opening    *transaction // the first INVITE, if it is the peer's and the dialog is early
	dialling   *dialling    // if it is ours
	ringing    ringing
	unacked    *acceptance
	timer      sessionTimer
	offering   *outgoing // a re-INVITE of ours that awaits its answer
	moving     bool      // the peer may still be talking to the agent that we have taken over from
	held       bool
	presenting presenting
	pings      *pings // from the first one

	repeats, probes alarm
}

// Request returns the INVITE of an incoming call.
func (d *Dialog) Request() Request { return d.opened }

// CallID returns the dialog's Call-ID.
func (d *Dialog) CallID() string { return d.key.callID }

// do queues work in the dialog's lane.
func (d *Dialog) do(work func()) {
	d.agent.lanes.Do(d.key.callID, func() { d.guarded(work) })
}

// guarded ends the dialog if work panics, because its state can no longer be trusted.
func (d *Dialog) guarded(work func()) (ok bool) {
	if ok = d.agent.guarded(func() { work(); d.keep() }); !ok {
		d.agent.guarded(func() { d.abort(Cause{Reason: "internal error", Failed: true}) })
	}
	return ok
}

// receive handles a request within the dialog.
func (d *Dialog) receive(t *transaction) {
	if !d.inOrder(t) {
		return
	}
	d.noteMove(t.request)
	switch method := t.request.Method; {
	case method == sipgo.BYE:
		d.receiveBye(t)
	case d.phase >= leaving:
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
	case method == sipgo.INVITE:
		d.receiveReinvite(t)
	case method == sipgo.UPDATE:
		d.receiveUpdate(t)
	case method == sipgo.PRACK:
		d.receivePrack(t)
	case method == sipgo.INFO:
		d.receiveInfo(t)
	default:
		d.agent.answerAnywhere(t, d)
	}
}

func (d *Dialog) agree(media *Media) {
	if media != nil && !reflect.DeepEqual(d.media, media) {
		d.media = media
	}
	d.keep()
}

func (d *Dialog) negotiated(media Media) {
	d.agree(&media)
	d.probes.stop()
	d.held = !media.Listens
	if !media.Sends || !media.Listens {
		d.probeLater()
	}
	d.observer.Negotiated(media)
}

// leave moves to a phase in which the call is over, and tells the observer the first time.
func (d *Dialog) leave(next phase, cause Cause) {
	was := d.phase
	d.phase, d.opening = max(was, next), nil
	d.probes.stop()
	d.timer.alarm.stop()
	d.presenting.pause.stop()
	d.ringing.reminder.stop()
	if d.phase == ended && was != ended {
		d.repeats.stop()
		d.unacked = nil
		if d.offering != nil && d.offering.machine != nil {
			d.offering.machine.Terminate()
		}
		d.release()
		defer d.agent.forget(d)
	}
	if was < leaving {
		d.cause = cause
		if d.observer != nil {
			d.agent.guarded(func() { d.observer.Ended(cause) })
		}
	}
}
