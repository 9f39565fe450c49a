package sip

import (
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// probeInterval spaces the OPTIONS that check on a peer who owes us no media.
// Without them, a phone that dies on hold would keep its place for ever.
const probeInterval = time.Minute

func (d *Dialog) probeLater() {
	d.probes.set(probeInterval, d.do, func() { d.probe("the phone vanished while on hold", d.probeLater) })
}

// Probe asks whether the peer still knows the call, and ends it if not.
func (d *Dialog) Probe() {
	d.do(func() {
		if d.phase == confirmed && !d.moving {
			d.probe("the phone no longer knows the call", func() {})
		}
	})
}

func (d *Dialog) probe(ifGone string, otherwise func()) {
	asked := d.probes
	d.request(sipgo.OPTIONS, nil, func(response *sipgo.Response) {
		switch {
		case d.probes != asked:
		case isGone(response):
			d.hangUp(Cause{Reason: ifGone, Failed: true})
		default:
			otherwise()
		}
	})
}
