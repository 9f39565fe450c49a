package sip

import (
	"crypto/rand"
	"maps"
	"net/netip"
	"slices"
	"strings"

	sipgo "github.com/emiago/sipgo/sip"
)

// An answered request is kept for 32 s. These bound the memory of those that begin something new.
const (
	transactionOverhead = 3 << 10
	memoryPerSource     = 160 << 20 // about 600 calls a second
	memoryInAll         = 512 << 20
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

// begin returns nil if the request has been refused, or its connection has closed in the meantime.
func (a *Agent) begin(request *sipgo.Request, f flow) *transaction {
	source, size := f.Source.Addr(), transactionOverhead+len(request.String())
	call, _ := a.usagesOf(request)
	if !a.remember(source, size, call != nil) {
		a.replyStateless(request, f, sipgo.StatusServiceUnavailable, warning("too many requests"))
		return nil
	}
	conn, err := a.connectionOf(f)
	if err != nil {
		a.remember(source, -size, true)
		if call != nil && request.Method == sipgo.BYE { // a phone that quits does not wait for the 200
			call.guarded(func() { call.takeBye(request) })
		}
		return nil
	}
	t := &transaction{request: request, flow: f, inDialog: request.To().Params.Has("tag")}
	if !t.inDialog {
		// Tagging the request gives all of its responses the same tag.
		request.To().Params.Add("tag", newToken())
	}
	key := transactionKeyOf(request)
	t.machine = sipgo.NewServerTx(key.branch, request, conn, discard)
	t.machine.OnTerminate(func(string, error) {
		a.remember(source, -size, true)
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

// remember books a transaction's memory, or gives it back. Running calls may take twice as much as new requests.
func (a *Agent) remember(source netip.Addr, size int, inCall bool) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	share := map[bool]int{false: 1, true: 2}[inCall]
	if size > 0 && (a.memory+size > share*memoryInAll || a.memoryOf[source]+size > share*memoryPerSource) {
		return false
	}
	a.memory += size
	tally(a.memoryOf, source, size)
	return true
}

// respond sends a response, unless the final one has been sent.
func (t *transaction) respond(response *sipgo.Response) {
	if t.status != 0 {
		return
	}
	if !response.IsProvisional() {
		t.status = response.StatusCode
	}
	_ = t.machine.Respond(response) // the peer's repeats and our timers deal with a failed write
}

func (t *transaction) reply(status int, headers ...sipgo.Header) {
	t.respond(newResponse(t.request, status, headers...))
}

// replyStateless answers a request that has no transaction of its own.
func (a *Agent) replyStateless(request *sipgo.Request, f flow, status int, headers ...sipgo.Header) {
	a.write(newResponse(request, status, headers...), f)
}

// writeOnce sends a message that nothing will repeat, and gives the connection back.
func writeOnce(conn sipgo.Connection, message sipgo.Message) {
	_ = conn.WriteMsg(message)
	_, _ = conn.TryClose()
}

func (a *Agent) terminateTransactions() {
	a.mu.Lock()
	incoming, outgoing := slices.Collect(maps.Values(a.incoming)), slices.Collect(maps.Values(a.outgoing))
	a.mu.Unlock()
	for _, t := range incoming {
		t.machine.Terminate()
	}
	for _, o := range outgoing {
		o.machine.Terminate()
	}
}

// newToken returns 80 random bits, for a tag or a branch.
func newToken() string { return strings.ToLower(rand.Text()[:16]) }
