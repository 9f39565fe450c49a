package sip

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/auth"
)

type dialogKey struct{ callID, localTag string }

func dialogKeyOf(request *sipgo.Request) dialogKey {
	return dialogKey{request.CallID().Value(), request.To().Params.GetOr("tag", "")}
}

// dialogState is the dialog of RFC 3261 §12, in plain values.
type dialogState struct {
	Local     string         `json:"Local"`  // our From, with its tag
	Remote    string         `json:"Remote"` // our To, with its tag
	RemoteTag string         `json:"RemoteTag"`
	LocalSeq  uint32         `json:"LocalSeq"`
	RemoteSeq uint32         `json:"RemoteSeq"`
	Address   netip.AddrPort `json:"Address"` // ours, as the peer is told
	Contact   string         `json:"Contact"`
	Target    string         `json:"Target"`
	Routes    []string       `json:"Routes"`
	Flow      flow           `json:"Flow"`
	SIPS      bool           `json:"SIPS,omitempty"` // it began with a sips: URI
}

// peer is the far end of a dialog, which a call and subscriptions may share. It belongs to its lane.
type peer struct {
	agent *Agent
	key   dialogKey
	state dialogState
	users int // calls and subscriptions, which keep its connection open

	username, password string // for its challenges

	requests   uint32   // that we have sent, not counting pings
	unanswered []uint32 // the CSeq numbers of those without a final response, oldest first
}

// answeringPeer is the sender of a request that begins a dialog. number is ours in it.
func (a *Agent) answeringPeer(t *transaction, number string) *peer {
	request := t.request
	p := &peer{agent: a, key: dialogKeyOf(request), state: dialogState{
		Local: request.To().Value(), Remote: request.From().Value(), RemoteTag: request.From().Params.GetOr("tag", ""),
		RemoteSeq: request.CSeq().SeqNo, Target: request.From().Address.String(), Routes: headerValues(request, "Record-Route"), Flow: t.flow.lasting(),
	}}
	p.refreshTarget(request)
	p.state.SIPS = request.Recipient.IsEncrypted() || isSIPS(cmp.Or(headerText(request, "Record-Route"), p.state.Target))
	p.setContact(number)
	return p
}

// callingPeer is the target of a request of ours that begins a dialog, or stands alone.
func (a *Agent) callingPeer(target Target, from Party) *peer {
	p := &peer{agent: a, key: dialogKey{newToken() + newToken(), newToken()}, state: dialogState{
		Remote: "<" + target.uri + ">", Target: target.uri, Routes: target.routes, Flow: target.flow,
		SIPS: isSIPS(target.uri) || isSIPS(cmp.Or(target.routes...)),
	}}
	shown := from.shown()
	p.setContact(shown.Number)
	p.state.Local = shown.address(p.state.Address.Addr()) + ";tag=" + p.key.localTag
	return p
}

func isSIPS(address string) bool {
	uri, _ := uriInAddress(address)
	return uri.IsEncrypted()
}

// setContact meets SIPS with SIPS (RFC 3261 §8.1.1.8, §12.1.1), or the peer may end the call as insecure.
func (p *peer) setContact(user string) {
	s := &p.state
	s.Address = p.agent.publicAddr(s.Flow)
	contact := sipgo.Uri{User: escapeUser(user), Host: s.Address.Addr().String(), Port: int(s.Address.Port())}
	if s.SIPS && s.Flow.Transport == "TLS" {
		contact.Scheme = "sips"
	} else if s.Flow.isStream() {
		contact.UriParams.Add("transport", strings.ToLower(s.Flow.Transport))
	}
	s.Contact = "<" + contact.String() + ">"
}

func (p *peer) contactHeader() sipgo.Header { return sipgo.NewHeader("Contact", p.state.Contact) }

// adopt takes the dialog that a response to our first request offers.
func (p *peer) adopt(response *sipgo.Response) {
	s := &p.state
	tag := response.To().Params.GetOr("tag", "")
	if tag != s.RemoteTag {
		s.RemoteSeq = 0 // each fork counts for itself
	}
	s.Remote, s.RemoteTag, s.Routes = response.To().Value(), tag, headerValues(response, "Record-Route")
	slices.Reverse(s.Routes)
	p.refreshTarget(response)
}

func (p *peer) refreshTarget(message interface{ Contact() *sipgo.ContactHeader }) {
	if contact := message.Contact(); contact != nil && !contact.Address.Wildcard {
		p.state.Target = contact.Address.String()
	}
}

// inOrder answers a request that has been overtaken, and else follows its flow.
func (p *peer) inOrder(t *transaction) bool {
	sequence := t.request.CSeq().SeqNo
	if sequence <= p.state.RemoteSeq && p.state.RemoteSeq != 0 {
		t.reply(sipgo.StatusInternalServerError, warning("CSeq is out of order"))
		return false
	}
	p.state.RemoteSeq = sequence
	p.follow(t.flow)
	return true
}

func (p *peer) follow(f flow) {
	if f = f.lasting(); p.users > 0 && f != p.state.Flow {
		p.agent.moveUser(p.state.Flow, f)
	}
	p.state.Flow = f
}

func (p *peer) retain() {
	if p.users++; p.users == 1 {
		p.agent.moveUser(flow{}, p.state.Flow)
	}
}

