package sip

import (
	"cmp"

	sipgo "github.com/emiago/sipgo/sip"
)

const q850Normal = 16

// Hangup ends the call from our side, by whichever message its state needs:
// BYE, CANCEL, or a refusal with the cause's status, which is 503 if it has none.
func (d *Dialog) Hangup(cause Cause) {
	d.do(func() { d.hangUp(cause) })
}

// hangUp ends the call at once, but holds the BYE back until a 200 that is
// still being repeated has its ACK (RFC 3261 §15).
func (d *Dialog) hangUp(cause Cause) {
	switch {
	case d.opening != nil:
		if cause.Status < sipgo.StatusBadRequest {
			cause.Status = sipgo.StatusServiceUnavailable
		}
		d.refuse(cause)
	case d.phase == early:
		d.repeats.stop()
		d.leave(leaving, cause)
		d.cancel()
	case d.phase == confirmed && (cause.Silent || d.moving && cause.Failed):
		cause.Silent = true
		d.leave(ended, cause)
	case d.phase == confirmed:
		if d.leave(leaving, cause); d.unacked == nil {
			d.sendBye()
		}
	}
}

// abort is hangUp with no time left to wait for an ACK.
func (d *Dialog) abort(cause Cause) {
	d.hangUp(cause)
	if d.unacked != nil {
		d.repeats.stop()
		d.unacked = nil
		d.sendBye()
	}
}

func (d *Dialog) sendBye() {
	cause := d.cause
	cause.Status, cause.Q850 = 0, cmp.Or(cause.Q850, q850Normal)
	d.request(sipgo.BYE, nil, func(*sipgo.Response) { d.leave(ended, d.cause) }, cause.headers()...)
}

// receiveBye answers only once the end is kept, or a crash would bring the call back.
func (d *Dialog) receiveBye(t *transaction) {
	if keeper, wanted := d.observer.(Keeper); wanted && d.phase == confirmed {
		d.leave(leaving, d.byeCause(t.request))
		keeper.Keep(Snapshot{CallID: d.key.callID, Ended: true})
	}
	t.reply(sipgo.StatusOK)
	d.takeBye(t.request)
}

func (d *Dialog) byeCause(bye *sipgo.Request) Cause {
	if d.dialling != nil {
		return causeOf(bye, Cause{Reason: "the callee hung up"})
	}
	return causeOf(bye, Cause{Reason: "the caller hung up"})
}

func (d *Dialog) takeBye(bye *sipgo.Request) {
	cause := d.byeCause(bye)
	if d.phase == early {
		cause.Status = sipgo.StatusRequestTerminated
		d.hangUp(cause)
		return
	}
	d.leave(ended, cause)
}
