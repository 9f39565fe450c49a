package bridge

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/cluster"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/state"
	"github.com/railbridge/railbridge/sip"
)

// The topics of messages between nodes.
const (
	sipTopic     = "sip"
	preemptTopic = "preempt"
)

// movingTime lets phones follow a takeover, and their silence show here.
const movingTime = 1500 * time.Millisecond

var movedAway = sip.Cause{Reason: "another node has taken the call over", Silent: true}

// Node returns nil outside a cluster.
func (b *Bridge) Node() *cluster.Node { return b.node }

// isInformed is false while other nodes may know better.
func (b *Bridge) isInformed() bool { return b.node == nil || b.node.Informed() }

// NodeFor names the node of a cluster that is to serve a call to a number. before, if set, is preferred for a call that meets no other.
func (b *Bridge) NodeFor(number, before string) string {
	seat := seatOf(b.setup().Room(number), number)
	switch to := b.destinationOf(number); {
	case seat != "":
	case b.dialPlan().IsController(to.Destination):
		seat = railwaySeat
	case before != "" || !to.Exists():
		return cmp.Or(before, b.node.Name())
	}
	return b.node.Place(seat)
}

// NodeForAlerts is NodeFor for an emergency.
func (b *Bridge) NodeForAlerts() string { return b.node.Place(railwaySeat) }

// remoteLeg is what we need to know of another node's leg.
type remoteLeg struct {
	Who    savedParty `json:"Who"`
	Back   sip.Target `json:"Back"`
	Held   bool       `json:"Held"`
	Dialog struct {
		CallID string `json:"CallID"`
	} `json:"Dialog"`

	incarnation string
}

// remoteLegs is guarded by Bridge.mu.
type remoteLegs struct {
	byKey    map[[2]string]*remoteLeg // incarnation and name
	byUser   map[string][]*remoteLeg
	byCallID map[string][]*remoteLeg
}

func (all *remoteLegs) set(key [2]string, l *remoteLeg) (user string) {
	if all.byKey == nil {
		*all = remoteLegs{make(map[[2]string]*remoteLeg), make(map[string][]*remoteLeg), make(map[string][]*remoteLeg)}
	}
	if old := all.byKey[key]; old != nil {
		delete(all.byKey, key)
		removeFrom(all.byUser, old.Who.Name, old)
		removeFrom(all.byCallID, old.Dialog.CallID, old)
		user = old.Who.Name
	}
	if l == nil {
		return user
	}
	if all.byKey[key] = l; !l.Who.Guest {
		all.byUser[l.Who.Name] = append(all.byUser[l.Who.Name], l)
	}
	if l.Dialog.CallID != "" {
		all.byCallID[l.Dialog.CallID] = append(all.byCallID[l.Dialog.CallID], l)
	}
	return l.Who.Name
}

func removeFrom[T comparable](lists map[string][]T, key string, gone T) {
	if lists[key] = slices.DeleteFunc(lists[key], func(other T) bool { return other == gone }); len(lists[key]) == 0 {
		delete(lists, key)
	}
}

// legsElsewhere needs Bridge.mu. It leaves out the nodes that we cannot reach, so that nobody waits for those.
func (b *Bridge) legsElsewhere(user string) (byNode map[string][]*remoteLeg) {
	for _, l := range b.remote.byUser[user] {
		if node, alive := b.node.NodeOf(l.incarnation); alive {
			if byNode == nil {
				byNode = make(map[string][]*remoteLeg)
			}
			byNode[node] = append(byNode[node], l)
		}
	}
	return byNode
}

// talksElsewhere needs Bridge.mu.
func (b *Bridge) talksElsewhere(user string) bool {
	return slices.ContainsFunc(slices.Concat(slices.Collect(maps.Values(b.legsElsewhere(user)))...), func(l *remoteLeg) bool { return !l.Held })
}

type preemption struct {
	User  string `json:"User"`
	Level int    `json:"Level"`
}

// preemptElsewhere needs Bridge.mu. It returns one of the user's lower calls on other nodes, if it has any.
func (b *Bridge) preemptElsewhere(user string, level int) (some *remoteLeg) {
	for node, legs := range b.legsElsewhere(user) {
		if at := slices.IndexFunc(legs, func(l *remoteLeg) bool { return l.Who.Level > level }); at >= 0 {
			data, _ := json.Marshal(preemption{user, level}) // text and numbers only
			go b.node.Send(node, preemptTopic, data)
			some = legs[at]
		}
	}
	return some
}

