package sip

import (
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// receive runs on the transport's reader, in order of arrival, and only queues.
func (a *Agent) receive(message sipgo.Message) {
	if message.Via() == nil {
		return // there is nowhere to send an answer
	}
	callID := ""
	if header := message.CallID(); header != nil {
		callID = header.Value()
	}
	handle := func() {
		switch message := message.(type) {
		case *sipgo.Request:
			a.receiveRequest(message)
		case *sipgo.Response:
			if callID != "" && message.CSeq() != nil {
				a.receiveResponse(message)
			}
		}
	}
	if !a.lanes.Try(callID, func() { a.guarded(handle) }) {
		a.log.Debug("SIP message dropped: too many are waiting", "source", message.Source())
	}
}

func (a *Agent) receiveRequest(request *sipgo.Request) {
	f := noteFlow(request)
	if fault := findFault(request); fault != "" {
		if !request.IsAck() {
			a.replyStateless(request, f, sipgo.StatusBadRequest, warning(fault))
		}
		return
	}
	known := a.transactionOf(request)
	switch {
	case request.IsCancel():
		a.receiveCancel(request, f, known)
	case request.IsAck() && (known == nil || known.status == sipgo.StatusOK):
		if d := a.dialogOf(request); d != nil {
			d.guarded(func() { d.receiveAck(request, f) })
		}
	case known != nil:
		_ = known.machine.Receive(request) // a repeat, or the ACK of a refusal
	default:
		if t := a.begin(request, f); t != nil && !a.guarded(func() { a.dispatch(t) }) {
			t.reply(sipgo.StatusInternalServerError)
		}
	}
}

// findFault names what makes a request unfit for a transaction.
func findFault(request *sipgo.Request) string {
	switch {
	case request.CallID() == nil:
		return "Call-ID is missing"
	case request.From() == nil:
		return "From is missing"
	case request.To() == nil:
		return "To is missing"
	case request.CSeq() == nil:
		return "CSeq is missing"
	case strings.TrimSpace(string(request.CSeq().MethodName)) != string(request.Method):
		return "CSeq names another method"
	}
	return ""
}

func (a *Agent) dispatch(t *transaction) {
	switch required := headerValues(t.request, "Require"); {
	case required != "":
		t.reply(sipgo.StatusBadExtension, sipgo.NewHeader("Unsupported", required))
	case t.inDialog:
		d := a.dialogOf(t.request)
		if d == nil {
			t.reply(sipgo.StatusCallTransactionDoesNotExists)
		} else if !d.guarded(func() { d.receive(t) }) {
			t.reply(sipgo.StatusInternalServerError)
		}
	case t.request.IsInvite():
		a.receiveInvite(t)
	case t.request.Method == sipgo.BYE || t.request.Method == sipgo.INFO:
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
	default:
		a.answerAnywhere(t)
	}
}

// answerAnywhere answers the requests that mean the same in a dialog and outside one.
func (a *Agent) answerAnywhere(t *transaction) {
	switch {
	case t.request.Method != sipgo.OPTIONS:
		t.reply(sipgo.StatusMethodNotAllowed, allowHeader())
	case a.isClosing():
		t.reply(sipgo.StatusServiceUnavailable)
	default:
		t.reply(sipgo.StatusOK, allowHeader(), acceptHeader())
	}
}

// headerValues joins all headers of a name into one list of printable text.
func headerValues(request *sipgo.Request, name string) string {
	var values []string
	for _, header := range request.GetHeaders(name) {
		values = append(values, strings.FieldsFunc(header.Value(), func(r rune) bool { return r <= ' ' || r == ',' })...)
	}
	return strings.Join(values, ", ")
}
