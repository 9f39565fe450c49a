package sip

import (
	"errors"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/body"
)

func acceptHeader() sipgo.Header {
	return sipgo.NewHeader("Accept", strings.Join([]string{body.SDP, body.Multipart, body.MCPTTInfo}, ", "))
}

func contentOf(request *sipgo.Request) (body.Content, error) {
	return body.Read(headerText(request, "Content-Type"), headerText(request, "Content-Disposition"), request.Body())
}

func headerText(request *sipgo.Request, name string) string {
	if header := request.GetHeader(name); header != nil {
		return header.Value()
	}
	return ""
}

// refuseBody answers a request whose body could not be read.
func (t *transaction) refuseBody(err error, accept sipgo.Header) {
	if errors.Is(err, body.ErrUnsupported) {
		t.reply(sipgo.StatusUnsupportedMediaType, accept, warning(err.Error()))
	} else {
		t.reply(sipgo.StatusBadRequest, warning(err.Error()))
	}
}

// receiveInfo takes a key. An INFO with no body is a keep-alive.
func (d *Dialog) receiveInfo(t *transaction) {
	if len(t.request.Body()) == 0 {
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
