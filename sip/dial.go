package sip

import (
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// Target is somewhere to send a request: a registered contact, or a number on a trunk.
type Target struct {
	uri    string
	routes []string
	flow   flow
	name   string
}

// RegisteredAs returns the user of the address under which a contact was registered.
func (t Target) RegisteredAs() string { return t.name }

// NewTarget is a number at an address. transport is "UDP", "TCP" or "TLS", and kind is as in [Party].
func NewTarget(number, kind, transport string, addr netip.AddrPort) Target {
	uri := sipgo.Uri{User: escapeUser(number), Host: addr.Addr().String(), Port: int(addr.Port())}
	if kind != "" {
		uri.UriParams.Add("user", escapeUser(kind))
	}
	if transport != udp {
		uri.UriParams.Add("transport", strings.ToLower(transport))
	}
	return Target{uri: uri.String(), flow: flow{Transport: transport, Source: addr, ReplyTo: addr}}
}

// Addr returns the host that requests go to.
func (t Target) Addr() netip.AddrPort { return t.flow.Source }

// Secure reports whether they go over TLS.
func (t Target) Secure() bool { return t.flow.Transport == "TLS" }

// Call is a call to make.
type Call struct {
	To    Target
	From  Party
	Local Local

	// Priority is the q735 level. It is named if it is not the lowest, or if Require holds "resource-priority".
	Priority int
	Require  []string

	// AutoAnswer asks the phone to answer by itself, in each of the forms in use.
	AutoAnswer bool

	// Session is the interval to ask for, or zero.
	Session time.Duration

	// Patience, unless zero, is how long the first response may take.
	Patience time.Duration
}

// CallObserver follows a call of ours.
type CallObserver interface {
	Observer

	// Answered is called once the callee has taken the call and its media is agreed.
	Answered(callee Party)
}

// dialling is the state of our first INVITE.
type dialling struct {
	call     Call
	observer CallObserver
	invite   *outgoing

	credentials []sipgo.Header
	reliable    map[string]uint64 // the last RSeq of each early dialog, by tag
	early       map[string]Media  // the answer of each
	updatedBy   string            // the tag of one whose answer an UPDATE has replaced
	answeredBy  []string
	cancelled   bool
}

// Dial makes a call. Whatever comes of it, observer is told in the end.
func (a *Agent) Dial(call Call, observer CallObserver) *Dialog {
	d := &Dialog{peer: a.callingPeer(call.To, call.From), observer: observer}
	d.dialling = &dialling{call: call, observer: observer, reliable: make(map[string]uint64), early: make(map[string]Media)}
	d.timer.interval = call.Session
	d.setLocal(call.Local)
	d.do(func() {
		if d.retain(); !a.register(d) {
			d.leave(ended, Cause{Reason: "shutting down", Status: sipgo.StatusServiceUnavailable})
			return
		}
		d.session.offer()
		d.sendInvite()
	})
	return d
}

func (d *Dialog) sendInvite() {
	g, s := d.dialling, &d.state
	s.Remote, s.RemoteTag, s.Target, s.Routes = "<"+g.call.To.uri+">", "", g.call.To.uri, g.call.To.routes
	headers := slices.Concat(g.call.From.headers(s.Address.Addr(), g.call.Local.Trusted), d.timerHeaders(""), g.credentials,
		[]sipgo.Header{d.contactHeader(), allowHeader(), supportedHeader(), sdpHeader()})
	if len(g.call.Require) > 0 {
		headers = append(headers, sipgo.NewHeader("Require", strings.Join(g.call.Require, ", ")))
	}
	headers = append(headers, priorityHeaders(g.call.Priority, slices.Contains(g.call.Require, "resource-priority"))...)
	if g.call.AutoAnswer {
		us := "<sip:" + s.Address.String() + ">"
		headers = append(headers, sipgo.NewHeader("Answer-Mode", "Auto"), sipgo.NewHeader("Priv-Answer-Mode", "Auto"),
			sipgo.NewHeader("Call-Info", us+";answer-after=0"), sipgo.NewHeader("Alert-Info", us+";info=alert-autoanswer"))
	}
	s.LocalSeq++
	g.invite = d.agent.transact(d.newRequest(sipgo.INVITE, s.LocalSeq, d.session.unchanged(), headers...), s.Flow, func(response *sipgo.Response) {
		d.guarded(func() { d.receiveInviteResponse(response) })
	})
	if g.call.Patience > 0 {
		d.repeats.set(g.call.Patience, d.do, func() {
			d.hangUp(Cause{Reason: "no response came", Failed: true, Status: sipgo.StatusRequestTimeout})
		})
	}
}

func priorityHeaders(level int, required bool) (headers []sipgo.Header) {
	if level < LowestPriority || required {
		headers = append(headers, sipgo.NewHeader("Resource-Priority", fmt.Sprint("q735.", level)))
	}
	if level == 0 {
		headers = append(headers, sipgo.NewHeader("Priority", "emergency"))
	}
	return headers
}

func (d *Dialog) receiveInviteResponse(response *sipgo.Response) {
	if d.phase == early {
		d.repeats.stop()
	}
	switch {
	case response.IsSuccess():
		d.receiveSuccess(response)
	case response.IsProvisional() && d.phase == early:
		d.receiveProgress(response)
	case response.IsProvisional():
		d.cancel()
	case d.phase == early && (d.lengthenSession(response) || d.answerChallenge(response) || d.insistOnSRTP(response)):
		d.sendInvite()
	default:
		reason := fmt.Sprintf("the callee refused with %d", response.StatusCode)
		if response.Source() == "" {
			reason = "the callee cannot be reached"
		}
		d.leave(ended, causeOf(response, Cause{Reason: reason, Status: response.StatusCode}))
	}
}

// insistOnSRTP serves the phones that take keys only under RTP/SAVP, which the others would refuse.
func (d *Dialog) insistOnSRTP(response *sipgo.Response) bool {
	s := &d.session
	if response.StatusCode != sipgo.StatusNotAcceptableHere || s.Local.Encryption != Offered || s.Protocol == secureProtocol {
		return false
	}
	s.Protocol = secureProtocol
	s.offer()
	return true
}

func (d *Dialog) answerChallenge(response *sipgo.Response) bool {
	g := d.dialling
	d.state.Target = g.call.To.uri // an early dialog may have changed it
	credentials := d.credentialsFor(response, g.credentials)
	if credentials != nil {
		g.credentials = append(g.credentials, credentials)
	}
	return credentials != nil
}

func (d *Dialog) receiveProgress(response *sipgo.Response) {
	const mostEarlyDialogs = 16
	g, tag := d.dialling, response.To().Params.GetOr("tag", "")
	if tag == "" || response.StatusCode == sipgo.StatusTrying {
		return
	}
	d.adopt(response)
	if sequence, err := strconv.ParseUint(headerText(response, "RSeq"), 10, 32); err == nil {
		if last, known := g.reliable[tag]; known && sequence != last+1 || !known && len(g.reliable) == mostEarlyDialogs {
			return // a repeat, or out of order
		}
		g.reliable[tag] = sequence
		d.request(sipgo.PRACK, nil, ignore, sipgo.NewHeader("RAck", fmt.Sprint(sequence, " ", response.CSeq().SeqNo, " INVITE")))
	}
	_, known := g.early[tag]
	if media, err := d.readAnswer(response); err == nil && !known && len(g.early) < mostEarlyDialogs {
		g.early[tag] = media
		d.negotiated(media)
	}
}

// receiveSuccess acknowledges every 2xx, and hangs up on those that come too late or from a second fork.
func (d *Dialog) receiveSuccess(response *sipgo.Response) {
	const mostForks = 16
	g, tag := d.dialling, response.To().Params.GetOr("tag", "")
	if len(g.answeredBy) > 0 {
		fork := &peer{agent: d.agent, key: d.key, state: d.state}
		fork.adopt(response)
		if fork.acknowledge(response); !slices.Contains(g.answeredBy, tag) && len(g.answeredBy) < mostForks {
			g.answeredBy = append(g.answeredBy, tag)
			fork.request(sipgo.BYE, nil, ignore)
		}
		return
	}
	g.answeredBy = append(g.answeredBy, tag)
	d.adopt(response)
	if d.phase != early {
		d.acknowledge(response)
		d.sendBye()
		return
	}
	d.phase = confirmed
	d.followSessionTimer(response)
	media, known := g.early[tag]
	news := !known || len(response.Body()) > 0 && tag != g.updatedBy
	if news {
		var err error
		if media, err = d.readAnswer(response); err != nil {
			d.acknowledge(response)
			d.refuseAnswer("200", err)
			return
		}
	}
	d.agree(&media)
	if d.acknowledge(response); news || len(g.early) > 1 {
		d.negotiated(media)
	}
	g.observer.Answered(partyOf(response))
}

// cancel may be sent only once the callee has responded (RFC 3261 §9.1).
func (d *Dialog) cancel() {
	g := d.dialling
	if g.cancelled || !g.invite.proceeding {
		return
	}
	g.cancelled = true
	invite := g.invite
	d.agent.transact(sibling(invite.request, sipgo.CANCEL, invite.request.To(), d.cause.headers()...), invite.siblingFlow(), ignore)
	d.repeats.set(64*sipgo.T1, d.do, invite.machine.Terminate)
}

// Ping sends an OPTIONS, and tells done, on a goroutine of the agent's, the final status: 408 if none comes.
func (a *Agent) Ping(target Target, done func(status int)) {
	p := a.callingPeer(target, Party{Number: "railbridge"})
	a.inLane(p.key.callID, func() {
		p.request(sipgo.OPTIONS, nil, func(response *sipgo.Response) { done(response.StatusCode) })
	})
}
