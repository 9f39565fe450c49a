package bridge

import (
	"slices"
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
	switch {
	case room != nil || callee.exists():
	case r.Login == "" && b.knownToALoginTrunk(number):
		b.challengeStranger(r)
		return
	default:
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
	case room == nil && !callee.openTo(who):
		b.refuse(d, noTransit)
	case b.refuseOffer(d, who, room):
	case room != nil:
		b.joinRoom(d, who, number, room)
	default:
		b.putThrough(d, who, callee)
	}
}

// knownToALoginTrunk reports whether a number would lead somewhere, if it came from a trunk that has yet to log in.
func (b *Bridge) knownToALoginTrunk(number string) bool {
	return slices.ContainsFunc(b.trunks, func(t *trunk) bool {
		meant := t.RewriteIn.Apply(number)
		return t.Password != "" && (b.config.Room(meant) != nil || b.destinationOf(meant).exists())
	})
}

// refuseOffer comes before a call takes a place, so that none is pre-empted for one that cannot be served.
func (b *Bridge) refuseOffer(d *sip.Dialog, who party, room *config.Room) bool {
	err := d.Request().CheckOffer(b.terms(who, room))
	if err != nil {
		b.refuse(d, sip.Cause{Reason: err.Error(), Status: statusNotAcceptable, Q850: 88})
	}
	return err != nil
}

func (b *Bridge) joinRoom(d *sip.Dialog, who party, number string, room *config.Room) {
	r := d.Request()
	l := b.newLeg(who, r.Source, true)
	if l.needsPIN = who.Guest && room.PIN != ""; l.needsPIN && b.wrongPINs.locked(r.Source.Addr(), number) {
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
	if len(b.stages(callee, who)) == 0 {
		b.refuse(d, callee.unreachable())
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
	d.Ring(l.local(), l, func() {
		b.dialOut(order{l, who, callee}, func(answerer *party, _ sip.Cause) {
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
