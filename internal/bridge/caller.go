package bridge

import (
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/sip"
)

// running is a call on its worker.
type running struct {
	*call.Call // to be touched only in seat.Do

	number  string
	seat    *engine.Seat
	callers int // guarded by Bridge.mu
}

// enter returns the call on a number, and starts it if the caller is the first.
func (b *Bridge) enter(number string, room *config.Room) *running {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := b.calls[number]
	if r == nil {
		b.lastID++
		r = &running{Call: call.New(b.lastID, number, room, b.settings), number: number}
		r.seat, b.calls[number] = b.engine.Add(r.Call), r
	}
	r.callers++
	r.seat.Weigh(1)
	return r
}

func (b *Bridge) exit(r *running) {
	b.mu.Lock()
	defer b.mu.Unlock()
	r.seat.Weigh(-1)
	if r.callers--; r.callers == 0 {
		delete(b.calls, r.number)
		r.seat.Remove()
	}
}

// caller observes a dialog on behalf of its member.
type caller struct {
	bridge *Bridge
	call   *running
	member *call.Member
}

func (c *caller) Negotiated(agreed sip.Media) {
	c.call.seat.Do(func(now time.Time) { c.call.Connect(c.member, agreed, now) })
}

func (c *caller) Pressed(key byte) {
	c.call.seat.Do(func(now time.Time) { c.call.Press(c.member, key, now) })
}

func (c *caller) Ended(cause sip.Cause) {
	c.call.seat.Do(func(now time.Time) { c.call.Leave(c.member, cause, now) })
	c.bridge.exit(c.call)
}
