package cluster

import (
	"context"
	"net"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
)

// Nodes speak HTTP to each other over streams of NATS messages, so they need no
// other address, port or trust. Each chunk is acknowledged once it has been read.
const (
	chunkSize     = 32 << 10
	chunkPatience = time.Minute
)

// Client reaches another node's handlers, at http://NAME/.
func (n *Node) Client() *http.Client { return n.client }

// Handle serves the other nodes.
func (n *Node) Handle(pattern string, handler http.Handler) { n.mux.Handle(pattern, handler) }

func (n *Node) dial(ctx context.Context, _, address string) (net.Conn, error) {
	node, _, _ := net.SplitHostPort(address)
	ctx, cancel := context.WithTimeout(ctx, n.rules.Lease)
	defer cancel()
	inbox := n.conn.NewInbox()
	hello := &nats.Msg{Subject: subject(node, "stream"), Data: []byte(inbox), Header: nats.Header{"Process": {n.process}}}
	reply, err := n.conn.RequestMsgWithContext(ctx, hello)
	if err != nil {
		return nil, err
	}
	return n.splice(inbox, reply)
}

// splice returns our end of a stream. other names the other end's inbox and process.
func (n *Node) splice(inbox string, other *nats.Msg) (net.Conn, error) {
	ours, theirs := net.Pipe()
	incoming, err := n.conn.Subscribe(inbox, func(m *nats.Msg) {
		if len(m.Data) == 0 {
			_ = theirs.Close()
		} else if _, err := theirs.Write(m.Data); err == nil {
			_ = m.Respond(nil) // or the sender gives up
		}
	})
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	n.streams[theirs] = other.Header.Get("Process")
	n.mu.Unlock()
	go func() {
		chunk := make([]byte, chunkSize)
		for size, err := theirs.Read(chunk); err == nil; size, err = theirs.Read(chunk) {
			if _, err := n.conn.Request(string(other.Data), chunk[:size], chunkPatience); err != nil {
				break
			}
		}
		_, _, _ = n.conn.Publish(string(other.Data), nil), incoming.Unsubscribe(), theirs.Close()
		n.mu.Lock()
		defer n.mu.Unlock()
		delete(n.streams, theirs)
	}()
	return ours, nil
}

func (n *Node) closeDeadStreams() {
	n.mu.Lock()
	defer n.mu.Unlock()
	alive := make(map[string]bool)
	for _, p := range n.nodes {
		alive[p.Process] = n.isAlive(p)
	}
	for stream, process := range n.streams {
		if !alive[process] {
			_ = stream.Close()
		}
	}
}

type listener struct {
	streams chan net.Conn
	closed  <-chan struct{}
}

func (l listener) Accept() (net.Conn, error) {
	select {
	case stream := <-l.streams:
		return stream, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (listener) Close() error   { return nil }
func (listener) Addr() net.Addr { return &net.UnixAddr{Name: "cluster"} }

func (n *Node) serveStreams() {
	l := listener{make(chan net.Conn), n.ctx.Done()}
	_, _ = n.conn.Subscribe(subject(n.name, "stream"), func(hello *nats.Msg) {
		inbox := n.conn.NewInbox()
		if stream, err := n.splice(inbox, hello); err == nil {
			_ = hello.RespondMsg(&nats.Msg{Data: []byte(inbox), Header: nats.Header{"Process": {n.process}}})
			select {
			case l.streams <- stream:
			case <-l.closed:
			}
		}
	})
	server := &http.Server{Handler: n.mux, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	n.running.Go(func() {
		_ = server.Serve(l) // until we close
		_ = server.Close()
	})
}
