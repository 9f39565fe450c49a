// Package testphone is a scriptable SIP phone for tests and benchmarks. It
// writes its messages as text and shares no code with the bridge's own SIP and media.
package testphone

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// patience is how long a response may take.
const patience = 10 * time.Second

// Request is a request to send. Empty fields are filled in as the dialog needs them.
type Request struct {
	Method, Number    string
	URI               string // in place of the number's
	Body, ContentType string
	Headers           []string
	CSeq              int
	Branch            string
}

// Received is a message from the bridge.
type Received struct {
	At time.Time
	sipgo.Message
}

// Signaller is the SIP side of one call. Set its exported fields before the first request.
type Signaller struct {
	User, Password string
	Algorithm      string // of the challenge to answer; the first by default
	Contact        string
	Fork           string // is added to the tag of responses

	// OnRequest, if set, is given each request of the bridge, on a goroutine of its own.
	OnRequest func(Received)

	local, bridge netip.AddrPort
	transport     string
	write         func([]byte)

	callID, tag, number string
	cseq                int

	mu        sync.Mutex
	remoteTag string
	received  []Received
	changed   chan struct{}
	deaf      bool
}

func newSignaller(transport string, local net.Addr, bridge netip.AddrPort, write func([]byte)) *Signaller {
	return &Signaller{
		User: "guest", local: netip.MustParseAddrPort(local.String()), bridge: bridge, transport: transport, write: write,
		callID: rand.Text(), tag: rand.Text(), changed: make(chan struct{}),
	}
}

// OverUDP signals on conn until it is closed.
func OverUDP(conn net.PacketConn, bridge netip.AddrPort) *Signaller {
	var peer atomic.Pointer[net.Addr] // it talks to whoever last sent it a request, which in a cluster may be any node
	peer.Store(new(net.Addr(net.UDPAddrFromAddrPort(bridge))))
	s := newSignaller("UDP", conn.LocalAddr(), bridge, func(data []byte) { _, _ = conn.WriteTo(data, *peer.Load()) })
	go readEach(conn, func(data []byte, from net.Addr) {
		if message, err := sipgo.ParseMessage(data); err == nil {
			if _, isRequest := message.(*sipgo.Request); isRequest {
				peer.Store(&from)
			}
			s.receive(message)
		}
	})
	return s
}

// OverTCP signals on conn until it is closed.
func OverTCP(conn net.Conn) *Signaller {
	s := newSignaller("TCP", conn.LocalAddr(), netip.MustParseAddrPort(conn.RemoteAddr().String()), func(data []byte) { _, _ = conn.Write(data) })
	go func() {
		stream, buf := sipgo.NewParser().NewSIPStream(), make([]byte, 1<<14)
		for n, err := conn.Read(buf); err == nil; n, err = conn.Read(buf) {
			_ = stream.ParseSIPStream(buf[:n], s.receive)
		}
	}()
	return s
}

func readEach(conn net.PacketConn, handle func(data []byte, from net.Addr)) {
	buf := make([]byte, 1<<14)
	for n, from, err := conn.ReadFrom(buf); err == nil; n, from, err = conn.ReadFrom(buf) {
		handle(slices.Clone(buf[:n]), from)
	}
}

// IgnoreRequests stops the 200 that every request of the bridge but INVITE otherwise gets.
func (s *Signaller) IgnoreRequests() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deaf = true
}

func (s *Signaller) receive(message sipgo.Message) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if request, ok := message.(*sipgo.Request); ok && !s.deaf && !request.IsInvite() && !request.IsAck() {
		s.write([]byte(sipgo.NewResponseFromRequest(request, 200, "OK", nil).String()))
	}
	if response, ok := message.(*sipgo.Response); ok && response.StatusCode > 100 && response.StatusCode < 300 && response.CSeq().MethodName == sipgo.INVITE {
		s.remoteTag = ";tag=" + response.To().Params.GetOr("tag", "")
	}
	s.received = append(s.received, Received{time.Now(), message})
	if _, isRequest := message.(*sipgo.Request); isRequest && s.OnRequest != nil {
		go s.OnRequest(s.received[len(s.received)-1])
	}
	close(s.changed)
	s.changed = make(chan struct{})
}

// Received returns the messages so far that start with prefix, such as "BYE" or "SIP/2.0 200".
func (s *Signaller) Received(prefix string) (found []Received) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.received {
		if strings.HasPrefix(r.String(), prefix) {
			found = append(found, r)
		}
	}
	return found
}

