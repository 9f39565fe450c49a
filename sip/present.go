package sip

import (
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// presentPause spaces the UPDATEs of one dialog. Changes in between are sent as one.
const presentPause = time.Second

type presenting struct {
	next    *Party
	sending bool
	pause   alarm
}

// Present tells a peer that takes UPDATE who is at the other end now, and where.
func (d *Dialog) Present(party Party) {
	d.do(func() {
		d.presenting.next = &party
		d.presentIfDue()
	})
}

func (d *Dialog) presentIfDue() {
	p := &d.presenting
	if p.next == nil || p.sending || d.phase != confirmed || !d.timer.canUpdate {
		return
	}
	// Every UPDATE is a session refresh, and one that named no interval would switch the timer off.
	refresher := map[bool]string{true: ";refresher=uac", false: ";refresher=uas"}[d.timer.weRefresh]
	headers := append(p.next.headers(d.state.Address.Addr(), d.session.Local.Trusted), d.timerHeaders(refresher)...)
	p.next, p.sending = nil, true
	d.request(sipgo.UPDATE, nil, func(response *sipgo.Response) {
		if d.phase != confirmed {
			return
		}
		if response.IsSuccess() && d.timer.interval > 0 {
			d.followSessionTimer(response)
		}
		p.pause.set(presentPause, d.do, func() {
			p.sending = false
			d.presentIfDue()
		})
	}, append(headers, d.contactHeader(), supportedHeader())...)
}
