package bridge

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/sip"
)

// controllerRetry spaces the attempts to reach a controller for a call that is up.
const controllerRetry = 5 * time.Second

// controllerCall is the plan of a call from a driver to the controllers.
type controllerCall struct {
	call   *running
	rules  *config.Controllers
	driver *attendee
	who    party // the driver

	desks    []string // whom it wants now
	dialled  bool     // the driver chose the controller, who then does not follow the train
	fallback []string // as well, once none of the desks could be reached

	answered    bool
	failure     sip.Cause // the most telling so far
	noDriver    *time.Timer
	noAnswer    *time.Timer
	shownDriver string // the controller whom the driver's phone shows
}

// callControllers serves a room's number, or a controller's own if desk is set.
func (b *Bridge) callControllers(d incoming, number, desk string, room *config.Room) {
	l := b.openIncoming(d, room)
	if l == nil {
		return
	}
	var p *controllerCall
	b.enter(l, d, func() *running {
		if p = b.callToContinue(l.who.Name, number); p == nil {
			p = &controllerCall{rules: room.Controllers, who: l.who, dialled: desk != ""}
			p.call = b.newCall(call.Spec{Number: number, Room: room, Direct: p.dialled}, l.who.level)
			p.call.follow(p)
			p.driver = p.call.expect(l.who.Name, l.who.Name)
			if p.call.ring(true); p.dialled {
				p.desks = []string{desk}
			}
		}
		return p.call
	})
	if l.who.Name != p.driver.name {
		d.Accept(l.local(), l)
		return
	}
	d.Ring(l.local(), l, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		l.rings = true
		p.locate()
	})
}

// callToContinue returns the call in which somebody who dials a number has a place already: as
// its driver, or as a controller whose link is lost or is about to be.
func (b *Bridge) callToContinue(name, number string) (found *controllerCall) {
	for _, r := range b.calls {
		p, isOne := r.plan.(*controllerCall)
		if a := r.attendees[name]; isOne && !r.ended && a != nil && (found == nil || cmp.Or(r.started.Compare(found.call.started), cmp.Compare(r.ID, found.call.ID)) > 0) {
			if a == p.driver && r.Number == number || p.isController(a) && r.Room.Number.Matches(number) && (a.state == lost || a.state == connected) {
				found = p
			}
		}
	}
	return found
}

// locate works out whom the train needs. A position that has grown stale, or is off the map, changes nothing.
func (p *controllerCall) locate() {
	if desks := p.call.bridge.responsibleFor(p.driver.name, p.rules.Role); !p.dialled && len(desks) > 0 && !slices.Equal(desks, p.desks) {
		p.desks, p.fallback = desks, nil
	}
	p.review()
}

// review brings the call in line with its desks.
func (p *controllerCall) review() {
	r, b := p.call, p.call.bridge
	if r.ended {
		return
	}
	var wanted []*attendee
	for _, desk := range slices.Concat(p.desks, p.fallback) {
		if to := b.destinationOf(desk); to.name() != p.driver.name {
			wanted = append(wanted, r.expect(to.name(), desk))
		}
	}
	served := slices.ContainsFunc(wanted, func(a *attendee) bool { return a.leg != nil })
	for name, a := range r.attendees {
		switch {
		case slices.Contains(wanted, a) && a.state == "":
			b.enqueue(a)
		case a == p.driver || a.added || slices.Contains(wanted, a):
		case a.leg == nil || served: // the new controller comes before the old one goes
			a.dismiss("another controller has taken over")
			delete(r.attendees, name)
		}
	}
	if listening := slices.DeleteFunc(p.controllers(), func(l *leg) bool { return l.held() && !p.dialled }); len(listening) > 0 {
		p.serve(listening[0])
	} else {
		p.await()
	}
}

// isController is false of somebody else whom a member has called in. In a dialled call that is a transfer.
func (p *controllerCall) isController(a *attendee) bool {
	return a != p.driver && (!a.added || p.dialled || p.call.bridge.setup().Access.Controllers.Has(a.back.Identity))
}

// controllers returns those who are in the call, the first to have come first.
func (p *controllerCall) controllers() (present []*leg) {
	for _, l := range p.call.parties {
		if a := p.call.attendees[l.who.Name]; a != nil && a.leg == l && p.isController(a) {
			present = append(present, l)
		}
	}
	return present
}

