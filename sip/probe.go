package sip

import (
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// probeInterval spaces the OPTIONS that check on a peer who owes us no media.
// Without them, a phone that dies on hold would keep its place for ever.
const probeInterval = time.Minute

func (d *Dialog) probeLater() {
	d.probes.set(probeInterval, d.do, func() {
		asked := d.probes
		d.request(sipgo.OPTIONS, nil, func(response *sipgo.Response) {
			switch {
			case d.probes != asked:
			case isGone(response):
				d.hangUp(Cause{Reason: "the phone vanished while on hold", Failed: true})
			default:
				d.probeLater()
			}
		})
	})
}
