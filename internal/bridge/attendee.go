package bridge

import (
	"log/slog"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

// plan is what sets a railway call apart: whom it fetches, and what it does when they come, fail to come or go.
// Its methods, and the functions of this file, need Bridge.mu.
type plan interface {
	// caller is how the call shows to those who are called.
	caller() party

	joined(*attendee)
	negotiated(*leg) // at first, and at each hold or resume
	missed(*attendee, sip.Cause)
	parted(a *attendee, who party, cause sip.Cause)
	moved(name string)
	mayHold(*leg) error
	ended()
}

// The states of an attendee.
const (
	waiting   = "waiting" // for a busy controller to be free
	calling   = "calling"
	connected = "connected"
	unreached = "unreached"
	lost      = "lost" // it was in the call, and is wanted back
	left      = "left"
)

// stateEvents has none for connected and left: the member's own events tell of those.
var stateEvents = map[string]event.Kind{waiting: event.MemberWaiting, calling: event.MemberCalling, unreached: event.MemberUnreached, lost: event.MemberLost}

// attendee is somebody's place in a railway call, whether or not a leg fills it.
type attendee struct {
	call   *running
	name   string // a user's id, or a number beyond a trunk
	number string // what is dialled to reach it
	added  bool   // by hand, and not by the plan

	state, cause string
	attempts     int
	since        time.Time // of its last leg
	eager        bool      // its phone is to answer by itself

	leg  *leg
	back *callee // the way by which it last came

	attempt chan struct{} // closed to withdraw the one under way
	retry   *time.Timer
}

func (r *running) setPlan(p plan) {
	r.plan, r.attendees = p, make(map[string]*attendee)
	r.hold()
}

func (r *running) follow(p plan) {
	r.setPlan(p)
	r.do(func(c *call.Call, now time.Time) { c.Begin(now) })
}

func (r *running) expect(name, number string) *attendee {
	if r.attendees[name] == nil {
		r.attendees[name] = &attendee{call: r, name: name, number: number}
	}
	return r.attendees[name]
}

func (a *attendee) become(state, cause string) {
	if kind, isNews := stateEvents[state]; isNews && a.state != state {
		a.call.publish(event.Event{
			Kind: kind, Name: a.name, Cause: cause, Fault: state == unreached || state == lost,
			Details: []slog.Attr{slog.String("dialled", a.number)},
		})
	}
	a.state, a.cause = state, cause
	a.call.saveOutline()
}

// summon makes one attempt. One who is unreached or lost stays so until it answers.
func (a *attendee) summon(before func()) {
	r, b := a.call, a.call.bridge
	if r.ended || a.leg != nil || a.attempt != nil {
		return
	}
	if a.state != unreached && a.state != lost {
		a.become(calling, "")
	}
	attempt := make(chan struct{})
	a.attempt = attempt
	a.attempts++
	to := b.destinationOf(a.number)
	if to.name() != a.name { // the number has changed hands
		to = b.destinationOf(a.name)
	}
	to.back = a.back
	b.dialOut(order{call: r, caller: r.plan.caller(), to: to, withdrawn: attempt, autoAnswer: a.eager, before: before}, func(answerer *party, cause sip.Cause) {
		if a.attempt != attempt {
			return
		}
		if a.attempt = nil; answerer == nil {
			r.plan.missed(a, cause)
		} else { // under another name, which has a place of its own now
			a.dismiss("answered as " + answerer.Name)
		}
	})
}

// later is undone by anything that stops the calling.
func (a *attendee) later(wait time.Duration, work func()) {
	a.call.bridge.setTimer(&a.retry, wait, work)
}

func (a *attendee) stopCalling() {
	if a.attempt != nil {
		close(a.attempt)
		a.attempt = nil
	}
	stopTimer(&a.retry)
	a.call.bridge.dequeue(a)
}

// dismiss takes somebody out of the call for good.
func (a *attendee) dismiss(reason string) {
	a.stopCalling()
	a.become(left, reason)
	if l := a.leg; l != nil {
		a.leg = nil
		l.Hangup(sip.Cause{Reason: reason, Tell: true})
	}
}

func (r *running) seatAttendee(l *leg) {
	a := r.attendees[l.who.Name]
	if a == nil {
		a = r.expect(l.who.Name, l.who.Name)
		a.added = true
	}
	l.replaces, a.leg, a.back, a.attempts, a.since = a.leg, l, &l.back, 0, time.Now()
	a.become(connected, "")
	a.stopCalling()
	r.plan.joined(a)
}

func (r *running) unseatAttendee(l *leg, cause sip.Cause) {
	if a := r.attendees[l.who.Name]; a != nil && a.leg == l && !r.ended {
		a.leg = nil
		r.plan.parted(a, l.who, cause)
	}
}

// isLostLink tells a leg that broke from one that was hung up. A gateway says so by the Q.850 cause.
func isLostLink(cause sip.Cause) bool {
	return cause.Failed || slices.Contains([]int{27, 38, 41, 47, 102}, cause.Q850)
}

// setTimer runs work under Bridge.mu, unless the timer has been stopped or set anew by then.
func (b *Bridge) setTimer(slot **time.Timer, wait time.Duration, work func()) {
	stopTimer(slot)
	var timer *time.Timer
	timer = time.AfterFunc(wait, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		if *slot == timer {
			*slot = nil
			work()
		}
	})
	*slot = timer
}

func stopTimer(slot **time.Timer) {
	if *slot != nil {
		(*slot).Stop()
		*slot = nil
	}
}
