package sip

import (
	"crypto/rand"
	"maps"
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// transactionKey matches repeats, and an INVITE's ACK and CANCEL, to their
// transaction. The matching is ours because sipgo's takes a goroutine for each
// message, which reorders them.
type transactionKey struct {
	callID, branch, sentBy string
	sequence               uint32
	method                 sipgo.RequestMethod
}

func transactionKeyOf(request *sipgo.Request) transactionKey {
	via := request.Via()
	key := transactionKey{request.CallID().Value(), via.Params.GetOr("branch", ""), via.SentBy(), request.CSeq().SeqNo, request.Method}
	if request.IsAck() || request.IsCancel() {
		key.method = sipgo.INVITE
	}
	return key
}

// transaction is a request that we are to answer.
type transaction struct {
	request  *sipgo.Request
	flow     flow
	inDialog bool // it came with a To tag
	machine  *sipgo.ServerTx
	status   int // the final one, once sent
}

func (a *Agent) transactionOf(request *sipgo.Request) *transaction {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.incoming[transactionKeyOf(request)]
}

// begin returns nil if the request's connection has closed in the meantime.
func (a *Agent) begin(request *sipgo.Request, f flow) *transaction {
	conn, err := a.transport.GetConnection(f.Transport, f.Source.String())
	if err != nil {
		return nil
	}
	t := &transaction{request: request, flow: f, inDialog: request.To().Params.Has("tag")}
	if !t.inDialog {
		// Tagging the request gives all of its responses the same tag.
		request.To().Params.Add("tag", newToken())
	}
	key := transactionKeyOf(request)
	t.machine = sipgo.NewServerTx(key.branch, request, conn, a.libraryLog())
	t.machine.OnTerminate(func(string, error) {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.incoming, key)
	})
	_ = t.machine.Init() // it has no failing path
	a.mu.Lock()
	defer a.mu.Unlock()
	a.incoming[key] = t
	return t
}

// respond sends the final response, unless one has been sent.
func (t *transaction) respond(response *sipgo.Response) {
	if t.status == 0 {
		t.status = response.StatusCode
		_ = t.machine.Respond(response) // the peer's repeats and our timers deal with a failed write
	}
}

func (t *transaction) reply(status int, headers ...sipgo.Header) {
	t.respond(newResponse(t.request, status, headers...))
}

// replyStateless answers a request that has no transaction of its own.
func (a *Agent) replyStateless(request *sipgo.Request, f flow, status int, headers ...sipgo.Header) {
	if conn, err := a.transport.GetConnection(f.Transport, f.Source.String()); err == nil {
		_ = conn.WriteMsg(newResponse(request, status, headers...))
		_, _ = conn.TryClose()
	}
}

// transact sends a request other than INVITE, and hands its final status to
// done: 408 if none comes. It must be called in the request's lane, so that
// no response can reach a machine that has yet to start.
func (a *Agent) transact(request *sipgo.Request, conn sipgo.Connection, done func(status int)) {
	branch := request.Via().Params.GetOr("branch", "")
	machine := sipgo.NewClientTx(branch, request, conn, a.libraryLog())
	a.mu.Lock()
	a.outgoing[branch] = machine
	a.mu.Unlock()
	if machine.Init() != nil {
		machine.Terminate()
	}
	go func() {
		status := finalStatus(machine)
		machine.Terminate()
		a.mu.Lock()
		delete(a.outgoing, branch)
		a.mu.Unlock()
		done(status)
	}()
}

func finalStatus(machine *sipgo.ClientTx) int {
	for {
		select {
		case response := <-machine.Responses():
			if !response.IsProvisional() {
				return response.StatusCode
			}
		case <-machine.Done():
			return sipgo.StatusRequestTimeout
		}
	}
}

func (a *Agent) receiveResponse(response *sipgo.Response) {
	a.mu.Lock()
	machine := a.outgoing[response.Via().Params.GetOr("branch", "")]
	a.mu.Unlock()
	if machine != nil && machine.Origin().CallID().Value() == response.CallID().Value() {
		machine.Receive(response)
	}
}

func (a *Agent) terminateTransactions() {
	a.mu.Lock()
	incoming, outgoing := slices.Collect(maps.Values(a.incoming)), slices.Collect(maps.Values(a.outgoing))
	a.mu.Unlock()
	for _, t := range incoming {
		t.machine.Terminate()
	}
	for _, machine := range outgoing {
		machine.Terminate()
	}
}

// newToken returns 80 random bits, for a tag or a branch.
func newToken() string { return strings.ToLower(rand.Text()[:16]) }
