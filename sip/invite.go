package sip

import (
	"net/url"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

func (a *Agent) receiveInvite(t *transaction) {
	request := t.request
	content, err := contentOf(request)
	if err != nil {
		t.refuseBody(err, acceptHeader())
		return
	}
	called := request.Recipient
	if group := (sipgo.Uri{}); content.Group != "" {
		_ = sipgo.ParseUri(content.Group, &group) // what cannot be read names no number
		called = group
	}
	d := &Dialog{agent: a, key: dialogKeyOf(request), opening: t}
	d.invite = Invite{
		CallID: d.key.callID, Number: userOf(called), Caller: userOf(request.From().Address),
		Source: t.flow.Source, Local: a.localAddrFor(t.flow.Source), FloorControl: offersFloor(content.SDP),
	}
	contact := sipgo.Uri{User: url.PathEscape(d.invite.Number), Host: d.invite.Local.String(), Port: int(a.addr.Port())}
	if t.flow.Transport != "UDP" {
		contact.UriParams.Add("transport", strings.ToLower(t.flow.Transport))
	}
	d.state = dialogState{
		Local: request.To().Value(), Remote: request.From().Value(), RemoteSeq: request.CSeq().SeqNo,
		Contact: "<" + contact.String() + ">", Target: request.From().Address.String(), Flow: t.flow,
	}
	d.refreshTarget(request)
	for _, route := range request.GetHeaders("Record-Route") {
		d.state.Routes = append(d.state.Routes, route.Value())
	}
	if !a.register(d) {
		t.reply(sipgo.StatusServiceUnavailable, warning("shutting down"))
		return
	}
	d.guarded(func() { a.config.OnInvite(d) })
}

// userOf returns a URI's user, unescaped and without the parameters that gateways add to numbers.
func userOf(uri sipgo.Uri) string {
	user, _, _ := strings.Cut(uri.User, ";")
	if plain, err := url.PathUnescape(user); err == nil {
		return plain
	}
	return user
}

func (d *Dialog) refreshTarget(request *sipgo.Request) {
	if contact := request.Contact(); contact != nil && !contact.Address.Wildcard {
		d.state.Target = contact.Address.String()
	}
}

// Accept answers the call. If the offer is unusable, the call is refused and observer learns why.
func (d *Dialog) Accept(local Local, observer Observer) {
	d.do(func() {
		if d.observer != nil {
			return
		}
		if d.observer = observer; d.phase != early {
			observer.Ended(d.cause)
			return
		}
		d.session = newSession(local, d.agent.config.Codecs)
		if refusal := d.answer(d.opening); refusal != nil {
			d.leave(ended, Cause{Reason: refusal.Error(), Failed: true})
		}
	})
}

// Reject refuses the call with a status from 400 up. The caller is told the reason.
func (d *Dialog) Reject(status int, reason string) {
	d.do(func() { d.reject(status, Cause{Reason: reason, Failed: true}) })
}

func (d *Dialog) reject(status int, cause Cause) {
	if d.phase == early {
		d.opening.reply(status, warning(cause.Reason))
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
	if d := a.dialogOf(invite.request); d != nil && d.opening == invite {
		d.reject(sipgo.StatusRequestTerminated, Cause{Reason: "the caller cancelled"})
	}
}

func (d *Dialog) receiveReinvite(t *transaction) {
	if d.phase == early || d.unacked != nil {
		t.reply(sipgo.StatusRequestPending)
	} else if d.answer(t) == nil {
		d.refreshTarget(t.request)
	}
}
