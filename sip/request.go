package sip

import (
	"context"
	"net/netip"

	sipgo "github.com/emiago/sipgo/sip"
)

// request sends a request within the dialog, and hands its final status to done, in the lane.
func (d *Dialog) request(method sipgo.RequestMethod, done func(status int)) {
	request := d.newRequest(method)
	send := func(conn sipgo.Connection, err error) {
		if err != nil {
			done(sipgo.StatusRequestTimeout)
			return
		}
		d.agent.transact(request, conn, func(status int) { d.do(func() { done(status) }) })
	}
	f := d.state.Flow
	conn, err := d.agent.transport.GetConnection(f.Transport, f.Source.String())
	if err == nil || f.Transport == "UDP" {
		send(conn, err)
		return
	}
	go func() { // the peer has closed its connection, and a new one may take a while
		ctx, cancel := context.WithTimeout(context.Background(), writeTimeout)
		defer cancel()
		conn, err := d.agent.transport.ClientRequestConnection(ctx, request)
		d.do(func() { send(conn, err) })
	}()
}

func (d *Dialog) newRequest(method sipgo.RequestMethod) *sipgo.Request {
	s := &d.state
	s.LocalSeq++
	var target sipgo.Uri
	_ = sipgo.ParseUri(s.Target, &target) // it was printed from a parsed URI
	request := sipgo.NewRequest(method, target)

	via := &sipgo.ViaHeader{
		ProtocolName: "SIP", ProtocolVersion: "2.0", Transport: s.Flow.Transport,
		Host: d.invite.Local.String(), Port: int(d.agent.addr.Port()),
	}
	via.Params.Add("branch", sipgo.RFC3261BranchMagicCookie+newToken())
	via.Params.Add("rport", "")
	request.AppendHeader(via)
	for _, route := range s.Routes {
		request.AppendHeader(sipgo.NewHeader("Route", route))
	}
	callID := sipgo.CallIDHeader(d.key.callID)
	request.AppendHeader(sipgo.NewHeader("Max-Forwards", "70"))
	request.AppendHeader(sipgo.NewHeader("From", s.Local))
	request.AppendHeader(sipgo.NewHeader("To", s.Remote))
	request.AppendHeader(&callID)
	request.AppendHeader(&sipgo.CSeqHeader{SeqNo: s.LocalSeq, MethodName: method})
	request.SetBody(nil)

	nextHop := target
	if route := request.Route(); route != nil {
		nextHop = route.Address
	}
	request.SetTransport(s.Flow.Transport)
	request.SetDestination(s.Flow.destination(hostPort(nextHop.Host, nextHop.Port)).String())
	return request
}

// destination believes a Contact or Route only about the port on the host that
// has been talking to us. Any other host is behind NAT, or is somebody else.
func (f flow) destination(nextHop netip.AddrPort) netip.AddrPort {
	if nextHop.Addr() == f.Source.Addr() && (f.Transport != "UDP" || !f.Translated) {
		return nextHop
	}
	return f.ReplyTo
}
