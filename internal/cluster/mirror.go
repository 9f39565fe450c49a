package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/railbridge/railbridge/internal/state"
)

const tidyEvery = 10 * time.Minute

// write never fails: what it cannot send is sent when the copy has been fetched afresh.
func (n *Node) write(entries []state.Entry) error {
	inParallel(entries, func(e state.Entry) {
		key, value := n.toWrite(e)
		if kv := n.bucket(); key != "" && kv != nil {
			n.put(kv, key, value)
		}
	})
	return nil
}

// toWrite returns no key if there is nothing to do.
func (n *Node) toWrite(e state.Entry) (key string, value []byte) {
	n.mu.Lock()
	defer n.mu.Unlock()
	switch _, _, isSeats := state.SplitKey(e.Key); {
	case time.Now().After(n.leasedUntil) || state.IsSecret(e.Key):
	case isSeats:
		return ownKey(n.incarnation, e.Key), e.Value
	case !isSeats && e.Value != nil && e.Stamp > n.stamps[e.Key].Stamp:
		value, _ = json.Marshal(sharedValue{e.Stamp, e.Expires, e.Value}) // the value is JSON
		return sharedKey(e.Key), value
	}
	return "", nil
}

func (n *Node) put(kv jetstream.KeyValue, key string, value []byte) {
	ctx, cancel := context.WithTimeout(n.ctx, n.rules.Lease)
	defer cancel()
	var err error
	if value == nil {
		err = kv.Delete(ctx, key)
	} else {
		_, err = kv.Put(ctx, key, value)
	}
	if errors.Is(err, nats.ErrMaxPayload) {
		n.events.Raise(alarmName, "an alert or a call is too large for NATS, and would not survive this node; raise max_payload", time.Now())
	} else if err != nil {
		n.fetchAfresh()
	}
}

func (n *Node) remove(key string) {
	if kv := n.bucket(); kv != nil {
		n.put(kv, key, nil)
	}
}

// tidy has the first node by name drop what has expired, and the marks that deleted keys leave.
func (n *Node) tidy() {
	for n.pause(tidyEvery) {
		kv, peers := n.bucket(), n.Peers()
		if kv == nil || !n.Informed() || len(peers) > 0 && peers[0] < n.name {
			continue
		}
		n.mu.Lock()
		expired := slices.DeleteFunc(slices.Collect(maps.Keys(n.stamps)), func(key string) bool {
			return n.stamps[key].Expires.IsZero() || time.Now().Before(n.stamps[key].Expires)
		})
		n.mu.Unlock()
		inParallel(expired, func(key string) { n.remove(sharedKey(key)) })
		ctx, cancel := context.WithTimeout(n.ctx, tidyEvery)
		_ = kv.PurgeDeletes(ctx, jetstream.DeleteMarkersOlderThan(tidyEvery)) // the next round tries again
		cancel()
	}
}
