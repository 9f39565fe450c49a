package cluster

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/railbridge/railbridge/internal/event"
)

const (
	alarmName        = "cluster"
	incarnationFile  = "node"
	renewalsPerLease = 5
)

var (
	errFenced    = errors.New("another node has taken this one's calls over")
	errNameInUse = errors.New("another running bridge has this node's name")
)

// nodeRecord is a node's lease. An incarnation lasts from joining until being fenced, also across quick restarts.
type nodeRecord struct {
	Incarnation string `json:"Incarnation"`
	Process     string `json:"Process"`
	Legs        int    `json:"Legs"`
	Draining    bool   `json:"Draining"`
	Fenced      bool   `json:"Fenced"`
}

type holder struct {
	revision uint64 // of our record
	found    bool   // that is still its last
	used     bool   // the cluster may know our incarnation
	leased   bool   // by this process

	rival      uint64 // the revision of another's record under our name
	rivalSince time.Time

	refused atomic.Pointer[error] // the last reason for which we could not connect
}

func nodeKey(name string) string { return "node." + name }

// staleAfter leaves a margin for clocks that run at different rates. A lease counts from before its renewal
// is sent, and the silence from after it is seen, so the one has run out before the other has lasted.
func (n *Node) staleAfter() time.Duration { return n.rules.Lease * 9 / 8 }

func (n *Node) recallIncarnation() {
	saved, _ := os.ReadFile(filepath.Join(n.dir, incarnationFile))
	if n.incarnation, n.used = strings.CutPrefix(string(saved), n.name+" "); !n.used || !isNodeName(n.incarnation) {
		n.reincarnate()
	}
}

func (n *Node) reincarnate() {
	incarnation := strings.ToLower(rand.Text()[:12])
	n.mu.Lock()
	n.incarnation, n.used, n.found = incarnation, false, false
	n.mu.Unlock()
	_ = os.WriteFile(filepath.Join(n.dir, incarnationFile), []byte(n.name+" "+incarnation), 0o600) // or others take over at a restart
}

// Inherit comes before Start, and reports whether the calls in the data folder are still this node's. If not, or if they are
// unwanted, the cluster's copy of them is adopted. With NATS out of reach they are ours until we learn better.
func (n *Node) Inherit(wanted bool) bool {
	known := n.used
	ctx, cancel := context.WithTimeout(n.ctx, n.rules.Lease/2)
	defer cancel()
	if wanted && !errors.Is(n.renew(ctx), errFenced) {
		return true
	}
	if known {
		n.reincarnate()
	}
	return false
}

func (n *Node) record(fenced bool) []byte {
	record := nodeRecord{Incarnation: n.incarnation, Process: n.process, Fenced: fenced}
	if n.host != nil {
		record.Legs, record.Draining = n.host.Load()
	}
	data, _ := json.Marshal(record) // text and numbers only
	return data
}

func (n *Node) keepLease() {
	for began, more := time.Now(), true; more; more = n.pause(n.rules.Lease / renewalsPerLease) {
		ctx, cancel := context.WithTimeout(n.ctx, n.rules.Lease/2)
		err := n.renew(ctx)
		cancel()
		if errors.Is(err, errFenced) {
			n.tell(event.NodeFenced, n.name, true)
			n.host.Fenced()
			n.reincarnate()
		}
		if refused := n.refused.Load(); refused != nil && !n.conn.IsConnected() {
			err = *refused
		}
		if n.hasLease() {
			n.events.Clear(alarmName, 0, time.Now())
		} else if err != nil && n.ctx.Err() == nil && time.Since(began) > 2*n.rules.Lease {
			n.events.Raise(alarmName, "this node is cut off from its cluster, and serves only its own calls: "+withoutSecrets(err), time.Now())
		}
	}
}

func (n *Node) renew(ctx context.Context) error {
	kv, err := n.openBucket(ctx)
	if err == nil && !n.found {
		err = n.findLease(ctx, kv)
	}
	sent, revision := time.Now(), uint64(0)
	if err == nil {
		n.used = true
		revision, err = kv.Update(ctx, nodeKey(n.name), n.record(false), n.revision)
	}
	n.mu.Lock()
	if n.found = err == nil; !n.found {
		if n.leasedUntil.Before(sent) {
			n.kv = nil // it may be gone
		}
		n.mu.Unlock()
		return err
	}
	lapsed := n.leased && time.Now().After(n.leasedUntil)
	n.revision, n.leased, n.leasedUntil = revision, true, sent.Add(n.rules.Lease)
	n.mu.Unlock()
	if lapsed {
		n.fetchAfresh()
	}
	if n.host != nil {
		n.host.Leased(sent.Add(n.rules.Lease))
	}
	return nil
}

// findLease learns which revision the next renewal replaces.
func (n *Node) findLease(ctx context.Context, kv jetstream.KeyValue) error {
	entry, err := kv.Get(ctx, nodeKey(n.name))
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		n.revision = 0
		return nil
	} else if err != nil {
		return err
	}
	var record nodeRecord
	_ = json.Unmarshal(entry.Value(), &record) // an unreadable one is a stranger's
	switch ours := record.Incarnation == n.incarnation && !record.Fenced && (record.Process == n.process || !n.leased); {
	case entry.Revision() < n.revision && n.hasLease(): // if that lasts, NATS has lost its last writes
		return errors.New("a replica is behind")
	case ours:
	case n.used && entry.Revision() != n.revision:
		return errFenced
	case record.Fenced:
	case entry.Revision() != n.rival:
		n.rival, n.rivalSince = entry.Revision(), time.Now()
		fallthrough
	case time.Since(n.rivalSince) < n.staleAfter():
		return errNameInUse
	}
	n.revision = entry.Revision()
	return nil
}

func (n *Node) hasLease() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return time.Now().Before(n.leasedUntil)
}