func (b *Bridge) receivePreemption(data []byte) {
	var p preemption
	b.mu.Lock()
	defer b.mu.Unlock()
	if json.Unmarshal(data, &p) == nil {
		b.preemptCallsOf(p.User, p.Level, nil)
	}
}

// relay is the cluster as the SIP agent sees it.
type relay struct{ *Bridge }

func (r relay) Name() string                      { return r.node.Name() }
func (r relay) Alive(node string) bool            { return r.node.Alive(node) }
func (r relay) Send(node string, envelope []byte) { r.node.Send(node, sipTopic, envelope) }

func (r relay) Place(method string, request sip.Request, before string) string {
	number := r.calledBy(request)
	if method != "INVITE" {
		return r.node.Holder(seatOf(r.setup().Room(number), number))
	}
	return r.NodeFor(number, before)
}

func (r relay) Find(callID string) (node string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range r.remote.byCallID[callID] {
		if node, alive := r.node.NodeOf(l.incarnation); alive {
			return node
		}
		node = "(out of reach)"
	}
	return node
}

// host is the bridge as the cluster sees it.
type host struct{ *Bridge }

func (h host) Load() (legs int, draining bool) { return h.Bridge.Load().Legs, h.draining.Load() }
func (h host) Leased(until time.Time)          { h.common.Lease.Store(&until) }
func (h host) Lost(node string)                { h.agent.Lose(node) }
func (h host) Informed()                       { h.releaseLapsed() }

func (h host) Elsewhere(incarnation, name string, value []byte) {
	if !strings.HasPrefix(name, legEntry) {
		return
	}
	l := &remoteLeg{incarnation: incarnation}
	if json.Unmarshal(value, l) != nil {
		l = nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.serveQueue(h.remote.set([2]string{incarnation, name}, l))
}

func (h host) Adopt(entries state.Seat) bool {
	if h.leaving.Load() {
		return false
	}
	h.resume(entries, true)
	return h.Flush() && !h.leaving.Load()
}

func (h host) Abandon(seat string) {
	h.mu.Lock()
	for _, e := range h.alerts {
		if seat == railwaySeat {
			e.abandon()
		}
	}
	var legs []*leg
	for _, r := range h.calls {
		if r.seatName() == seat {
			legs = append(legs, r.parties...)
			r.end(movedAway)
		}
	}
	h.mu.Unlock()
	h.awaitGone(legs)
}

func (h host) awaitGone(legs []*leg) {
	for _, l := range legs {
		l.awaitClosed()
	}
	h.Flush()
}

// Fenced goes by the evidence: a phone that still sends to us has not been reached by the other node.
func (h host) Fenced() {
	if h.Bridge.Load().Calls > 0 {
		time.Sleep(movingTime)
	}
	type verdict struct {
		gone    []call.Line
		inDoubt bool
	}
	pending := make(map[*running]func() (verdict, error))
	h.mu.Lock()
	for _, r := range h.calls {
		pending[r] = ask(r, func(c *call.Call, now time.Time) (v verdict) {
			v.gone, v.inDoubt = c.Gone(now)
			return v
		})
	}
	h.mu.Unlock()
	verdicts := make(map[*running]verdict)
	for r, await := range pending {
		verdicts[r], _ = await()
	}

	var legs []*leg
	h.mu.Lock()
	for _, e := range h.alerts {
		deserted := e.voice == nil || verdicts[e.voice.call].inDoubt && len(verdicts[e.voice.call].gone) >= len(e.voice.call.parties)
		if deserted && (e.inherited || e.Raised.Before(*h.common.Lease.Load())) {
			e.abandon()
		}
	}
	for r, v := range verdicts {
		if !v.inDoubt {
			continue
		}
		if len(v.gone) >= len(r.parties) {
			r.end(movedAway)
		}
		for _, line := range v.gone {
			if l, isOne := line.(*leg); isOne {
				legs = append(legs, l)
			}
			line.Hangup(movedAway)
		}
	}
	h.mu.Unlock()
	h.awaitGone(legs)
}

// abandon needs Bridge.mu. The alert goes on elsewhere, so nobody is told, and it is not listed as ended.
func (e *activeAlert) abandon() {
	if !e.Ended.IsZero() {
		return
	}
	e.note(e.news(event.AlertMoved, ""))
	e.close(movedAway.Reason)
	e.bridge.alerts = slices.DeleteFunc(slices.Clone(e.bridge.alerts), func(other *activeAlert) bool { return other == e })
}
