package call

import (
	"cmp"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// maxMessages are read from one datagram, so that no client can take the frame from the others.
const maxMessages = 4

// client is our side of one MCPTT client's floor control stream.
type client struct {
	terms      sip.FloorStream
	ssrc       uint32 // ours
	peerSSRC   uint32
	sequence   uint16    // of Taken and Idle
	granted    time.Time // its present turn; zero without one
	retryAfter time.Time

	// UDP loses messages, so three of them are repeated.
	grant, revoke, idle repeat
}

type repeat struct {
	message  mcpt.Message
	next     time.Time
	interval time.Duration
	left     int
}

func newClient(terms sip.FloorStream) *client {
	return &client{terms: terms, ssrc: cmp.Or(terms.SSRC, rand.Uint32())}
}

func (c *Call) connectClient(m *Member, stream sip.FloorStream, now time.Time) {
	if !stream.Addr.IsValid() {
		m.client = nil
		return
	}
	fresh := m.client == nil
	if fresh {
		m.client = newClient(stream)
	}
	m.client.terms, m.client.ssrc = stream, cmp.Or(stream.SSRC, m.client.ssrc)
	// A refresh repeats the first offer word for word, and must not ask again.
	if fresh && stream.ImplicitRequest {
		c.requestForClient(m, 0, now)
	}
	if fresh && !c.floor.Talks(m.id.onFloor()) {
		c.sendState(m, now)
	}
}

// serveClient reads the client's messages and sends the repeats that are due.
func (c *Call) serveClient(m *Member, scratch *media.Scratch, now time.Time) {
	if m.client == nil {
		return
	}
	m.leg.ReceiveFloor(scratch, now, func(datagram []byte) {
		messages, err := mcpt.Parse(datagram)
		if err != nil {
			m.malformed++
		}
		for _, message := range messages[:min(len(messages), maxMessages)] {
			c.receiveMessage(m, message, now)
		}
	})
	client := m.client
	if client.grant.left > 0 && client.talksSinceGrant(m.leg.Link()) {
		client.grant.left = 0
	}
	for _, r := range [...]*repeat{&client.grant, &client.revoke, &client.idle} {
		if r.left > 0 && !now.Before(r.next) {
			r.left, r.next = r.left-1, now.Add(r.interval)
			c.send(m, r.message)
		}
	}
}

func (c *client) talksSinceGrant(link media.Link) bool {
	return !c.granted.IsZero() && link.LastAudio.After(c.granted)
}

func (c *Call) receiveMessage(m *Member, message mcpt.Message, now time.Time) {
	client := m.client
	client.peerSSRC = message.Sender
	switch message.Type {
	case mcpt.Request:
		c.requestForClient(m, message.Priority, now)
	case mcpt.Release:
		if message.WantsAck {
			c.send(m, mcpt.Message{Type: mcpt.Ack, Source: mcpt.SourceControlling, Acked: mcpt.Release})
		}
		client.revoke.left = 0
		talked := c.floor.Talks(m.id.onFloor())
		if c.applyFloor(c.floor.Release(m.id.onFloor(), now), now); !talked {
			c.sendState(m, now) // a repeat, or the end of a wait: it needs an answer all the same
		}
	case mcpt.QueuePositionRequest:
		c.sendPosition(m)
	case mcpt.RevokeRequest:
		user, _, _ := strings.Cut(strings.TrimPrefix(message.Target, "sip:"), "@")
		if err := c.Execute(m.id, Command{Action: config.Revoke, Target: c.memberCalled(user)}, now); err != nil {
			c.refuse(m, config.Revoke, err, now)
		}
	case mcpt.Ack:
		if message.Acked == mcpt.Granted {
			client.grant.left = 0
		}
	default: // the rest are a server's to send
	}
}

func (c *Call) requestForClient(m *Member, claimed uint8, now time.Time) {
	client := m.client
	client.revoke.left = 0
	if now.Before(client.retryAfter) {
		c.send(m, mcpt.Message{Type: mcpt.Deny, Cause: mcpt.DenyRetryAfter})
		return
	}
	if most := client.terms.Priority; most > 0 && (claimed == 0 || claimed > most) {
		claimed = most
	}
	c.applyFloor(c.floor.Request(m.id.onFloor(), floor.Ask{Priority: claimed, NoQueue: !client.terms.Queueing}, now), now)
}

// send fills in what all messages to a client share.
func (c *Call) send(m *Member, message mcpt.Message) {
	message.Sender, message.Indicator = m.client.ssrc, mcpt.NormalCall
	if m.client.terms.Queueing {
		message.Indicator |= mcpt.Queueing
	}
	if c.multiTalker() {
		message.Indicator |= mcpt.MultiTalker
	}
	if datagram, err := message.Marshal(); err == nil {
		m.leg.SendFloor(datagram)
	}
}

// sendRepeated sends a message now, and then up to sends times in all.
func (c *Call) sendRepeated(m *Member, message mcpt.Message, interval time.Duration, sends int, now time.Time) repeat {
	c.send(m, message)
	return repeat{message: message, next: now.Add(interval), interval: interval, left: sends - 1}
}
