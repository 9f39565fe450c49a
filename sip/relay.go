package sip

import (
	"cmp"
	"encoding/json"
	"maps"
	"net"
	"net/netip"
	"slices"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	// passMemory outlasts any ringing. After that the cluster knows the dialog.
	passMemory = 11 * time.Minute
	maxPasses  = 500_000

	// A request is placed again while its node is silent, since on a connection the phone would not repeat it.
	passRetry, passTries = 500 * time.Millisecond, 8
)

// Cluster lets agents serve each other's calls. The one that a request reaches passes it on, and sends
// the responses, so the phone sees no redirect. It stays in between only for a phone behind NAT or on a connection.
type Cluster interface {
	// Name is this agent's.
	Name() string

	// Place names who is to serve a request that begins something. before is who had an
	// earlier one of the same Call-ID, if anybody. It may wait a little, and must not answer the request.
	Place(method string, r Request, before string) (node string)

	// Find names who has a dialog, if anybody.
	Find(callID string) (node string)

	Alive(node string) bool

	// Send has that node's [Agent.Deliver] called, in order or not at all. It must not wait.
	Send(node string, envelope []byte)
}

// entry is the node that a phone talks to, and its address there.
type entry struct {
	Node    string         `json:"Node,omitempty"`
	Address netip.AddrPort `json:"Address,omitzero"`
}

type envelope struct {
	From        string `json:"From"`
	Outgoing    bool   `json:"Outgoing"`
	Flow        flow   `json:"Flow"`
	Destination string `json:"Destination"`
	Message     []byte `json:"Message"`
}

// pass is where a Call-ID's messages go.
type pass struct {
	node     string
	sequence uint32
	answered bool
}

// isRelayed reports whether a flow's messages go by way of another node.
func (a *Agent) isRelayed(f flow) bool {
	c := a.config.Cluster
	return c != nil && f.Entry.Node != "" && f.Entry.Node != c.Name() && c.Alive(f.Entry.Node)
}

// lasting is the flow for a dialog or a contact: direct, where any node can reach the phone.
func (f flow) lasting() flow {
	if !f.isStream() && !f.Translated {
		f.Entry = entry{}
	}
	return f
}

// passOn reports whether a request that has no transaction here is another node's.
func (a *Agent) passOn(request *sipgo.Request, f flow, triesLeft int) bool {
	c, callID := a.config.Cluster, request.CallID().Value()
	if request.IsCancel() || request.IsAck() || request.To().Params.Has("tag") {
		d, s := a.usagesOf(request)
		return d == nil && s == nil && a.passToOwner(request, f)
	}
	if !slices.Contains([]sipgo.RequestMethod{sipgo.INVITE, sipgo.MESSAGE, sipgo.SUBSCRIBE, sipgo.REFER}, request.Method) {
		return false
	}
	p := a.passOf(callID)
	if !c.Alive(p.node) {
		p.node = ""
	}
	if p.node == "" || p.sequence != request.CSeq().SeqNo {
		r := a.requestOf(&transaction{request: request, flow: f})
		if content, _ := contentOf(request); request.IsInvite() && content.Group != "" {
			r.Number = userInAddress(content.Group)
		}
		p = pass{node: c.Place(string(request.Method), r, p.node), sequence: request.CSeq().SeqNo}
		a.notePass(callID, p)
	}
	if p.node == c.Name() {
		return false
	}
	if a.relay(p.node, request, f, false); f.isStream() && triesLeft > 0 {
		time.AfterFunc(passRetry, func() {
			a.inLane(callID, func() {
				if !a.passOf(callID).answered && !a.passOn(request, f, triesLeft-1) {
					a.serveRequest(request, f)
				}
			})
		})
	}
	return true
}

// passToOwner drops what belongs to a node that is out of reach: the phone repeats it, perhaps to a new owner.
func (a *Agent) passToOwner(message sipgo.Message, f flow) bool {
	c, callID := a.config.Cluster, message.CallID().Value()
	node := cmp.Or(c.Find(callID), a.passOf(callID).node, c.Name())
	if node != c.Name() && c.Alive(node) {
		a.relay(node, message, f, false)
	}
	return node != c.Name()
}

func (a *Agent) passOf(callID string) pass {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.passes[callID]
}

func (a *Agent) notePass(callID string, p pass) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if _, known := a.passes[callID]; known {
		a.passes[callID] = p
	} else if len(a.passes) < maxPasses {
		a.passes[callID] = p
		time.AfterFunc(passMemory, func() {
			a.mu.Lock()
			defer a.mu.Unlock()
			delete(a.passes, callID)
		})
	}
}

func (a *Agent) relay(node string, message sipgo.Message, f flow, outgoing bool) {
	e := envelope{From: a.config.Cluster.Name(), Outgoing: outgoing, Flow: f, Message: []byte(message.String())}
	if outgoing {
		e.Destination = message.Destination()
	}
	data, _ := json.Marshal(e) // text and numbers only
	a.config.Cluster.Send(node, data)
}

// Deliver takes what another node has given to [Cluster.Send]. It does not wait.
func (a *Agent) Deliver(data []byte) {
	var e envelope
	if json.Unmarshal(data, &e) != nil {
		return
	}
	a.guarded(func() {
		message, _ := parseDatagram(e.Message)
		if message == nil || message.CallID() == nil {
			return
		}
		message.SetTransport(e.Flow.Transport)
		if !e.Outgoing {
			message.SetSource(e.Flow.Source.String())
			a.receiveFrom(message, entry{e.From, e.Flow.Entry.Address})
			return
		}
		message.SetDestination(e.Destination)
		a.inLane(message.CallID().Value(), func() {
			p := a.passOf(message.CallID().Value())
			a.notePass(message.CallID().Value(), pass{e.From, p.sequence, true})
			e.Flow.Entry = entry{}
			a.write(message, e.Flow)
		})
	})
}

// Lose has the phones that talked to us by way of a node that has died talk to us directly, if they can.
func (a *Agent) Lose(node string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for d := range maps.Values(a.dialogs) {
		d.do(func() {
			if d.state.Flow.Entry.Node == node && d.phase == confirmed && d.offering == nil {
				d.state.Flow.Entry = entry{}
				d.move(false)
			}
		})
	}
}

// relayed is a flow's connection on another node.
type relayed struct {
	agent *Agent
	flow  flow
}

func (r relayed) WriteMsg(message sipgo.Message) error {
	r.agent.relay(r.flow.Entry.Node, message, r.flow, true)
	return nil
}

func (r relayed) LocalAddr() net.Addr  { return net.UDPAddrFromAddrPort(r.flow.Entry.Address) }
func (relayed) Ref(int) int            { return 1 }
func (relayed) TryClose() (int, error) { return 1, nil }
func (relayed) Close() error           { return nil }
