package cluster

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/state"
)

// view is our copy of the bucket. Node.mu guards it.
type view struct {
	informedAt time.Time // zero while the copy is being fetched
	nodes      map[string]*peer
	claims     map[string]claim             // by seat
	own        map[string]map[string][]byte // by incarnation and key
	stamps     map[string]sharedValue       // by key, without the values
	fenced     map[string]bool              // incarnations, from when we saw it happen
}

type peer struct {
	nodeRecord
	name     string
	revision uint64
	seen     time.Time
}

type claim struct {
	incarnation string
	revision    uint64
	needed      time.Time // when we last saw a use for it
}

type sharedValue struct {
	Stamp   int64           `json:"Stamp"`
	Expires time.Time       `json:"Expires,omitzero"`
	Value   json.RawMessage `json:"Value"`
}

func newView() view {
	return view{
		nodes: make(map[string]*peer), claims: make(map[string]claim), own: make(map[string]map[string][]byte),
		stamps: make(map[string]sharedValue), fenced: make(map[string]bool),
	}
}

func encode(name string) string { return base64.RawURLEncoding.EncodeToString([]byte(name)) }

func decode(token string) string {
	name, _ := base64.RawURLEncoding.DecodeString(token)
	return string(name)
}

func claimKey(seat string) string           { return "claim." + encode(seat) }
func sharedKey(key string) string           { return "shared." + encode(key) }
func ownKey(incarnation, key string) string { return "own." + incarnation + "." + encode(key) }

// fetchAfresh is for when the copy may have missed something, or the bucket something of ours.
func (n *Node) fetchAfresh() {
	select {
	case n.refetch <- struct{}{}:
	default:
	}
}

func (n *Node) follow() {
	present := make(map[string]bool)
	for more := true; more; more = n.pause(n.rules.Lease / 10) {
		if kv := n.bucket(); kv != nil && n.hasLease() {
			n.watch(kv, present)
		}
		n.mu.Lock()
		n.informedAt = time.Time{}
		n.mu.Unlock()
	}
}

// watch returns when the copy must be fetched afresh. present has the keys that are in it.
func (n *Node) watch(kv jetstream.KeyValue, present map[string]bool) {
	select {
	case <-n.refetch:
	default:
	}
	ctx, cancel := context.WithCancel(n.ctx)
	defer cancel()
	// Our own renewals come back through the watch, so a silent one is broken.
	silence := time.AfterFunc(3*n.rules.Lease, cancel)
	defer silence.Stop()
	watcher, err := kv.WatchAll(ctx)
	if err != nil {
		return
	}
	defer func() {
		go func() {
			for range watcher.Updates() { // it stops only once it has been read to its end
			}
		}()
	}()
	for unseen := maps.Clone(present); ; silence.Reset(3 * n.rules.Lease) {
		select {
		case <-n.refetch:
			return
		case <-ctx.Done():
			return
		case entry, open := <-watcher.Updates():
			switch {
			case !open:
				return
			case entry == nil:
				for key := range unseen {
					delete(present, key)
					n.take(key, nil, 0)
				}
				n.becomeInformed()
			case entry.Operation() == jetstream.KeyValuePut:
				delete(unseen, entry.Key())
				present[entry.Key()] = true
				n.take(entry.Key(), entry.Value(), entry.Revision())
			default:
				delete(present, entry.Key())
				n.take(entry.Key(), nil, entry.Revision())
			}
		}
	}
}

func (n *Node) becomeInformed() {
	n.mu.Lock()
	n.informedAt = time.Now()
	saved := slices.Collect(maps.Keys(n.own[n.incarnation]))
	n.mu.Unlock()
	n.resend(saved)
	n.host.Informed()
}

func (n *Node) take(key string, value []byte, revision uint64) {
	switch kind, rest, _ := strings.Cut(key, "."); kind {
	case "node":
		n.takeNode(rest, value, revision)
	case "claim":
		n.takeClaim(decode(rest), string(value), revision)
	case "own":
		incarnation, token, _ := strings.Cut(rest, ".")
		n.takeOwn(incarnation, decode(token), value)
	case "shared":
		n.takeShared(decode(rest), value)
	}
}

func (n *Node) takeNode(name string, value []byte, revision uint64) {
	p := &peer{name: name, revision: revision, seen: time.Now()}
	p.Fenced = json.Unmarshal(value, &p.nodeRecord) != nil || p.Fenced
	n.mu.Lock()
	before := n.nodes[name]
	if n.nodes[name] = p; before != nil && before.revision == revision {
		p.seen = before.seen
	}
	wasUp := before != nil && !before.Fenced
	ended := wasUp && (p.Fenced || p.Incarnation != before.Incarnation)
	if ended && !n.informedAt.IsZero() {
		n.fenced[before.Incarnation] = true
	}
	n.mu.Unlock()
	if ended && name != n.name {
		n.tell(event.NodeLost, name, true)
		n.host.Lost(name)
	}
	if !p.Fenced && (ended || !wasUp) {
		n.tell(event.NodeJoined, name, false)
	}
}

