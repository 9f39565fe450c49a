package bridge

import (
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

// maxDials bounds the calls that one call is making at its members' wish.
const maxDials = 16

// Command carries out an action in a call, as a key would.
func (b *Bridge) Command(by access.Actor, id uint64, command call.Command) error {
	b.mu.Lock()
	r, err := b.callFor(by, id)
	isParty := err == nil && r.legOf(by.Name) != nil
	if isParty && r.Room == nil && command.Action == config.EndCall { // either of two parties ends their call
		r.end(sip.Cause{Reason: "the other party hung up"})
		b.mu.Unlock()
		return nil
	}
	b.mu.Unlock()
	if err != nil {
		return err
	}
	outcome, err := ask(r, func(c *call.Call, now time.Time) error { return c.ExecuteFor(by, command, now) })()
	b.inbox.drain() // so that a call has ended by the time its end is acknowledged
	switch {
	case outcome == nil:
		return err
	case errors.Is(outcome, call.ErrNotEntitled) || errors.Is(outcome, floor.ErrNotEntitled):
		return refusal(Forbidden, outcome.Error())
	case errors.Is(outcome, floor.ErrNoMember):
		return refusal(NotFound, outcome.Error())
	}
	return refusal(Conflict, outcome.Error())
}

// AddMember calls a number into a call. It does not wait for the answer.
func (b *Bridge) AddMember(by access.Actor, id uint64, number string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	r, err := b.callFor(by, id)
	if err != nil {
		return err
	}
	own := r.legOf(by.Name)
	if own == nil && !by.Has(access.ActFromOutside) {
		return refusal(Forbidden, "only a member or a controller may add to a call")
	}
	return r.add(by, own, number, func(sip.Cause) {})
}

// add needs Bridge.mu, under which done is told why nobody answered, or else the zero cause. from is nil outside the call.
func (r *running) add(by access.Actor, from *leg, number string, done func(failure sip.Cause)) error {
	caller := party{Identity: by.Identity, level: sip.LowestPriority}
	isMember := from != nil
	if isMember {
		caller = r.bridge.asCaller(from)
		by.Identity = caller.Identity // it acts under the number that it came with
	}
	to := r.bridge.destinationOf(number)
	mayAdd := access.May(by, access.AddToCall, access.Subject{Room: r.Room, Member: isMember})
	reachable := to.OpenTo(caller.caller()) || by.Has(access.CallAnyTrunk)
	switch {
	case !mayAdd || !reachable:
		return refusal(Forbidden, "this member may not call that number into the call")
	case !to.Exists():
		return refusal(NotFound, "no user or trunk has that number")
	case len(r.dials) >= maxDials:
		return refusal(Unavailable, "too many are being called already")
	}
	o := order{call: r, caller: caller, to: to}
	if r.plan != nil {
		if a := r.attendees[to.name()]; a != nil && a.leg != nil {
			return refusal(Conflict, "that number is in the call already")
		}
		o.caller, o.autoAnswer = r.plan.caller(), r.Alert != ""
	}
	r.bridge.addByHand(o, func(answerer *party, failure sip.Cause) {
		if answerer != nil {
			failure = sip.Cause{}
		} else if !r.ended {
			r.publish(event.Event{Kind: event.MemberUnreached, Name: to.name(), Cause: failure.Reason, Details: []slog.Attr{slog.String("dialled", number)}})
		}
		done(failure)
	})
	return nil
}

// Join has the actor's own phone called into a call, out of turn, and asks it to answer by itself.
func (b *Bridge) Join(by access.Actor, id uint64) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	r, err := b.callFor(by, id)
	if err == nil {
		err = r.mayJoin(by)
	}
	to := b.destinationOf(by.Name)
	switch {
	case err != nil:
		return err
	case r.legOf(by.Name) != nil:
		return refusal(Conflict, "you are in this call already")
	case to.User == nil:
		return refusal(Forbidden, "only a user with a phone can join a call")
	case len(r.dials) >= maxDials:
		return refusal(Unavailable, "too many are being called already")
	}
	o := order{call: r, caller: party{level: r.level, alias: r.Number}, to: to, autoAnswer: true}
	if r.plan != nil {
		o.caller = r.plan.caller()
	}
	if a := r.attendees[by.Name]; a != nil {
		to.back = a.back
		o.to = to
	}
	b.addByHand(o, func(*party, sip.Cause) {})
	return nil
}

// mayJoin needs Bridge.mu.
func (r *running) mayJoin(by access.Actor) error {
	a := r.attendees[by.Name]
	subject := access.Subject{Room: r.Room, Member: a != nil && a.state != left, Former: a != nil && a.state == left}
	switch {
	case r.Room == nil:
		return refusal(Forbidden, "a call between two parties cannot be joined")
	case !access.May(by, access.JoinCall, subject):
		return refusal(Forbidden, "not entitled to join this call")
	}
	return nil
}

// RemoveMember hangs up on a member. For the actor's own leg that is as if it had hung up itself.
func (b *Bridge) RemoveMember(by access.Actor, id uint64, member call.MemberID) error {
	b.mu.Lock()
	r, err := b.callFor(by, id)
	b.mu.Unlock()
	if err != nil {
		return err
	}
	found, err := ask(r, func(c *call.Call, _ time.Time) call.Line { return c.LineOf(member) })()
	l, _ := found.(*leg)
	own := l != nil && !l.who.Guest && l.who.Name == by.Name

	b.mu.Lock()
	defer b.mu.Unlock()
	switch {
	case err != nil:
		return err
	case l == nil:
		return refusal(NotFound, "there is no such member")
	case !access.May(by, access.RemoveMember, access.Subject{Room: r.Room, Own: own}):
		return refusal(Forbidden, "only a controller who may end the call may remove a member")
	case own:
		l.Hangup(sip.Cause{Reason: by.Name + " left"})
	case r.Alert != "" && r.attendees[l.who.Name] != nil:
		a := r.attendees[l.who.Name]
		if a.dismiss("removed by " + by.Name); !r.ended {
			b.alert(r.Alert).voice.afterLeaving(a)
		}
	default:
		l.Hangup(sip.Cause{Reason: "removed by " + by.Name, Tell: true})
	}
	return nil
}

// legOf needs Bridge.mu.
func (r *running) legOf(name string) *leg {
	if at := slices.IndexFunc(r.parties, func(l *leg) bool { return l.who.Name == name && !l.who.Guest }); at >= 0 {
		return r.parties[at]
	}
	return nil
}
