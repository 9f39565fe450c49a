// Package cluster joins bridges through a NATS JetStream key-value bucket. docs/cluster.md has the guarantees.
//
//	node.NAME            a node's lease, renewed by compare-and-set; another node fences it the same way
//	claim.SEAT           which incarnation of a node holds a seat
//	own.INCARNATION.KEY  its seats' entries. Nobody else writes there, so a fenced node can overwrite nothing
//	shared.KEY           the entries that all nodes have
//
// Every node follows the whole bucket, and works from that copy. Entries of an incarnation that
// has been fenced are orphans, which the holder of their seat's claim adopts.
package cluster

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"regexp"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/state"
)

// bucket has the version of its format in its name.
const bucket = "railbridge_v1"

var isNodeName = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,31}$`).MatchString

// Host is the bridge on this node.
type Host interface {
	// Load returns its legs.
	Load() (legs int, draining bool)

	// Leased says until when nobody else can take its calls over.
	Leased(until time.Time)

	// Fenced says that others have taken them over. It returns once the host has let go of what has moved.
	Fenced()

	// Adopt returns once the entries are the host's own, or false if it is stopping. Abandon drops a seat without a word to its phones.
	Adopt(entries state.Seat) bool
	Abandon(seat string)

	// Elsewhere follows the entries of other nodes' seats. One that is gone has no value.
	Elsewhere(incarnation, name string, value []byte)

	// Informed says that the shared entries are up to date, and Lost that a node has been fenced.
	Informed()
	Lost(node string)
}

// Node is this process's part in the cluster. It is safe for concurrent use.
type Node struct {
	name, process string
	rules         config.Cluster
	dir           string
	keeper        *state.Keeper
	events        *event.Stream
	host          Host
	resend        func(keys []string)

	conn    *nats.Conn
	mux     *http.ServeMux
	client  *http.Client
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup
	refetch chan struct{}

	holder // owned by the goroutine that renews the lease

	mu          sync.Mutex
	kv          jetstream.KeyValue // nil until NATS has been reached
	incarnation string
	leasedUntil time.Time
	view
	streams map[net.Conn]string // to the process at the other end
}

// Join connects in the background: a node starts, and serves calls, also while NATS is out of reach.
func Join(rules config.Cluster, dir string, keeper *state.Keeper, events *event.Stream) (*Node, error) {
	if !isNodeName(rules.Node) {
		return nil, errors.New("a node needs a name of up to 32 small letters, digits and hyphens; give it with --node")
	}
	n := &Node{
		name: rules.Node, process: rand.Text(), rules: rules, dir: dir, keeper: keeper, events: events,
		mux: http.NewServeMux(), refetch: make(chan struct{}, 1), view: newView(), streams: make(map[net.Conn]string),
	}
	n.ctx, n.cancel = context.WithCancel(context.Background())
	n.client = &http.Client{Transport: &http.Transport{DialContext: n.dial, MaxIdleConnsPerHost: 32, IdleConnTimeout: 30 * time.Second, DisableCompression: true}}
	n.recallIncarnation()
	options := []nats.Option{
		nats.Name("railbridge " + n.name), nats.NoEcho(), nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(rules.Lease / 5), nats.ReconnectJitter(0, 0), nats.Timeout(rules.Lease), nats.FlusherTimeout(rules.Lease),
		nats.PingInterval(rules.Lease), nats.MaxPingsOutstanding(2),
		nats.ReconnectBufSize(-1), // what could not be sent in time must not arrive later
		nats.ReconnectHandler(func(*nats.Conn) { n.fetchAfresh() }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { n.refused.Store(&err) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { n.refused.Store(&err) }),
	}
	if rules.Credentials != "" {
		options = append(options, nats.UserCredentials(rules.Credentials))
	}
	if rules.User != "" {
		options = append(options, nats.UserInfo(rules.User, rules.Password))
	}
	if rules.TLS.IsSet() {
		options = append(options, nats.Secure(rules.TLS.Config()))
	}
	var err error
	if n.conn, err = nats.Connect(rules.URL, options...); err != nil {
		return nil, fmt.Errorf("the cluster's address or credentials are unusable: %s", withoutSecrets(err))
	}
	return n, nil
}

var userInURL = regexp.MustCompile(`[^/\s"]*@`)

func withoutSecrets(err error) string { return userInURL.ReplaceAllString(err.Error(), "") }

// Start comes once the host has resumed what it may.
func (n *Node) Start(host Host) {
	n.host, n.resend = host, n.keeper.Mirror(n.write)
	n.mux.HandleFunc("POST /cluster/adopt", n.serveAdoption)
	n.serveStreams()
	n.shareEvents()
	for _, loop := range []func(){n.keepLease, n.follow, n.reconcile, n.tidy} {
		n.running.Go(loop)
	}
}

// Close leaves the lease to run out, so that a restart can take it up.
func (n *Node) Close() {
	n.cancel()
	n.running.Wait()
	n.conn.Close()
}

// Leave is Close, and has the others take over at once what is still saved.
func (n *Node) Leave() {
	n.cancel()
	n.running.Wait()
	n.host.Leased(time.Now())
	ctx, cancel := context.WithTimeout(context.Background(), n.rules.Lease)
	defer cancel()
	if kv := n.bucket(); kv != nil && n.findLease(ctx, kv) == nil {
		_, _ = kv.Update(ctx, nodeKey(n.name), n.record(true), n.revision) // or they find out in time
	}
	n.conn.Close()
}

// Name is this node's.
func (n *Node) Name() string { return n.name }

func (n *Node) bucket() jetstream.KeyValue {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.kv
}

func (n *Node) openBucket(ctx context.Context) (jetstream.KeyValue, error) {
	if kv := n.bucket(); kv != nil {
		return kv, nil
	}
	js, _ := jetstream.New(n.conn) // only options can fail
	kv, err := js.KeyValue(ctx, bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		replicas := n.rules.Replicas
		if replicas == 0 && n.conn.ConnectedClusterName() != "" {
			replicas = 3
		}
		kv, err = js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucket, Replicas: replicas})
	}
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.kv = kv
	return kv, nil
}

// pause reports whether to go on.
func (n *Node) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-n.ctx.Done():
		return false
	}
}

// tell publishes an event of this node's own view, which is not passed on to the others.
func (n *Node) tell(kind event.Kind, node string, fault bool) {
	n.events.Publish(event.Event{Time: time.Now(), Kind: kind, Fault: fault, Details: []slog.Attr{slog.String("peer", node)}})
}

// inParallel hides the round trips of many requests.
func inParallel[T any](items []T, do func(T)) {
	const most = 32
	var wait sync.WaitGroup
	places := make(chan struct{}, most)
	for _, item := range items {
		places <- struct{}{}
		wait.Go(func() {
			do(item)
			<-places
		})
	}
	wait.Wait()
}