func (n *Node) takeClaim(seat, incarnation string, revision uint64) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch known := n.claims[seat].revision; {
	case revision != 0 && revision <= known && !n.informedAt.IsZero():
	case incarnation == "":
		delete(n.claims, seat)
	default:
		n.claims[seat] = claim{incarnation, revision, time.Now()}
	}
}

func (n *Node) takeOwn(incarnation, key string, value []byte) {
	n.mu.Lock()
	ours, late := incarnation == n.incarnation, value != nil && n.fenced[incarnation] && !n.informedAt.IsZero()
	if late && n.own[incarnation][key] == nil { // it was on its way when its writer was fenced, and the seat may have been adopted
		value = nil
		go n.remove(ownKey(incarnation, key))
	}
	if n.own[incarnation] == nil {
		n.own[incarnation] = make(map[string][]byte)
	}
	if n.own[incarnation][key] = value; value == nil {
		delete(n.own[incarnation], key)
	}
	if len(n.own[incarnation]) == 0 {
		delete(n.own, incarnation)
	}
	n.mu.Unlock()
	if _, name, _ := state.SplitKey(key); !ours {
		n.host.Elsewhere(incarnation, name, value)
	}
}

func (n *Node) takeShared(key string, value []byte) {
	var shared sharedValue
	_, _, isSeats := state.SplitKey(key)
	usable := json.Unmarshal(value, &shared) == nil && shared.Value != nil && !isSeats
	n.mu.Lock()
	if n.stamps[key] = (sharedValue{Stamp: shared.Stamp, Expires: shared.Expires}); !usable {
		delete(n.stamps, key)
	}
	n.mu.Unlock()
	if usable {
		n.keeper.Merge(state.Entry{Key: key, Value: shared.Value, Stamp: shared.Stamp, Expires: shared.Expires})
	}
}

// The unexported methods below need Node.mu.

func (n *Node) isInformed() bool { return !n.informedAt.IsZero() && time.Now().Before(n.leasedUntil) }

// holderOf returns nil for an incarnation that has been fenced.
func (n *Node) holderOf(incarnation string) *peer {
	for _, p := range n.nodes {
		if p.Incarnation == incarnation && !p.Fenced {
			return p
		}
	}
	return nil
}

func (n *Node) isAlive(p *peer) bool {
	return p != nil && !p.Fenced && time.Since(p.seen) < n.rules.Lease && time.Now().Before(n.leasedUntil)
}

// Informed reports whether this node knows what the others do.
func (n *Node) Informed() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.isInformed()
}

// Alive reports whether a node can be reached. This one always can.
func (n *Node) Alive(name string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return name == n.name || n.isAlive(n.nodes[name])
}

// IsFenced reports whether a node is known to have lost its calls.
func (n *Node) IsFenced(name string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.nodes[name] != nil && n.nodes[name].Fenced
}

// NodeOf names the node of an incarnation, if that can be reached.
func (n *Node) NodeOf(incarnation string) (name string, alive bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if p := n.holderOf(incarnation); n.isAlive(p) {
		return p.name, true
	}
	return "", false
}

// Peers names the other nodes that can be reached.
func (n *Node) Peers() (names []string) {
	for _, s := range n.Nodes() {
		if s.State != "down" && s.Name != n.name {
			names = append(names, s.Name)
		}
	}
	return names
}

// HasHeir reports whether another node could take this one's calls.
func (n *Node) HasHeir() bool {
	return slices.ContainsFunc(n.Nodes(), func(s Status) bool { return s.State == "up" && !s.Self })
}

// Status is a node as this one sees it.
type Status struct {
	Name  string `json:"name"`
	State string `json:"state" enum:"up,draining,down" doc:"Down is also one that the answering node cannot reach"`
	Legs  int    `json:"legs"`
	Self  bool   `json:"self" doc:"It is the one that answers"`
}

// Nodes returns all that have ever joined, by name.
func (n *Node) Nodes() (all []Status) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(n.nodes)) {
		s, p := Status{Name: name, State: "down", Self: name == n.name}, n.nodes[name]
		if n.isAlive(p) {
			s.State, s.Legs = map[bool]string{false: "up", true: "draining"}[p.Draining], p.Legs
		}
		all = append(all, s)
	}
	return all
}