// Respond answers a request of the bridge. A response to an INVITE makes its dialog the signaller's own.
func (s *Signaller) Respond(to Received, status int, body string, headers ...string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	request, _ := to.Message.(*sipgo.Request)
	response := sipgo.NewResponseFromRequest(request, status, "Test", []byte(body))
	if !request.To().Params.Has("tag") {
		response.To().Params.Add("tag", s.tag+s.Fork)
	}
	if body != "" {
		headers = append(headers, "Content-Type: application/sdp")
	}
	for _, header := range append(headers, "Contact: <"+s.contact()+">") {
		name, value, _ := strings.Cut(header, ": ")
		response.AppendHeader(sipgo.NewHeader(name, value))
	}
	if request.IsInvite() {
		s.callID, s.remoteTag, s.number = request.CallID().Value(), ";tag="+request.From().Params.GetOr("tag", ""), "bridge"
	}
	s.write([]byte(response.String()))
}

func (s *Signaller) contact() string { return cmp.Or(s.Contact, "sip:phone@"+s.local.String()) }

// Local returns the signaller's own address.
func (s *Signaller) Local() netip.AddrPort { return s.local }

// Compose fills a request in and returns its text.
func (s *Signaller) Compose(r *Request) string {
	if r.CSeq == 0 {
		s.cseq++
		r.CSeq = s.cseq
	}
	s.number = cmp.Or(r.Number, s.number)
	r.Branch = cmp.Or(r.Branch, "z9hG4bK"+rand.Text())
	headers := slices.Clone(r.Headers)
	if r.Body != "" {
		headers = append(headers, "Content-Type: "+cmp.Or(r.ContentType, "application/sdp"))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(slices.Concat([]string{
		fmt.Sprintf("%s %s SIP/2.0", r.Method, cmp.Or(r.URI, s.uri())),
		fmt.Sprintf("Via: SIP/2.0/%s %s;rport;branch=%s", s.transport, s.local, r.Branch),
		"Max-Forwards: 70",
		fmt.Sprintf("From: <sip:%s@%s>;tag=%s", s.User, s.bridge, s.tag),
		fmt.Sprintf("To: <%s>%s", s.uri(), s.remoteTag),
		"Call-ID: " + s.callID,
		fmt.Sprintf("CSeq: %d %s", r.CSeq, r.Method),
		fmt.Sprintf("Contact: <%s>", s.contact()),
	}, headers, []string{fmt.Sprint("Content-Length: ", len(r.Body)), "", r.Body}), "\r\n")
}

func (s *Signaller) uri() string { return fmt.Sprintf("sip:%s@%s", s.number, s.bridge) }

// Write sends text as it is.
func (s *Signaller) Write(text string) { s.write([]byte(text)) }

// Send sends a request once, and returns it filled in.
func (s *Signaller) Send(r Request) Request {
	s.Write(s.Compose(&r))
	return r
}

// Final waits for the final response to a request that has been sent.
func (s *Signaller) Final(r Request) (*sipgo.Response, error) {
	timeout := time.NewTimer(patience)
	defer timeout.Stop()
	for {
		s.mu.Lock()
		received, changed := s.received, s.changed
		s.mu.Unlock()
		for _, message := range received {
			response, ok := message.Message.(*sipgo.Response)
			if ok && !response.IsProvisional() && response.Via() != nil && response.Via().Params.GetOr("branch", "") == r.Branch &&
				(response.CSeq() == nil || response.IsCancel() == (r.Method == "CANCEL")) {
				return response, nil
			}
		}
		select {
		case <-changed:
		case <-timeout.C:
			return nil, errors.New("no final response to " + r.Method)
		}
	}
}

// Do sends a request and returns its final response. It answers a challenge if
// it has a password, and acknowledges the response to an INVITE.
func (s *Signaller) Do(r Request) (*sipgo.Response, error) {
	response, err := s.exchange(r)
	if err != nil || response.StatusCode != sipgo.StatusUnauthorized || s.Password == "" {
		return response, err
	}
	authorization, err := s.Authorization(response, r.Method, 1)
	if err != nil {
		return nil, err
	}
	r.Headers = append(slices.Clone(r.Headers), authorization)
	return s.exchange(r)
}

func (s *Signaller) exchange(r Request) (*sipgo.Response, error) {
	r = s.Send(r)
	response, err := s.Final(r)
	if err == nil && r.Method == "INVITE" {
		ack := Request{Method: "ACK", CSeq: r.CSeq}
		if !response.IsSuccess() {
			ack.Branch = r.Branch
		}
		s.Send(ack)
	}
	return response, err
}

// Authorization returns the header that answers a 401.
func (s *Signaller) Authorization(challenged *sipgo.Response, method string, count int) (string, error) {
	for _, header := range challenged.GetHeaders("WWW-Authenticate") {
		if challenge, err := digest.ParseChallenge(header.Value()); err == nil && cmp.Or(s.Algorithm, challenge.Algorithm) == challenge.Algorithm {
			answer, err := digest.Digest(challenge, digest.Options{Method: method, URI: s.uri(), Username: s.User, Password: s.Password, Count: count})
			return fmt.Sprint("Authorization: ", answer), err
		}
	}
	return "", errors.New("no challenge to answer")
}
