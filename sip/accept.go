package sip

import (
	"errors"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/body"
)

// acceptance is a 200 to an INVITE, repeated until its ACK (RFC 3261 §13.3.1.4).
type acceptance struct {
	invite   *transaction
	response *sipgo.Response
	offered  bool // the 200 holds an offer, and the ACK owes the answer
	giveUp   time.Time
	timer    *time.Timer
}

// answer gives an INVITE or re-INVITE its final response. A refusal leaves the session as it was.
func (d *Dialog) answer(t *transaction) (refusal error) {
	content, err := contentOf(t.request)
	if err != nil {
		t.refuseBody(err, acceptHeader())
		return err
	}
	offer := content.SDP
	var description []byte
	var media Media
	if offer == nil {
		description = d.session.offer()
	} else if description, media, err = d.session.answer(offer, t.flow.Source.Addr()); err != nil {
		t.reply(sipgo.StatusNotAcceptableHere, warning(err.Error()))
		return err
	}
	response := newResponse(t.request, sipgo.StatusOK,
		sipgo.NewHeader("Contact", d.state.Contact), allowHeader(), sipgo.NewHeader("Content-Type", body.SDP))
	response.SetBody(description)
	t.respond(response)

	d.phase, d.opening = confirmed, nil
	d.unacked = &acceptance{invite: t, response: response, offered: offer == nil, giveUp: time.Now().Add(64 * sipgo.T1)}
	d.repeatAfter(sipgo.T1)
	if offer != nil {
		d.negotiated(media)
	}
	return nil
}

func (d *Dialog) repeatAfter(interval time.Duration) {
	pending := d.unacked
	pending.timer = d.after(min(interval, time.Until(pending.giveUp)), func() {
		switch {
		case d.unacked != pending:
		case time.Now().Before(pending.giveUp):
			_ = pending.invite.machine.Respond(pending.response)
			d.repeatAfter(min(2*interval, sipgo.T2))
		default:
			d.abort(Cause{Reason: "no ACK came for our 200", Failed: true})
		}
	})
}

func (d *Dialog) after(delay time.Duration, work func()) *time.Timer {
	return time.AfterFunc(delay, func() { d.do(work) })
}

func (d *Dialog) stopRepeating() {
	if d.unacked != nil {
		d.unacked.timer.Stop()
		d.unacked = nil
	}
}

func (d *Dialog) receiveAck(ack *sipgo.Request, f flow) {
	pending := d.unacked
	if pending == nil || ack.CSeq().SeqNo != pending.invite.request.CSeq().SeqNo {
		return
	}
	d.stopRepeating()
	d.state.Flow = f
	switch {
	case d.phase == leaving:
		d.sendBye()
	case pending.offered:
		media, err := d.readAnswer(ack, pending.invite.flow)
		if err != nil {
			d.hangUp(Cause{Reason: "unusable answer in the ACK: " + err.Error(), Failed: true})
			return
		}
		d.negotiated(media)
	}
}

func (d *Dialog) readAnswer(ack *sipgo.Request, f flow) (Media, error) {
	answer, err := contentOf(ack)
	if err != nil {
		return Media{}, err
	}
	if answer.SDP == nil {
		return Media{}, errors.New("it has no SDP")
	}
	return d.session.readAnswer(answer.SDP, f.Source.Addr())
}

func (d *Dialog) negotiated(media Media) {
	d.stopProbing()
	if !media.Sends || !media.Listens {
		d.probeLater()
	}
	d.observer.Negotiated(media)
}
