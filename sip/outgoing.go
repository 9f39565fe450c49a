package sip

import (
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

type outgoingKey struct {
	callID, branch string
	method         sipgo.RequestMethod
}

func outgoingKeyOf(message sipgo.Message) outgoingKey {
	return outgoingKey{message.CallID().Value(), message.Via().Params.GetOr("branch", ""), message.CSeq().MethodName}
}

// outgoing is a request of ours that awaits its responses. sipgo's machine
// repeats it and times it out. The final responses are not handed to the
// machine, which would block the lane for seconds on a repeated one.
type outgoing struct {
	request *sipgo.Request
	flow    flow
	machine *sipgo.ClientTx
	handle  func(*sipgo.Response)

	proceeding, finished bool
}

// transact sends a request, and calls handle in its lane: for each provisional
// response, for the final one, and for every further 2xx to an INVITE. If none
// comes it makes up a 408, and if there is no way to send, a 503.
func (a *Agent) transact(request *sipgo.Request, f flow, handle func(*sipgo.Response)) *outgoing {
	o := &outgoing{request: request, flow: f, handle: handle}
	key := outgoingKeyOf(request)
	giveUp := func(status int) {
		a.inLane(key.callID, func() {
			if !o.finished {
				a.finish(o, newResponse(request, status))
			}
		})
	}
	a.connect(request, f, func(conn sipgo.Connection, err error) {
		if err != nil {
			giveUp(sipgo.StatusServiceUnavailable)
			return
		}
		o.machine = sipgo.NewClientTx(key.branch, request, conn, discard)
		o.machine.OnTerminate(func(string, error) { giveUp(sipgo.StatusRequestTimeout) })
		a.mu.Lock()
		a.outgoing[key] = o
		a.mu.Unlock()
		if o.machine.Init() != nil {
			giveUp(sipgo.StatusServiceUnavailable)
		}
	})
	return o
}

// receiveResponse reports whether it was ours.
func (a *Agent) receiveResponse(response *sipgo.Response) bool {
	if a.receivePingResponse(response) {
		return true
	}
	a.mu.Lock()
	o := a.outgoing[outgoingKeyOf(response)]
	a.mu.Unlock()
	switch {
	case o == nil:
		return response.IsSuccess() && response.CSeq().MethodName == sipgo.INVITE && a.noteStray(response)
	case o.finished && response.IsProvisional():
	case response.IsProvisional():
		o.proceed(response)
		o.handle(response)
	case o.request.IsInvite() && !response.IsSuccess():
		ack := sibling(o.request, sipgo.ACK, response.To())
		a.sendOnce(ack, o.siblingFlow())
		if !o.finished {
			a.finish(o, response)
		}
	case !o.finished:
		a.finish(o, response)
	case o.request.IsInvite():
		o.handle(response)
	}
	return true
}

// proceed stops an INVITE's repeats.
func (o *outgoing) proceed(response *sipgo.Response) {
	if o.proceeding || !o.request.IsInvite() {
		return
	}
	o.proceeding = true
	go func() {
		select {
		case <-o.machine.Responses():
		case <-o.machine.Done():
		}
	}()
	o.machine.Receive(response)
}

func (a *Agent) finish(o *outgoing, response *sipgo.Response) {
	o.finished = true
	if o.machine != nil {
		o.machine.Terminate()
	}
	forget := func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.outgoing, outgoingKeyOf(o.request))
	}
	if o.request.IsInvite() {
		time.AfterFunc(64*sipgo.T1, forget) // each repeat of its response needs an ACK
	} else {
		forget()
	}
	o.handle(response)
}

func (a *Agent) sendOnce(request *sipgo.Request, f flow) {
	a.connect(request, f, func(conn sipgo.Connection, err error) {
		if err == nil {
			writeOnce(conn, request)
		}
	})
}

// siblingFlow is the way that the request really took, which for a large one may not be its dialog's.
func (o *outgoing) siblingFlow() flow {
	if transport := o.request.Transport(); transport != o.flow.Transport {
		return flow{Transport: transport, Source: addrPortOf(o.request.Destination())}
	}
	return o.flow
}

// sibling makes the CANCEL, or the ACK of a refusal, that belongs to an INVITE's transaction.
func sibling(invite *sipgo.Request, method sipgo.RequestMethod, to sipgo.Header, headers ...sipgo.Header) *sipgo.Request {
	request := sipgo.NewRequest(method, invite.Recipient)
	for _, name := range []string{"Via", "Route", "Max-Forwards", "From", "Call-ID"} {
		sipgo.CopyHeaders(name, invite, request)
	}
	for _, header := range append(headers, sipgo.HeaderClone(to), &sipgo.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: method}) {
		request.AppendHeader(header)
	}
	request.SetBody(nil)
	request.SetTransport(invite.Transport())
	request.SetDestination(invite.Destination())
	return request
}
