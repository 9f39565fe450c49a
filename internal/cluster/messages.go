package cluster

import (
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/railbridge/railbridge/internal/event"
)

const eventSubject = "railbridge.events"

func subject(node, topic string) string { return "railbridge.node." + node + "." + topic }

// Send gives a message to another node's receiver of a topic, in order or not at all.
func (n *Node) Send(node, topic string, data []byte) { _ = n.conn.Publish(subject(node, topic), data) }

// Receive has a topic's messages handed over, one at a time.
func (n *Node) Receive(topic string, receive func(data []byte)) {
	_, _ = n.conn.Subscribe(subject(n.name, topic), func(m *nats.Msg) { receive(m.Data) }) // it fails only once closed
}

// shareEvents puts every node's events into every node's stream.
func (n *Node) shareEvents() {
	_, _ = n.conn.Subscribe(eventSubject, func(m *nats.Msg) {
		if e, err := event.Decode(m.Data); err == nil && e.Node != "" {
			n.events.Publish(e)
		}
	})
	stop := n.events.Subscribe(func(e event.Event) {
		if e.Node == "" && !strings.HasPrefix(string(e.Kind), "node.") {
			e.Node = n.name
			_ = n.conn.Publish(eventSubject, e.Encode()) // while we are cut off, the others do without
		}
	})
	n.running.Go(func() {
		<-n.ctx.Done()
		stop()
	})
}
