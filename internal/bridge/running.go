package bridge

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/record"
	"github.com/railbridge/railbridge/sip"
)

// running is a call on its worker.
type running struct {
	call.Spec
	core *call.Call // to be touched only in do

	bridge  *Bridge
	level   int
	started time.Time
	seat    *engine.Seat
	over    chan struct{} // closed when it ends

	coreState atomic.Pointer[call.State]

	// guarded by Bridge.mu
	parties []*leg         // those who called in, and those who answered
	holders int            // its legs, ringing ones too, its dial-outs and its plan
	dials   []*destination // being called at the wish of a member
	ringing bool
	ended   bool
	reason  string

	plan      plan // nil unless it is a railway call
	attendees map[string]*attendee
}

// do runs work on the call's worker, after all earlier work. It does not wait.
func (r *running) do(work func(c *call.Call, now time.Time)) {
	r.seat.Do(func(now time.Time) { work(r.core, now) })
}

func (r *running) publish(e event.Event) {
	r.do(func(c *call.Call, now time.Time) { c.Publish(e, now) })
}

// End is for the call's worker.
func (r *running) End(cause sip.Cause) {
	r.bridge.inbox.post(func() {
		r.bridge.mu.Lock()
		defer r.bridge.mu.Unlock()
		r.end(cause)
	})
}

// EndAlert is for the call's worker.
func (r *running) EndAlert(by directory.Identity, refused func(err error, now time.Time)) {
	r.bridge.inbox.post(func() {
		if err := r.bridge.EndAlert(access.Caller(by), r.Alert); err != nil {
			r.seat.Do(func(now time.Time) { refused(err, now) })
		}
	})
}

// The functions below need Bridge.mu.

func (b *Bridge) roomCall(number string, room *config.Room) *running {
	if b.rooms[number] == nil {
		b.rooms[number] = b.newCall(call.Spec{Number: number, Room: room}, room.Priority)
	}
	return b.rooms[number]
}

// newCall counts its ids. Nodes cannot, and draw theirs from the numbers that JavaScript can hold.
func (b *Bridge) newCall(spec call.Spec, level int) *running {
	if spec.ID = b.lastID + 1; b.node != nil {
		spec.ID = 1 + rand.Uint64N(1<<48)
	}
	return b.startCall(spec, level, time.Now(), "")
}

func (b *Bridge) startCall(spec call.Spec, level int, started time.Time, recording string) *running {
	r := &running{bridge: b, level: level, started: started, over: make(chan struct{})}
	if spec.Host, b.lastID = r, max(b.lastID, spec.ID); spec.Room != nil && spec.Room.Record {
		spec.Tape = b.recorder.Resume(recording, record.Subject{Kind: spec.Room.Kind(), Number: spec.Number, Alert: spec.Alert}, time.Now())
	}
	r.Spec, r.core = spec, call.New(spec, b.setup().settings)
	r.seat, b.calls[r.ID] = b.engine.Add(r.core), r
	return r
}

func (r *running) hold() {
	r.holders++
	r.seat.Weigh(1)
}

func (r *running) letGo() {
	r.seat.Weigh(-1)
	if r.holders--; r.holders == 0 {
		reason := r.reason
		if r.save(); r.bridge.calls[r.ID] == r {
			delete(r.bridge.calls, r.ID)
		}
		r.do(func(c *call.Call, now time.Time) { c.Finish(reason, now) })
		r.seat.Remove()
	}
}

func (r *running) ring(ringing bool) {
	if r.ringing != ringing {
		r.ringing = ringing
		r.do(func(c *call.Call, now time.Time) { c.Ring(ringing, now) })
	}
}

func (r *running) addParty(l *leg) {
	r.parties, r.level = append(r.parties, l), min(r.level, l.who.level)
	if r.plan != nil {
		r.seatAttendee(l)
	}
}

func (r *running) removeParty(l *leg, cause sip.Cause) {
	at := slices.Index(r.parties, l)
	if at < 0 {
		return
	}
	r.parties = slices.Delete(r.parties, at, at+1)
	for _, s := range l.watching {
		s.End(nil)
	}
	r.notifyMembers()
	if r.plan != nil {
		r.unseatAttendee(l, cause)
	} else {
		r.endIfDeserted(cause)
	}
}

// endIfDeserted ends a room's call when nobody is left. One between two
// parties ends when one is left and nobody is being called, and tells that one why.
func (r *running) endIfDeserted(cause sip.Cause) {
	if len(r.parties) == 0 {
		r.end(sip.Cause{})
	} else if r.Room == nil && len(r.dials) == 0 && len(r.parties) == 1 {
		r.end(cause)
	}
}

// end hangs up on everyone, and calls nobody any more.
func (r *running) end(cause sip.Cause) {
	if r.ended {
		return
	}
	r.ended, r.reason = true, cause.Reason
	close(r.over)
	r.save()
	if b := r.bridge; b.rooms[r.Number] == r {
		delete(b.rooms, r.Number)
	}
	r.do(func(c *call.Call, _ time.Time) { c.End(cause) })
	for _, l := range r.parties {
		l.Hangup(cause)
	}
	if r.plan != nil {
		for _, a := range r.attendees {
			a.stopCalling()
		}
		r.plan.ended()
		r.letGo()
	}
}
