package bridge

import (
	"net/netip"
	"slices"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/sip"
)

// incoming is a call from somebody whom we know, which has yet to be answered.
type incoming struct {
	line
	who     party
	request sip.Request
	back    sip.Target
	browser *webphone.Phone // in place of back
}

// admit decides who a caller is, and whether its number is open to it.
func (b *Bridge) admit(d *sip.Dialog) {
	r := d.Request()
	in, number := incoming{line: d, request: r, back: r.Return()}, b.calledBy(r)
	room := b.setup().Room(number)
	switch {
	case room != nil || b.destinationOf(number).exists():
	case r.Login == "" && b.knownToALoginTrunk(number):
		b.challengeStranger(r)
		return
	default:
		b.refuse(in, noSuchNumber)
		return
	}
	var ok bool
	in.who, ok = b.identify(r)
	switch {
	case !ok:
	case isClosedTo(in.who, room) && b.mayYetLogIn(in.who):
		b.challengeStranger(r)
	default:
		b.noteLocation(in.who, r.Party)
		b.route(in, number)
	}
}

// way is where a number leads a caller.
type way struct {
	room *config.Room // nil for a call between two parties
	to   destination
	desk string // the controller's own number, if a driver has dialled that
}

// resolve takes a number as a room's, or else a user's, or else a trunk's.
func (b *Bridge) resolve(who party, number string) (w way, refusal *sip.Cause) {
	w = way{room: b.setup().Room(number), to: b.destinationOf(number)}
	closed := isClosedTo(who, w.room)
	if w.room == nil {
		w.room, w.desk = b.directRoom(who, w.to), number
	}
	switch {
	case w.room == nil && !w.to.exists():
		return w, &noSuchNumber
	case closed:
		return w, &notForGuests
	case w.room == nil && !w.to.openTo(who):
		return w, &noTransit
	case w.room != nil && !w.room.MayCall.Has(who.Identity):
		return w, &notEntitled
	}
	return w, nil
}

func isClosedTo(who party, room *config.Room) bool { return who.Guest && (room == nil || !room.Guests) }

func (b *Bridge) route(in incoming, number string) {
	w, refusal := b.resolve(in.who, number)
	room := w.room
	if room != nil {
		in.who.level = min(in.who.level, room.Priority)
	}
	switch {
	case refusal != nil:
		b.refuse(in, *refusal)
	case b.draining.Load() && (room == nil || room.Emergency == nil) && !b.isExpectedBack(in.who.Name, number):
		b.refuse(in, draining)
	case in.who.level == sip.LowestPriority && b.isOverloaded(number):
		b.refuse(in, overloaded)
	case in.browser == nil && b.refuseOffer(in, room):
	case room == nil:
		b.putThrough(in, w.to)
	case room.Controllers != nil:
		b.callControllers(in, number, w.desk, room)
	case room.Emergency != nil:
		b.callEmergency(in, room)
	default:
		b.joinRoom(in, number, room)
	}
}

func (b *Bridge) isExpectedBack(name, number string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.callToContinue(name, number) != nil
}

// directRoom returns the room whose rules hold for a driver who dials a controller's own number.
func (b *Bridge) directRoom(who party, to destination) *config.Room {
	if to.user == nil || to.user.Name == who.Name || !b.setup().Access.Controllers.Has(to.user.Identity) {
		return nil
	}
	rooms := b.setup().Rooms
	for i := range rooms {
		if room := &rooms[i]; room.Controllers != nil && room.Controllers.DirectFrom.Has(who.Identity) {
			return room
		}
	}
	return nil
}

// knownToALoginTrunk reports whether a number would lead somewhere, if it came from a trunk that has yet to log in.
func (b *Bridge) knownToALoginTrunk(number string) bool {
	return slices.ContainsFunc(b.setup().trunks, func(t *trunk) bool {
		meant := t.RewriteIn.Apply(number)
		return t.Password != "" && (b.setup().Room(meant) != nil || b.destinationOf(meant).exists())
	})
}

// refuseOffer comes before a call takes a place, so that none is pre-empted for one that cannot be served.
func (b *Bridge) refuseOffer(in incoming, room *config.Room) bool {
	err := in.request.CheckOffer(b.terms(in.who, room))
	if err != nil {
		b.refuse(in, sip.Cause{Reason: err.Error(), Status: statusNotAcceptable, Q850: 88})
	}
	return err != nil
}

func (in incoming) source() netip.AddrPort { return in.request.Source }

// openIncoming returns a leg with its place and its ports, or nil if the call has been refused.
func (b *Bridge) openIncoming(in incoming, room *config.Room) *leg {
	l := b.newLeg(callee{party: in.who, target: in.back, browser: in.browser}, true)
	if line, isOne := in.line.(*webphone.Line); isOne {
		l.media = line.Leg()
	}
	if t := in.who.trunk; t != nil && t.Address.IsValid() {
		l.back.target = t.target(t.RewriteOut.Apply(b.destinationOf(in.who.Name).beyond))
	}
	l.peer, l.needsPIN = in.source(), room != nil && in.who.Guest && room.PIN != ""
	if refusal, ok := b.open(l, in.request.FloorControl && room != nil && room.Floor != nil); !ok {
		b.refuse(in, refusal)
		return nil
	}
	return l
}

func (b *Bridge) joinRoom(in incoming, number string, room *config.Room) {
	if in.who.Guest && room.PIN != "" && b.wrongPINs.Locked(in.source().Addr(), number) {
		b.refuse(in, lockedOut)
	} else if l := b.openIncoming(in, room); l != nil {
		b.enter(l, in, func() *running { return b.roomCall(number, room) })
		in.Accept(l.local(), l)
	}
}

// putThrough calls the callee while the caller hears it ring.
func (b *Bridge) putThrough(in incoming, to destination) {
	if len(b.stages(to, in.who)) == 0 {
		b.refuse(in, to.unreachable())
		return
	}
	l := b.openIncoming(in, nil)
	if l == nil {
		return
	}
	b.enter(l, in, func() *running {
		r := b.newCall(call.Spec{Number: to.number, Direct: true}, in.who.level)
		r.ring(true)
		return r
	})
	in.Ring(l.local(), l, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.addByHand(order{call: l.call, caller: in.who, to: to}, func(answerer *party, _ sip.Cause) {
			if answerer != nil {
				l.call.ring(false)
				in.Answer(answerer.presentedTo(in.who.trunk))
			}
		})
	})
}

func (b *Bridge) refuse(in incoming, cause sip.Cause) {
	r := in.request
	in.Hangup(cause)
	b.log.Warn("call.refused", "number", shorten(r.Number), "name", shorten(r.Caller), "cause", cause.Reason,
		"status", cause.Status, "source", r.Source.String())
}
