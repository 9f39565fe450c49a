package sip

import (
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const focusParameter = ";isfocus"

func (a *Agent) receiveInvite(t *transaction) {
	content, err := contentOf(t.request)
	if err != nil {
		t.refuseBody(err, acceptHeader())
		return
	}
	if a.refuseShortSession(t) {
		return
	}
	a.noteStray(t.request)
	request := a.requestOf(t)
	request.FloorControl = offersFloor(content.SDP)
	if content.Group != "" {
		request.Number = userInAddress(content.Group)
	}
	d := &Dialog{peer: a.answeringPeer(t, request.Number), opened: request, opening: t}
	if !a.register(d) {
		t.reply(sipgo.StatusServiceUnavailable, warning("shutting down"))
		return
	}
	d.retain()
	d.guarded(func() { a.config.OnInvite(d) })
	if t.status != 0 {
		d.leave(ended, Cause{Reason: "refused", Status: t.status})
	}
}

// Accept answers an incoming call. If the offer is unusable, the call is refused and observer learns why.
func (d *Dialog) Accept(local Local, observer Observer) {
	d.do(func() {
		if d.attach(local, observer) {
			d.answerOpening(nil)
		}
	})
}

// attach reports whether the call is still to be answered.
func (d *Dialog) attach(local Local, observer Observer) bool {
	if d.observer != nil {
		return false
	}
	if d.observer = observer; d.phase != early {
		observer.Ended(d.cause)
		return false
	}
	d.setLocal(local)
	return true
}

func (d *Dialog) setLocal(local Local) {
	d.session, d.username, d.password = newSession(local, d.agent.mediaAddr(d.state.Flow)), local.Username, local.Password
	if d.began = time.Now(); local.Focus {
		d.state.Contact += focusParameter
	}
}

func (d *Dialog) refuse(cause Cause) {
	if d.opening != nil {
		d.opening.reply(cause.Status, append(cause.headers(), warning(cause.Reason))...)
		d.leave(ended, cause)
	}
}

// receiveCancel is handed the INVITE's transaction, or nil.
func (a *Agent) receiveCancel(cancel *sipgo.Request, f flow, invite *transaction) {
	if invite == nil {
		a.replyStateless(cancel, f, sipgo.StatusCallTransactionDoesNotExists)
		return
	}
	cancel.To().Params.Add("tag", dialogKeyOf(invite.request).localTag)
	a.replyStateless(cancel, f, sipgo.StatusOK)
	if d, _ := a.usagesOf(invite.request); d != nil && d.opening == invite {
		d.refuse(causeOf(cancel, Cause{Reason: "the caller cancelled", Status: sipgo.StatusRequestTerminated}))
	}
}
