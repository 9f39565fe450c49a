package cluster

import (
	"context"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// oneRecord is a bucket in which every key has the same entry.
type oneRecord struct {
	jetstream.KeyValue
	entry storedRecord
}

func (b oneRecord) Get(context.Context, string) (jetstream.KeyValueEntry, error) { return b.entry, nil }

type storedRecord struct {
	jetstream.KeyValueEntry
	value    []byte
	revision uint64
}

func (r storedRecord) Value() []byte    { return r.value }
func (r storedRecord) Revision() uint64 { return r.revision }

func informedNode() *Node {
	n := &Node{name: "a", incarnation: "ours", leasedUntil: time.Now().Add(time.Hour), view: newView()}
	n.informedAt, n.nodes["a"] = time.Now(), &peer{name: "a", nodeRecord: nodeRecord{Incarnation: "ours"}}
	return n
}

func TestAnOlderRecordIsBelievedOnceTheLeaseHasRunOut(t *testing.T) {
	n := informedNode()
	n.revision, n.used, n.leased = 100, true, true
	restored := oneRecord{entry: storedRecord{value: n.record(false), revision: 7}}
	if n.findLease(t.Context(), restored) == nil {
		t.Error("a replica that lags is believed")
	}
	n.leasedUntil = time.Now()
	if err := n.findLease(t.Context(), restored); err != nil || n.revision != 7 {
		t.Errorf("got %v at revision %d", err, n.revision)
	}
}
