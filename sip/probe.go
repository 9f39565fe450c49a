package sip

import (
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// probeInterval spaces the OPTIONS that check on a peer who owes us no media.
// Without them, a phone that dies on hold would keep its place for ever.
const probeInterval = time.Minute

func (d *Dialog) probeLater() {
	var timer *time.Timer
	timer = d.after(probeInterval, func() {
		if d.probe != timer {
			return
		}
		d.request(sipgo.OPTIONS, func(status int) {
			switch {
			case d.probe != timer:
			case status == sipgo.StatusRequestTimeout || status == sipgo.StatusCallTransactionDoesNotExists:
				d.hangUp(Cause{Reason: "the caller vanished while on hold", Failed: true})
			default:
				d.probeLater()
			}
		})
	})
	d.probe = timer
}

func (d *Dialog) stopProbing() {
	if d.probe != nil {
		d.probe.Stop()
		d.probe = nil
	}
}
