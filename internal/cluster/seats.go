package cluster

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/railbridge/railbridge/internal/state"
)

const (
	// claimLinger keeps a claim for the call that it was made for, and for a caller who dials again.
	claimLinger = 5 * time.Second

	// placePatience is the longest that a call waits for NATS before it is served where it came in.
	placePatience = 300 * time.Millisecond

	// settleLeases is how long we must have been informed before we fence anybody. When NATS comes back, all are late.
	settleLeases = 3
)

// Place names the node for a call: the holder of its seat, or else the least loaded, which
// gets the claim. A call that meets no other has no seat. If need be, it is this node.
func (n *Node) Place(seat string) string {
	ctx, cancel := context.WithTimeout(n.ctx, placePatience)
	defer cancel()
	p := n.claim(ctx, seat, func() *peer { return n.leastLoaded(1) })
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.isAlive(p) {
		return n.name
	}
	return p.name
}

// Holder names the node that has a seat's claim, or else this one.
func (n *Node) Holder(seat string) string {
	name, _ := n.NodeOf(n.claimOn(seat).incarnation)
	return cmp.Or(name, n.name)
}

func (n *Node) claimOn(seat string) claim {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.claims[seat]
}

// leastLoaded needs Node.mu. It counts the legs in until the node says so itself.
func (n *Node) leastLoaded(legs int) *peer {
	best := n.nodes[n.name]
	for _, p := range n.nodes {
		if n.isAlive(p) && !p.Draining && (best == nil || best.Draining || p.Legs < best.Legs) {
			best = p
		}
	}
	if best != nil {
		best.Legs += legs
	}
	return best
}

// claim returns the seat's holder, who is the candidate if it had none. It is nil if that cannot be learnt.
func (n *Node) claim(ctx context.Context, seat string, candidate func() *peer) *peer {
	n.mu.Lock()
	kv, before := n.kv, n.claims[seat]
	holder := n.holderOf(before.incarnation)
	if !n.isInformed() || kv == nil || holder != nil {
		n.mu.Unlock()
		return holder
	}
	holder = candidate()
	n.mu.Unlock()
	if holder == nil || seat == "" {
		return holder
	}
	var revision uint64
	var err error
	if before.revision == 0 {
		revision, err = kv.Create(ctx, claimKey(seat), []byte(holder.Incarnation))
	} else {
		revision, err = kv.Update(ctx, claimKey(seat), []byte(holder.Incarnation), before.revision)
	}
	if err == nil {
		n.takeClaim(seat, holder.Incarnation, revision)
	} else if entry, err := kv.Get(ctx, claimKey(seat)); err == nil {
		n.takeClaim(seat, string(entry.Value()), entry.Revision())
	} else if ctx.Err() == nil {
		n.takeClaim(seat, "", 0)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.holderOf(n.claims[seat].incarnation)
}

// reconcile works towards one holder for every seat, and so mends whatever a death, a race or a partition has left.
func (n *Node) reconcile() {
	for n.pause(n.rules.Lease / 20) {
		n.closeDeadStreams()
		if kv := n.bucket(); kv != nil && n.Informed() {
			ctx, cancel := context.WithTimeout(n.ctx, 5*n.rules.Lease)
			n.fenceTheSilent(ctx, kv)
			n.holdSeats(ctx, kv)
			n.adoptOrphans(ctx)
			cancel()
		}
	}
}

func (n *Node) fenceTheSilent(ctx context.Context, kv jetstream.KeyValue) {
	var silent []peer
	n.mu.Lock()
	for _, p := range n.nodes {
		if !p.Fenced && p.name != n.name && time.Since(p.seen) > n.staleAfter() && time.Since(n.informedAt) > settleLeases*n.rules.Lease {
			silent = append(silent, *p)
		}
	}
	n.mu.Unlock()
	for _, p := range silent {
		p.Fenced = true
		record, _ := json.Marshal(p.nodeRecord)                    // text and numbers only
		_, _ = kv.Update(ctx, nodeKey(p.name), record, p.revision) // it fails if the node has renewed after all
	}
}

func (n *Node) holdSeats(ctx context.Context, kv jetstream.KeyValue) {
	var unclaimed []string
	idle, seats := make(map[string]uint64), n.keeper.Seats()
	n.mu.Lock()
	for _, seat := range seats {
		if c := n.claims[seat]; c.incarnation == n.incarnation {
			c.needed = time.Now()
			n.claims[seat] = c
		} else {
			unclaimed = append(unclaimed, seat)
		}
	}
	for seat, c := range n.claims {
		if (c.incarnation == n.incarnation || n.holderOf(c.incarnation) == nil) && time.Since(c.needed) > claimLinger {
			idle[seat] = c.revision
		}
	}
	n.mu.Unlock()

	inParallel(unclaimed, func(seat string) {
		holder := n.claim(ctx, seat, func() *peer { return n.holderOf(n.incarnation) })
		if holder != nil && holder.name != n.name && n.Alive(holder.name) {
			n.yield(ctx, seat, holder.name)
		}
	})
	inParallel(slices.Collect(maps.Keys(idle)), func(seat string) {
		if err := kv.Delete(ctx, claimKey(seat), jetstream.LastRevision(idle[seat])); err != nil && n.claimOn(seat).revision == idle[seat] {
			n.takeClaim(seat, "", 0)
		}
	})
}

// yield hands a seat to its holder, which makes one call of the two.
func (n *Node) yield(ctx context.Context, seat, to string) {
	entries := n.keeper.Seat(seat)
	maps.DeleteFunc(entries, func(name string, _ []byte) bool { return state.IsSecret(state.Key(seat, name)) })
	body, _ := json.Marshal(entries) // bytes only
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+to+"/cluster/adopt", bytes.NewReader(body))
	if response, err := n.client.Do(request); err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK {
		n.host.Abandon(seat)
	}
}

func (n *Node) serveAdoption(w http.ResponseWriter, r *http.Request) {
	var entries state.Seat
	if err := json.NewDecoder(r.Body).Decode(&entries); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	} else if !n.host.Adopt(entries) {
		http.Error(w, "this node is stopping", http.StatusServiceUnavailable)
	}
}

type orphan struct {
	incarnation, seat string
}

func (n *Node) adoptOrphans(ctx context.Context) {
	orphans := make(map[orphan]state.Seat)
	n.mu.Lock()
	for incarnation, entries := range n.own {
		if incarnation == n.incarnation || n.holderOf(incarnation) != nil {
			continue
		}
		for key, value := range entries {
			seat, name, _ := state.SplitKey(key)
			if orphans[orphan{incarnation, seat}] == nil {
				orphans[orphan{incarnation, seat}] = make(state.Seat)
			}
			orphans[orphan{incarnation, seat}][name] = value
		}
	}
	n.mu.Unlock()
	inParallel(slices.SortedFunc(maps.Keys(orphans), func(a, b orphan) int { return cmp.Compare(a.seat, b.seat) }), func(o orphan) {
		entries := orphans[o]
		holder := n.claim(ctx, o.seat, func() *peer { return n.leastLoaded(len(entries)) })
		if holder == nil || holder.name != n.name || !n.host.Adopt(entries) {
			return
		}
		inParallel(slices.Collect(maps.Keys(entries)), func(name string) {
			n.remove(ownKey(o.incarnation, state.Key(o.seat, name)))
			n.takeOwn(o.incarnation, state.Key(o.seat, name), nil)
		})
	})
}