func (p *controllerCall) serve(first *leg) {
	stopTimer(&p.noAnswer)
	p.call.ring(false)
	p.answered = true
	switch l := p.driver.leg; {
	case l == nil:
		return
	case l.rings:
		l.rings = false
		l.line.Answer(first.shown.presentedTo(l.who.trunk))
	case p.shownDriver != first.who.Name:
		l.line.Present(first.shown.presentedTo(l.who.trunk))
	}
	p.shownDriver = first.who.Name
}

// await is for a call in which no controller listens: it rings on while there is hope, and else turns to the fallback.
func (p *controllerCall) await() {
	r, b := p.call, p.call.bridge
	hope := len(r.dials) > 0 || len(p.controllers()) > 0
	for _, a := range r.attendees {
		hope = hope || a != p.driver && (a.state == waiting || a.state == calling || a.state == lost && a.attempts <= 1)
	}
	switch {
	case !hope && p.fallback == nil && !p.dialled:
		p.fallback = b.setup().Locations.Fallback
		p.review()
	case !hope && (!p.answered || !p.retrying()):
		r.end(map[bool]sip.Cause{true: p.failure, false: notRegistered}[p.failure.Status != 0])
	case p.noAnswer == nil:
		r.ring(true)
		b.setTimer(&p.noAnswer, p.rules.WaitTime, func() { r.end(noAnswer) })
	}
}

func (p *controllerCall) retrying() bool {
	for _, a := range p.call.attendees {
		if a.retry != nil || a.attempt != nil {
			return true
		}
	}
	return false
}

func (p *controllerCall) caller() party {
	who := p.call.bridge.located(p.who)
	who.level = p.call.level
	return who
}

func (p *controllerCall) joined(a *attendee) {
	if a != p.driver {
		p.review()
		return
	}
	p.who = a.leg.who
	stopTimer(&p.noDriver)
}

func (p *controllerCall) negotiated(l *leg) {
	if l.who.Name != p.driver.name {
		p.review()
	}
}

func (p *controllerCall) missed(a *attendee, cause sip.Cause) {
	b := p.call.bridge
	if cause.Status == statusBusy && cause.Q850 != q850NoPreemption && !p.dialled {
		b.waitAgain(a)
		return
	}
	p.failure = moreTelling(p.failure, cause)
	if a.stopCalling(); a.state != lost || !isOutOfReach(cause) {
		a.become(unreached, cause.Reason)
	}
	served := slices.ContainsFunc(slices.Concat(p.desks, p.fallback), func(desk string) bool {
		other := p.call.attendees[b.destinationOf(desk).name()]
		return other != nil && other.leg != nil
	})
	if a.state == lost || p.answered && !served {
		a.later(controllerRetry, func() { b.enqueue(a) })
	}
	p.review()
}

func (p *controllerCall) parted(a *attendee, _ party, cause sip.Cause) {
	r, b := p.call, p.call.bridge
	switch {
	case a == p.driver && p.answered && isLostLink(cause):
		a.become(lost, cause.Reason)
		b.setTimer(&p.noDriver, p.rules.RejoinTime, func() { r.end(sip.Cause{Reason: "the driver's link was lost", Q850: 41, Tell: true}) })
	case a == p.driver && p.answered && p.rules.DriverMayLeave && len(p.controllers()) > 0:
		a.become(left, cause.Reason)
	case a == p.driver:
		r.end(cause)
	case isLostLink(cause) || cause.Q850 == preempted.Q850 && !p.dialled:
		a.become(lost, cause.Reason)
		a.later(callBackPause, func() { b.enqueue(a) })
		p.review()
	case p.isController(a) && len(p.controllers()) == 0 && len(r.dials) == 0:
		r.end(cause)
	default:
		a.become(left, cause.Reason)
		p.review()
	}
}

func (p *controllerCall) moved(name string) {
	if name != p.driver.name {
		return
	}
	for _, l := range p.controllers() {
		l.line.Present(p.caller().presentedTo(l.who.trunk))
	}
	if len(p.call.attendees) > 1 { // or its first leg has yet to ring
		p.locate()
	}
}

func (p *controllerCall) mayHold(l *leg) error {
	switch {
	case l.who.Name == p.driver.name && !p.rules.DriverMayHold:
		return errors.New("a driver may not put this call on hold")
	case l.who.Name == p.driver.name || p.dialled || !slices.Contains(p.controllers(), l):
	case !slices.ContainsFunc(p.controllers(), func(other *leg) bool { return other != l && !other.held() }):
		return errors.New("the only controller may not put this call on hold")
	}
	return nil
}

func (p *controllerCall) ended() {
	stopTimer(&p.noDriver)
	stopTimer(&p.noAnswer)
}
