package sip

import (
	sipgo "github.com/emiago/sipgo/sip"
)

// Hangup ends the call from our side.
func (d *Dialog) Hangup(cause Cause) {
	d.do(func() { d.hangUp(cause) })
}

// hangUp ends the call at once, but holds the BYE back until a 200 that is
// still being repeated has its ACK (RFC 3261 §15).
func (d *Dialog) hangUp(cause Cause) {
	switch d.phase {
	case early:
		d.reject(sipgo.StatusServiceUnavailable, cause)
	case confirmed:
		d.leave(leaving, cause)
		if d.unacked == nil {
			d.sendBye()
		}
	case leaving, ended:
	}
}

// abort is hangUp with no time left to wait for an ACK.
func (d *Dialog) abort(cause Cause) {
	d.hangUp(cause)
	if d.unacked != nil {
		d.stopRepeating()
		d.sendBye()
	}
}

func (d *Dialog) sendBye() {
	d.request(sipgo.BYE, func(int) { d.leave(ended, d.cause) })
}

func (d *Dialog) receiveBye(t *transaction) {
	t.reply(sipgo.StatusOK)
	cause := Cause{Reason: "the caller hung up"}
	d.reject(sipgo.StatusRequestTerminated, cause)
	d.leave(ended, cause)
}
