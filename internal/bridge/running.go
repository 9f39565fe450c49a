package bridge

import (
	"slices"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/engine"
	"github.com/railbridge/railbridge/sip"
)

// running is a call on its worker.
type running struct {
	*call.Call // to be touched only in seat.Do

	number   string
	room     *config.Room // nil for a call between two parties
	seat     *engine.Seat
	deserted chan struct{} // closed when the last party has left

	// guarded by Bridge.mu
	parties []*leg // those who called in, and those who answered
	holders int    // its legs, ringing ones too, and its dial-outs
	dials   int
}

// The functions of this file need Bridge.mu.

func (b *Bridge) roomCall(number string, room *config.Room) *running {
	if b.rooms[number] == nil {
		b.rooms[number] = b.newCall(number, room, func(id uint64) *call.Call { return call.New(id, number, room, b.settings) })
	}
	return b.rooms[number]
}

func (b *Bridge) newCall(number string, room *config.Room, create func(id uint64) *call.Call) *running {
	b.lastID++
	b.calls++
	r := &running{Call: create(b.lastID), number: number, room: room, deserted: make(chan struct{})}
	r.seat = b.engine.Add(r.Call)
	return r
}

func (r *running) hold() {
	r.holders++
	r.seat.Weigh(1)
}

func (b *Bridge) letGo(r *running) {
	r.seat.Weigh(-1)
	if r.holders--; r.holders == 0 {
		b.calls--
		r.seat.Remove()
	}
}

func (b *Bridge) removeParty(l *leg, cause sip.Cause) {
	r := l.call
	at := slices.Index(r.parties, l)
	if at < 0 {
		return
	}
	if r.parties = slices.Delete(r.parties, at, at+1); len(r.parties) == 0 {
		close(r.deserted)
		if b.rooms[r.number] == r {
			delete(b.rooms, r.number)
		}
	}
	for _, s := range l.watching {
		s.End(nil)
	}
	b.notifyMembers(r)
	r.endIfLonely(cause)
}

// endIfLonely ends a call between two parties when only one is left and nobody is being called, and tells that one why.
func (r *running) endIfLonely(cause sip.Cause) {
	if r.room == nil && r.dials == 0 && len(r.parties) == 1 {
		r.parties[0].Hangup(cause)
	}
}
