package bridge

import (
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/sip"
)

// admit decides on a new call. A number is a room's, or else a user's, or else a trunk's.
func (b *Bridge) admit(d *sip.Dialog) {
	<-b.started
	r := d.Request()
	number := r.Number
	if t := b.trunkOf(r); t != nil {
		number = t.RewriteIn.Apply(number)
	}
	room, callee := b.config.Room(number), b.destinationOf(number)
	if room == nil && !callee.exists() {
		b.refuse(d, noSuchNumber)
		return
	}
	who, ok := b.identify(r)
	switch closed := who.Guest && (room == nil || !room.Guests); {
	case !ok:
	case closed && b.mayYetLogIn(who):
		b.challengeStranger(r)
	case closed:
		b.refuse(d, notForGuests)
	case room != nil:
		b.joinRoom(d, who, number, room)
	case !callee.openTo(who):
		b.refuse(d, noTransit)
	default:
		b.putThrough(d, who, callee)
	}
}

func (b *Bridge) joinRoom(d *sip.Dialog, who party, number string, room *config.Room) {
	r := d.Request()
	l := b.newLeg(who, r.Source, true)
	if l.needsPIN = who.Guest && room.PIN != ""; l.needsPIN && b.failures.locked(r.Source.Addr(), "PIN of "+number) {
		b.refuse(d, lockedOut)
		return
	}
	if refusal, ok := b.open(l, r.FloorControl && room.Floor != nil); !ok {
		b.refuse(d, refusal)
		return
	}
	b.enter(l, d, func() *running { return b.roomCall(number, room) })
	d.Accept(l.local(), l)
}

// putThrough calls the callee while the caller hears it ring.
func (b *Bridge) putThrough(d *sip.Dialog, who party, callee destination) {
	if refusal, ok := b.reachable(callee, who); !ok {
		b.refuse(d, refusal)
		return
	}
	l := b.newLeg(who, d.Request().Source, true)
	if refusal, ok := b.open(l, false); !ok {
		b.refuse(d, refusal)
		return
	}
	b.enter(l, d, func() *running {
		return b.newCall(callee.number, nil, func(id uint64) *call.Call { return call.NewDirect(id, callee.number, b.settings) })
	})
	// The callee's phone must not ring for an offer that we then refuse.
	d.Ring(l.local(), l, func() {
		b.dialOut(l, callee, func(answerer *party, _ sip.Cause) {
			if answerer != nil {
				l.call.seat.Do(func(now time.Time) { l.call.Answered(now) })
				d.Answer(answerer.presentedTo(who.trunk))
			}
		})
	})
}

func (b *Bridge) refuse(d *sip.Dialog, cause sip.Cause) {
	r := d.Request()
	d.Hangup(cause)
	b.log.Warn("call.refused", "number", shorten(r.Number), "name", shorten(r.Caller), "cause", cause.Reason,
		"status", cause.Status, "source", r.Source.String())
}
