package sip

import (
	"errors"
	"fmt"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/body"
)

func acceptHeader() sipgo.Header {
	return sipgo.NewHeader("Accept", strings.Join([]string{body.SDP, body.Multipart, body.MCPTTInfo, body.PIDF}, ", "))
}

func contentOf(message sipgo.Message) (body.Content, error) {
	return body.Read(headerText(message, "Content-Type"), headerText(message, "Content-Disposition"), message.Body())
}

// refuseBody answers a request whose body could not be read.
func (t *transaction) refuseBody(err error, accept sipgo.Header) {
	if errors.Is(err, body.ErrUnsupported) {
		t.reply(sipgo.StatusUnsupportedMediaType, accept, warning(err.Error()))
	} else {
		t.reply(sipgo.StatusBadRequest, warning(err.Error()))
	}
}

// SendKey sends one of 0-9, *, # and A-D by INFO, for a peer that takes no key events.
func (d *Dialog) SendKey(key byte) {
	d.do(func() {
		if d.phase == confirmed {
			d.request(sipgo.INFO, fmt.Appendf(nil, "Signal=%c\r\nDuration=80\r\n", key), ignore, sipgo.NewHeader("Content-Type", "application/dtmf-relay"))
		}
	})
}

// receiveInfo takes a key. An INFO with no body is a keep-alive, and a position has been noted already.
func (d *Dialog) receiveInfo(t *transaction) {
	if len(t.request.Body()) == 0 || locationOf(t.request) != nil {
		t.reply(sipgo.StatusOK)
		return
	}
	key, err := body.Key(headerText(t.request, "Content-Type"), t.request.Body())
	if err != nil {
		t.refuseBody(err, sipgo.NewHeader("Accept", "application/dtmf-relay, application/dtmf"))
		return
	}
	t.reply(sipgo.StatusOK)
	if d.phase == confirmed {
		d.observer.Pressed(key)
	}
}
