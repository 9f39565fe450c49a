package cluster

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/railbridge/railbridge/internal/state"
)

type idleHost struct{ Host }

func (idleHost) Elsewhere(string, string, []byte) {}
func (idleHost) Adopt(state.Seat) bool            { return false }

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
	n := &Node{name: "a", incarnation: "ours", leasedUntil: time.Now().Add(time.Hour), view: newView(), host: idleHost{}}
	n.informedAt, n.nodes["a"] = time.Now(), &peer{name: "a", nodeRecord: nodeRecord{Incarnation: "ours"}}
	return n
}

func TestAnOlderRecordIsBelievedOnceTheLeaseHasRunOut(t *testing.T) {
	n := informedNode()
	n.revision, n.used, n.leased, n.host = 100, true, true, nil
	restored := oneRecord{entry: storedRecord{value: n.record(false), revision: 7}}
	if n.findLease(t.Context(), restored) == nil {
		t.Error("a replica that lags is believed")
	}
	n.leasedUntil = time.Now()
	if err := n.findLease(t.Context(), restored); err != nil || n.revision != 7 {
		t.Errorf("got %v at revision %d", err, n.revision)
	}
}

func TestALateWriteNeitherCostsAnOrphanNorBringsOneBack(t *testing.T) {
	n, waiting, adopted := informedNode(), state.Key("room-1", "leg.a"), state.Key("room-2", "leg.b")
	n.takeOwn("theirs", waiting, []byte("1"))
	n.fenced["theirs"] = true
	n.takeOwn("theirs", waiting, []byte("2"))
	n.takeOwn("theirs", adopted, []byte("2"))
	if orphans := n.own["theirs"]; orphans[waiting] == nil || orphans[adopted] != nil {
		t.Errorf("got %q", orphans)
	}
}

func TestASeatThatTheHostDoesNotTakeStaysWhereItIs(t *testing.T) {
	n := informedNode()
	n.takeOwn("theirs", state.Key("room-1", "leg.a"), []byte("1"))
	n.takeClaim("room-1", "ours", 1)
	if n.adoptOrphans(t.Context()); len(n.own["theirs"]) != 1 {
		t.Error("the orphan is gone")
	}
	answer := httptest.NewRecorder()
	if n.serveAdoption(answer, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", strings.NewReader("{}"))); answer.Code == http.StatusOK {
		t.Error("the node that yields is told to let go")
	}
}
