package sip

import (
	sipgo "github.com/emiago/sipgo/sip"
)

func (d *Dialog) receiveReinvite(t *transaction) {
	switch {
	case d.phase == early || d.unacked != nil || d.offering != nil:
		t.reply(sipgo.StatusRequestPending)
	case d.agent.refuseShortSession(t):
	case d.answer(t, nil) == nil:
		d.refreshTarget(t.request)
	}
}

// receiveUpdate takes a refresh, with an offer or without, also before the call is answered (RFC 3311).
func (d *Dialog) receiveUpdate(t *transaction) {
	awaitsAnswer := d.offering != nil || d.unacked != nil && d.unacked.offered || d.ringing.offered && d.ringing.awaited != ""
	switch {
	case len(t.request.Body()) > 0 && (awaitsAnswer || !d.session.Agreed):
		t.reply(sipgo.StatusRequestPending)
	case d.agent.refuseShortSession(t):
	case d.modify(t):
		d.refreshTarget(t.request)
	}
}

// modify answers an UPDATE or PRACK, and reports whether with 200.
func (d *Dialog) modify(t *transaction) bool {
	description, media, err := d.describe(t, false)
	if err != nil {
		return false
	}
	var headers []sipgo.Header
	if d.phase == confirmed {
		headers = d.acceptSessionTimer(t.request)
	}
	if g := d.dialling; g != nil && d.phase == early && media != nil {
		g.early[d.state.RemoteTag], g.updatedBy = *media, d.state.RemoteTag
	}
	d.agree(media)
	if t.respond(d.newResponse(t, sipgo.StatusOK, description, headers...)); media != nil {
		d.negotiated(*media)
	}
	return true
}
