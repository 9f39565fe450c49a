package sip

import (
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

var extensions = []string{"100rel", "timer", "resource-priority", "privacy", "path", "norefersub", "answermode"}

func supportedHeader() sipgo.Header {
	return sipgo.NewHeader("Supported", strings.Join(extensions, ", "))
}

func supports(message sipgo.Message, extension string) bool {
	return slices.Contains(append(headerTokens(message, "Supported"), headerTokens(message, "Require")...), extension)
}

// receive runs on the transport's reader, in order of arrival, and only queues.
func (a *Agent) receive(message sipgo.Message) { a.receiveFrom(message, entry{}) }

func (a *Agent) receiveFrom(message sipgo.Message, relay entry) {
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
			a.receiveRequest(message, relay)
		case *sipgo.Response:
			usable := callID != "" && message.CSeq() != nil && message.To() != nil
			if usable && !a.receiveResponse(message) && a.config.Cluster != nil && relay.Node == "" {
				a.passToOwner(message, flow{Transport: message.Transport(), Source: addrPortOf(message.Source())})
			}
		}
	}
	if !a.lanes.Try(callID, func() { a.guarded(handle) }) {
		a.log.Debug("SIP message dropped: too many are waiting", "source", message.Source())
	}
}

func (a *Agent) receiveRequest(request *sipgo.Request, relay entry) {
	f := noteFlow(request)
	first := a.config.Cluster != nil && relay.Node == ""
	if f.Entry = relay; first {
		f.Entry = entry{a.config.Cluster.Name(), a.publicAddr(f)}
	}
	if fault := findFault(request); fault != "" {
		if !request.IsAck() {
			a.replyStateless(request, f, sipgo.StatusBadRequest, warning(fault))
		}
		return
	}
	if !first || a.transactionOf(request) != nil || !a.passOn(request, f, passTries) {
		a.serveRequest(request, f)
	}
}

func (a *Agent) serveRequest(request *sipgo.Request, f flow) {
	known := a.transactionOf(request)
	switch {
	case request.IsCancel():
		a.receiveCancel(request, f, known)
	case request.IsAck() && (known == nil || known.status == sipgo.StatusOK):
		if d, _ := a.usagesOf(request); d != nil {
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
	switch malformed := headerText(request, malformedHeader); {
	case malformed != "":
		return "the header " + malformed[:min(len(malformed), 32)] + " is malformed"
	case request.CallID() == nil:
		return "Call-ID is missing"
	case len(request.CallID().Value()) > maxCallID:
		return "Call-ID is too long"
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
	unknown := slices.DeleteFunc(headerTokens(t.request, "Require"), func(name string) bool { return slices.Contains(extensions, name) })
	switch method := t.request.Method; {
	case len(unknown) > 0:
		t.reply(sipgo.StatusBadExtension, sipgo.NewHeader("Unsupported", strings.Join(unknown, ", ")))
	case method == sipgo.REGISTER && a.config.OnRegister != nil:
		a.receiveRegister(t)
	case t.inDialog:
		a.dispatchInDialog(t)
	case method == sipgo.INVITE:
		a.receiveInvite(t)
	case slices.Contains([]sipgo.RequestMethod{sipgo.BYE, sipgo.INFO, sipgo.UPDATE, sipgo.PRACK}, method):
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
	default:
		a.answerAnywhere(t, nil)
	}
}

func (a *Agent) dispatchInDialog(t *transaction) {
	event, _ := splitParameters(headerText(t.request, "Event"))
	switch d, s := a.usagesOf(t.request); {
	case s != nil && t.request.Method == sipgo.SUBSCRIBE && strings.EqualFold(event, conferenceEvent):
		s.receiveRefresh(t)
	case d == nil:
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
	case !d.guarded(func() { d.receive(t) }):
		t.reply(sipgo.StatusInternalServerError)
	}
}

// answerAnywhere answers the requests that mean the same in a call and outside one, where d is nil.
func (a *Agent) answerAnywhere(t *transaction, d *Dialog) {
	switch method := t.request.Method; {
	case a.isClosing():
		t.reply(sipgo.StatusServiceUnavailable)
	case method == sipgo.OPTIONS:
		t.reply(sipgo.StatusOK, allowHeader(), acceptHeader(), supportedHeader())
	case (method == sipgo.SUBSCRIBE || method == sipgo.REFER) && a.config.OnSubscribe != nil:
		a.receiveSubscribe(t, d)
	case method == sipgo.MESSAGE && a.config.OnMessage != nil:
		a.receiveMessage(t, d)
	default:
		t.reply(sipgo.StatusMethodNotAllowed, allowHeader())
	}
}
