package bridge

import (
	"net/netip"

	"github.com/railbridge/railbridge/internal/admission"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/dialplan"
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
	plan := b.dialPlan()
	switch {
	case plan.Knows(number):
	case r.Login == "" && plan.KnowsForALoginTrunk(number):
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
	case dialplan.IsClosedTo(in.who.Identity, plan.Config.Room(number)) && b.mayYetLogIn(in.who):
		b.challengeStranger(r)
	default:
		b.noteLocation(in.who, r.Party)
		b.route(in, number)
	}
}

func (b *Bridge) route(in incoming, number string) {
	route, refusal := b.dialPlan().Route(in.who.caller(), number)
	if refusal != dialplan.NotRefused {
		b.refuse(in, dialPlanCauses[refusal])
		return
	}
	room := route.Room
	if room != nil {
		in.who.level = min(in.who.level, room.Priority)
	}
	switch verdict := b.screen(in.who, number, room); {
	case verdict == admission.Draining:
		b.refuse(in, draining)
	case verdict == admission.Overloaded:
		b.refuse(in, overloaded)
	case in.browser == nil && b.refuseOffer(in, room):
	case room == nil:
		b.putThrough(in, destination{Destination: route.To})
	case room.Controllers != nil:
		b.callControllers(in, number, route.Desk, room)
	case room.Emergency != nil:
		b.callEmergency(in, room)
	default:
		b.joinRoom(in, number, room)
	}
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
		l.back.target = t.target(t.RewriteOut.Apply(b.destinationOf(in.who.Name).TrunkNumber))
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
		r := b.newCall(call.Spec{Number: to.Number, Direct: true}, in.who.level)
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
