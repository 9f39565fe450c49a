package sip

import (
	"errors"
	"net/netip"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/body"
)

// acceptance is a 200 to an INVITE, repeated until its ACK (RFC 3261 §13.3.1.4).
type acceptance struct {
	sequence uint32
	offered  bool // the 200 holds an offer, and the ACK owes the answer
}

// describe returns our answer to a request's offer, with what it agrees. If
// there is no offer it returns one of ours, if it may. With an error, the
// request has been refused and the session is as it was.
func (d *Dialog) describe(t *transaction, mayOffer bool) (description []byte, agreed *Media, err error) {
	content, err := contentOf(t.request)
	switch {
	case err != nil:
		t.refuseBody(err, acceptHeader())
		return nil, nil, err
	case content.SDP == nil && mayOffer:
		return d.session.offer(), nil, nil
	case content.SDP == nil:
		return nil, nil, nil
	}
	var media Media
	if err = d.checkHold(content.SDP, t.flow.Source.Addr()); err == nil {
		description, media, err = d.session.answer(content.SDP, t.flow.Source.Addr())
	}
	if err != nil {
		t.reply(sipgo.StatusNotAcceptableHere, warning(err.Error()))
		return nil, nil, err
	}
	return description, &media, nil
}

func (d *Dialog) checkHold(offer []byte, author netip.Addr) error {
	if d.phase == confirmed && !d.held {
		if _, _, a, err := d.session.read(offer, author); err == nil && !a.Listens {
			return d.observer.MayHold()
		}
	}
	return nil
}

func (d *Dialog) newResponse(t *transaction, status int, description []byte, headers ...sipgo.Header) *sipgo.Response {
	response := newResponse(t.request, status, append(headers, d.contactHeader(), allowHeader(), supportedHeader())...)
	if description != nil {
		response.AppendHeader(sdpHeader())
		response.SetBody(description)
	}
	return response
}

func sdpHeader() sipgo.Header { return sipgo.NewHeader("Content-Type", body.SDP) }

func (d *Dialog) answerOpening(headers []sipgo.Header) {
	switch t := d.opening; {
	case d.ringing.offered:
		d.confirm(t, nil, d.media, headers)
	case d.ringing.described:
		d.confirm(t, d.session.unchanged(), d.media, headers)
	default:
		if refusal := d.answer(t, headers); refusal != nil {
			d.leave(ended, Cause{Reason: refusal.Error(), Failed: true, Status: t.status})
		}
	}
}

// answer gives an INVITE or re-INVITE its final response.
func (d *Dialog) answer(t *transaction, headers []sipgo.Header) (refusal error) {
	description, media, err := d.describe(t, true)
	if err != nil {
		return err
	}
	if d.confirm(t, description, media, headers); media != nil {
		d.negotiated(*media)
	}
	return nil
}

// confirm has no agreed media if the description is an offer.
func (d *Dialog) confirm(t *transaction, description []byte, agreed *Media, headers []sipgo.Header) {
	d.phase, d.opening = confirmed, nil
	d.moving = false // this 200 says where we are, and its repeats displace the retry of a move
	response := d.newResponse(t, sipgo.StatusOK, description, append(headers, d.acceptSessionTimer(t.request)...)...)
	d.agree(agreed)
	t.respond(response)
	d.unacked = &acceptance{t.request.CSeq().SeqNo, agreed == nil}
	d.repeat(func() { _ = t.machine.Respond(response) }, sipgo.T2, func() {
		d.abort(Cause{Reason: "no ACK came for our 200", Failed: true, Q850: q850Timer})
	})
}

// repeat sends after T1 and then at doubling intervals up to longest, until it is stopped or gives up.
func (d *Dialog) repeat(send func(), longest time.Duration, giveUp func()) {
	end := time.Now().Add(64 * sipgo.T1)
	var wait func(time.Duration)
	wait = func(interval time.Duration) {
		d.repeats.set(min(interval, time.Until(end)), d.do, func() {
			if !time.Now().Before(end) {
				giveUp()
				return
			}
			send()
			wait(min(2*interval, longest))
		})
	}
	wait(sipgo.T1)
}

func (d *Dialog) receiveAck(ack *sipgo.Request, f flow) {
	pending := d.unacked
	if pending == nil || ack.CSeq().SeqNo != pending.sequence {
		return
	}
	d.repeats.stop()
	d.unacked = nil
	d.follow(f)
	switch {
	case d.phase == leaving:
		d.sendBye()
	case pending.offered:
		d.takeAnswer(ack, "ACK")
	}
}

// takeAnswer reads the answer to our offer from a message, and ends the call if it is unusable.
func (d *Dialog) takeAnswer(message sipgo.Message, name string) {
	if media, err := d.readAnswer(message); err != nil {
		d.refuseAnswer(name, err)
	} else {
		d.negotiated(media)
	}
}

func (d *Dialog) refuseAnswer(name string, err error) {
	d.hangUp(Cause{Reason: "unusable answer in the " + name + ": " + err.Error(), Failed: true, Status: sipgo.StatusNotAcceptableHere})
}

func (d *Dialog) readAnswer(message sipgo.Message) (Media, error) {
	answer, err := contentOf(message)
	if err != nil {
		return Media{}, err
	}
	if answer.SDP == nil {
		return Media{}, errors.New("it has no SDP")
	}
	return d.session.readAnswer(answer.SDP, d.state.Flow.Source.Addr())
}
