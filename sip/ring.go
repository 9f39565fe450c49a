package sip

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// ringing is the state of our provisional response, which may be a reliable one (RFC 3262).
type ringing struct {
	described bool // offer and answer have passed, or begun, in it
	offered   bool // it holds an offer, and the PRACK owes the answer

	awaited string // the RAck that it waits for
	then    func() // what may not happen before that

	reminder alarm
}

// Ring tells the caller that its call is being put through, and starts the
// media, so that it can be played a ringing tone. If the offer is usable, it then calls
// putThrough, in the lane. [Dialog.Answer] or [Dialog.Hangup] follows.
func (d *Dialog) Ring(local Local, observer Observer, putThrough func()) {
	d.do(func() {
		if !d.attach(local, observer) {
			return
		}
		t := d.opening
		reliable := supports(t.request, "100rel")
		description, media, err := d.describe(t, reliable)
		if err != nil {
			d.leave(ended, Cause{Reason: err.Error(), Failed: true, Status: t.status})
			return
		}
		d.ringing = ringing{described: description != nil, offered: description != nil && media == nil}
		response := d.newResponse(t, sipgo.StatusRinging, description)
		if reliable {
			sequence := 1 + rand.N(1<<30)
			response.AppendHeader(sipgo.NewHeader("Require", "100rel"))
			response.AppendHeader(sipgo.NewHeader("RSeq", fmt.Sprint(sequence)))
			d.ringing.awaited = fmt.Sprint(sequence, " ", t.request.CSeq().SeqNo, " INVITE")
			d.repeat(func() { t.respond(response) }, 64*sipgo.T1, func() {
				d.refuse(Cause{Reason: "no PRACK came for our 180", Failed: true, Status: sipgo.StatusGatewayTimeout})
			})
		}
		if t.respond(response); media != nil {
			d.negotiated(*media)
		}
		d.remindLater(response)
		putThrough()
	})
}

// remindLater repeats the 180 each minute, or a proxy would cancel the call (RFC 3261 §13.3.1.1).
func (d *Dialog) remindLater(response *sipgo.Response) {
	d.ringing.reminder.set(time.Minute, d.do, func() {
		if d.opening != nil {
			d.opening.respond(response)
			d.remindLater(response)
		}
	})
}

// Answer accepts a call that is ringing, in the name of callee.
func (d *Dialog) Answer(callee Party) {
	d.do(func() {
		answer := func() { d.answerOpening(callee.headers(d.state.Address.Addr(), d.session.Local.Trusted)) }
		switch {
		case d.opening == nil || d.observer == nil:
		case d.ringing.awaited != "":
			d.ringing.then = answer
		default:
			answer()
		}
	})
}

func (d *Dialog) receivePrack(t *transaction) {
	r := d.ringing
	if r.awaited == "" || strings.Join(strings.Fields(headerText(t.request, "RAck")), " ") != r.awaited {
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
		return
	}
	d.repeats.stop()
	d.ringing.awaited, d.ringing.then = "", nil
	if r.offered {
		t.reply(sipgo.StatusOK)
		d.takeAnswer(t.request, "PRACK")
	} else {
		d.modify(t) // it may hold a new offer
	}
	if r.then != nil && d.opening != nil {
		r.then()
	}
}
