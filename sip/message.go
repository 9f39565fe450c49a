package sip

import (
	"cmp"
	"errors"
	"fmt"
	"mime"
	"strings"
	"time"
	"unicode/utf8"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/body"
	"github.com/railbridge/railbridge/sip/internal/cpim"
)

const plainText = "text/plain;charset=UTF-8"

// Instant is the content of a MESSAGE (RFC 3428): a text, or a receipt for one (RFC 5438).
type Instant struct {
	Text string `json:"Text"`

	// ID names a text, or the text that a receipt is for. A text that has one travels in CPIM, and may ask for receipts.
	ID           string    `json:"ID"`
	Time         time.Time `json:"Time"`
	AsksDelivery bool      `json:"AsksDelivery"`
	AsksDisplay  bool      `json:"AsksDisplay"`

	Receipt   bool   `json:"Receipt"`
	Delivered bool   `json:"Delivered"`
	Displayed bool   `json:"Displayed"` // a receipt with neither reports a failure
	Recipient string `json:"Recipient"` // the URI of whom a receipt speaks of, if not its sender
}

// Message is a MESSAGE that awaits a decision. One with only a position has no text and is no receipt.
type Message struct {
	Request
	Instant

	// Within is the call in whose dialog it came, or nil.
	Within *Dialog
}

// Accept answers with 200. It may be called only from within the handler.
func (m *Message) Accept() { m.transaction.reply(sipgo.StatusOK) }

func (a *Agent) receiveMessage(t *transaction, within *Dialog) {
	content, err := body.ReadMessage(headerText(t.request, "Content-Type"), t.request.Body())
	m := &Message{Request: a.requestOf(t), Within: within}
	if err == nil && content.Message != nil {
		m.Instant, err = readInstant(content.MessageType, content.Message)
	}
	if err != nil {
		t.refuseBody(err, sipgo.NewHeader("Accept", strings.Join([]string{"text/plain", cpim.Type, cpim.ReceiptType, body.PIDF, body.Multipart}, ", ")))
		return
	}
	a.config.OnMessage(m)
}

func readInstant(contentType string, content []byte) (in Instant, err error) {
	kind, parameters, _ := mime.ParseMediaType(contentType)
	if kind == cpim.Type {
		e, err := cpim.Parse(content)
		if err != nil {
			return in, err
		}
		in = Instant{ID: e.ID, Time: e.Time, AsksDelivery: e.AsksDelivery, AsksDisplay: e.AsksDisplay}
		kind, parameters, _ = mime.ParseMediaType(cmp.Or(e.ContentType, plainText))
		content = e.Content
	}
	switch {
	case kind == cpim.ReceiptType:
		r, err := cpim.ParseReceipt(content)
		return Instant{
			ID: r.MessageID, Receipt: true,
			Delivered: r.Delivery != nil && r.Delivery.Delivered != nil, Displayed: r.Display != nil && r.Display.Displayed != nil,
		}, err
	case kind != "text/plain":
		return in, fmt.Errorf("%w %.80s", body.ErrUnsupported, kind)
	case strings.EqualFold(parameters["charset"], "iso-8859-1"):
		letters := make([]rune, len(content))
		for i, code := range content {
			letters[i] = rune(code)
		}
		in.Text = string(letters)
	case !utf8.Valid(content):
		return in, errors.New("the text is not UTF-8")
	default:
		in.Text = string(content)
	}
	return in, nil
}

// SendMessage tells done, on a goroutine of the agent's, the final status: 408 if none comes.
// A phone that refuses a text in CPIM gets it again as plain text. priority is the q735 level.
func (a *Agent) SendMessage(to Target, from Party, in Instant, priority int, done func(status int)) {
	p := a.callingPeer(to, from)
	send := func(contentType string, content []byte, done func(*sipgo.Response)) {
		p.request(sipgo.MESSAGE, content, done, append(priorityHeaders(priority, false), sipgo.NewHeader("Content-Type", contentType))...)
	}
	finish := func(response *sipgo.Response) { done(response.StatusCode) }
	e := cpim.Envelope{
		From: from.shown().address(p.state.Address.Addr()), To: p.state.Remote, ID: escapeUser(in.ID), Time: in.Time,
		AsksDelivery: in.AsksDelivery, AsksDisplay: in.AsksDisplay, ContentType: plainText, Content: []byte(in.Text),
	}
	a.inLane(p.key.callID, func() {
		switch {
		case in.Receipt:
			e.ID, e.Time, e.ContentType, e.Content = newToken(), time.Now(), cpim.ReceiptType, receiptOf(in).Bytes()
			send(cpim.Type, e.Bytes(), finish)
		case in.ID == "":
			send(plainText, e.Content, finish)
		default:
			send(cpim.Type, e.Bytes(), func(response *sipgo.Response) {
				if code := response.StatusCode; code == sipgo.StatusUnsupportedMediaType || code == sipgo.StatusNotAcceptableHere || code == sipgo.StatusNotAcceptable {
					send(plainText, e.Content, finish)
				} else {
					finish(response)
				}
			})
		}
	})
}

func receiptOf(in Instant) cpim.Receipt {
	r := cpim.Receipt{MessageID: in.ID, Time: in.Time.UTC().Format(time.RFC3339), Recipient: in.Recipient, Original: in.Recipient}
	if in.Displayed {
		r.Display = &cpim.Display{Displayed: new(struct{})}
	} else {
		r.Delivery = &cpim.Delivery{Delivered: new(struct{})}
	}
	return r
}