func (p *peer) release() {
	if p.users--; p.users == 0 {
		p.agent.moveUser(p.state.Flow, flow{})
	}
}

// request sends the dialog's next request, and hands its final response to done. It answers one challenge.
func (p *peer) request(method sipgo.RequestMethod, body []byte, done func(*sipgo.Response), headers ...sipgo.Header) *outgoing {
	p.requests++
	p.state.LocalSeq++
	sequence := p.state.LocalSeq
	p.unanswered = append(p.unanswered, sequence)
	var o *outgoing
	var patience alarm
	o = p.agent.transact(p.newRequest(method, sequence, body, headers...), p.state.Flow, func(response *sipgo.Response) {
		if response.IsProvisional() {
			if patience.timer == nil { // the machine no longer times a re-INVITE out
				patience.set(64*sipgo.T1, func(work func()) { p.agent.inLane(p.key.callID, work) }, o.machine.Terminate)
			}
			return
		}
		patience.stop()
		p.unanswered = slices.DeleteFunc(p.unanswered, func(other uint32) bool { return other == sequence })
		if credentials := p.credentialsFor(response, headers); credentials != nil {
			p.request(method, body, done, append(slices.Clip(headers), credentials)...)
		} else {
			done(response)
		}
	})
	return o
}

// credentialsFor returns the header that answers a challenge, unless one of its kind has been tried.
func (p *peer) credentialsFor(response *sipgo.Response, tried []sipgo.Header) sipgo.Header {
	challenge, answer := "WWW-Authenticate", "Authorization"
	if response.StatusCode == sipgo.StatusProxyAuthRequired {
		challenge, answer = "Proxy-Authenticate", "Proxy-Authorization"
	} else if response.StatusCode != sipgo.StatusUnauthorized {
		return nil
	}
	credentials := auth.Answer(headerValues(response, challenge), string(response.CSeq().MethodName), p.state.Target, p.username, p.password)
	if p.password == "" || credentials == "" || slices.ContainsFunc(tried, func(h sipgo.Header) bool { return h.Name() == answer }) {
		return nil
	}
	return sipgo.NewHeader(answer, credentials)
}

func ignore(*sipgo.Response) {}

// acknowledge answers a 2xx to an INVITE of ours.
func (p *peer) acknowledge(response *sipgo.Response) {
	p.agent.sendOnce(p.newRequest(sipgo.ACK, response.CSeq().SeqNo, nil), p.state.Flow)
}

func (p *peer) newRequest(method sipgo.RequestMethod, sequence uint32, body []byte, headers ...sipgo.Header) *sipgo.Request {
	return p.newRequestOn(sipgo.RFC3261BranchMagicCookie+newToken(), method, sequence, body, headers...)
}

func (p *peer) newRequestOn(branch string, method sipgo.RequestMethod, sequence uint32, body []byte, headers ...sipgo.Header) *sipgo.Request {
	s := &p.state
	var target sipgo.Uri
	_ = sipgo.ParseUri(s.Target, &target) // it was printed from a parsed URI
	request := sipgo.NewRequest(method, target)

	via := &sipgo.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: s.Flow.Transport, Host: s.Address.Addr().String(), Port: int(s.Address.Port()),
	}
	via.Params.Add("branch", branch)
	via.Params.Add("rport", "")
	request.AppendHeader(via)
	for _, route := range s.Routes {
		request.AppendHeader(sipgo.NewHeader("Route", route))
	}
	callID := sipgo.CallIDHeader(p.key.callID)
	for _, header := range append([]sipgo.Header{
		sipgo.NewHeader("Max-Forwards", "70"), sipgo.NewHeader("From", s.Local), sipgo.NewHeader("To", s.Remote),
		&callID, &sipgo.CSeqHeader{SeqNo: sequence, MethodName: method},
	}, headers...) {
		request.AppendHeader(header)
	}
	request.SetBody(body)

	nextHop := target
	if route := request.Route(); route != nil {
		nextHop = route.Address
	}
	request.SetTransport(s.Flow.Transport)
	request.SetDestination(s.Flow.destination(nextHop).String())
	return request
}

// isGone reports whether a response to a request within a dialog means that the dialog is no more.
func isGone(response *sipgo.Response) bool {
	return response.StatusCode == sipgo.StatusRequestTimeout || response.StatusCode == sipgo.StatusCallTransactionDoesNotExists || isUnsent(response)
}

// isUnsent tells the 503 that stands for a failed connection from a peer's own.
func isUnsent(response *sipgo.Response) bool {
	return response.StatusCode == sipgo.StatusServiceUnavailable && response.Source() == ""
}

func headerValues(message sipgo.Message, name string) (values []string) {
	for _, header := range message.GetHeaders(name) {
		values = append(values, header.Value())
	}
	return values
}

// alarm is a timer whose work runs in a lane, and does not run once it has been stopped or set anew.
type alarm struct{ timer *time.Timer }

func (a *alarm) set(delay time.Duration, inLane func(func()), work func()) {
	a.stop()
	var timer *time.Timer
	timer = time.AfterFunc(delay, func() {
		inLane(func() {
			if a.timer == timer {
				work()
			}
		})
	})
	a.timer = timer
}

func (a *alarm) stop() {
	if a.timer != nil {
		a.timer.Stop()
		a.timer = nil
	}
}
