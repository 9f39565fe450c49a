package bridge

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/sip"
)

const (
	// callBackPause lets a phone finish with one call before it is offered the next.
	callBackPause = 500 * time.Millisecond

	// byeLead lets our BYE to a pre-empted call arrive ahead of the emergency's INVITE.
	byeLead = 40 * time.Millisecond
)

// emergencyCall is the plan of an alert's voice call.
type emergencyCall struct {
	*activeAlert
	call      *running
	starter   party
	automatic bool // it ends with the alert
}

// callEmergency raises an alert for the caller's area, or joins the one that concerns it.
func (b *Bridge) callEmergency(in incoming, room *config.Room) {
	if b.barredFromEmergency(in.who, room) {
		b.refuse(in, mayNotJoin)
		return
	}
	l := b.openIncoming(in, room)
	if l == nil {
		return
	}
	var e *activeAlert
	b.enter(l, in, func() *running {
		// One who has a place in the call is coming back to it. Anybody else means the area where it is now.
		if e = b.alertOf(l.who.Name, room); e == nil || e.voice == nil || e.voice.call.attendees[l.who.Name] == nil {
			e = b.raise(room, b.senderOf(Actor{Identity: l.who.Identity}), b.areasOf(l.who.Identity))
		}
		if e.voice == nil {
			e.startCall(l.who, room.Emergency.Voice == "automatic")
		}
		return e.voice.call
	})
	in.Accept(l.local(), l)
	b.mu.Lock()
	defer b.mu.Unlock()
	if here := b.areasOf(l.who.Identity); b.places.Fix(l.who.Name, time.Now()) != nil {
		e.widen(here) // a member that has run on beyond the area takes the emergency with it
	}
	e.gather()
}

// barredFromEmergency is true only of one who has left a running call, and may not join again. Nobody is kept from raising an alert.
func (b *Bridge) barredFromEmergency(who party, room *config.Room) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	e := b.alertOf(who.Name, room)
	if e == nil || e.voice == nil {
		return false
	}
	a := e.voice.call.attendees[who.Name]
	return a != nil && a.state == left && !room.Emergency.MayJoin.Has(who.Identity)
}

// startCall leaves it to gather to call the members, so that a caller is in before it would be called.
func (e *activeAlert) startCall(starter party, automatic bool) {
	b := e.bridge
	e.voice = &emergencyCall{activeAlert: e, starter: starter, automatic: automatic}
	e.voice.call = b.newCall(call.Spec{Number: e.room.Number.String(), Room: e.room, Alert: e.ID}, e.room.Priority)
	e.voice.call.follow(e.voice)
	e.note(e.news("alert.call_started", starter.Name))
}

// fetch calls a member who has no place in the call yet.
func (e *emergencyCall) fetch(m alert.Member) {
	if e.call.attendees[m.Name] == nil {
		a := e.call.expect(m.Name, e.reach[m.Name].number)
		a.back, a.eager = e.reach[m.Name].back, true
		e.summon(a)
	}
}

func (e *emergencyCall) summon(a *attendee) {
	ending := e.preemptCallsOf(a)
	if len(ending) == 0 {
		a.summon(nil)
		return
	}
	a.summon(func() {
		for _, l := range ending {
			l.awaitClosed()
		}
		time.Sleep(byeLead)
	})
}

// preemptCallsOf frees a member's phone. One that never registered is called where its lower call came from.
func (e *emergencyCall) preemptCallsOf(a *attendee) (ending []*leg) {
	for _, l := range e.bridge.legsOf[a.name] {
		if l.call != e.call && l.who.level > e.call.level {
			if l.preempted, ending = true, append(ending, l); a.back == nil {
				a.back = &l.back
			}
			l.Hangup(preempted)
		}
	}
	return ending
}

func (e *emergencyCall) caller() party {
	who := e.bridge.located(e.starter)
	who.level, who.private, who.trunk = e.call.level, false, nil
	who.alias, who.heading = e.call.Number, e.title()
	return who
}

func (e *emergencyCall) joined(a *attendee) {
	l := a.leg
	a.eager = true
	e.preemptCallsOf(a)
	e.add(alert.Member{Name: a.name, Number: l.who.Number, Reason: alert.Joined}, a.name)
	if reach := e.reach[a.name]; reach != nil {
		reach.back = a.back
	}
	if !l.incoming {
		e.playPrompts(l)
	}
}

func (e *emergencyCall) missed(a *attendee, cause sip.Cause) {
	wait := e.room.Emergency.RetryEvery
	if a.attempts == 1 {
		wait = callBackPause
	}
	if a.state != lost {
		a.become(unreached, cause.Reason)
	}
	a.cause = cause.Reason
	a.later(wait, func() { e.summon(a) })
	if m, _ := e.Member(a.name); m.Reason == alert.Responsible && !e.fallback && !e.mayReachAController() {
		e.fallback = true
		e.gatherControllers()
	}
}

func (e *emergencyCall) mayReachAController() bool {
	return slices.ContainsFunc(e.Members(), func(m alert.Member) bool {
		a := e.call.attendees[m.Name]
		return a != nil && a.state != unreached && (m.Reason == alert.Responsible || a.leg != nil && e.room.MayEnd.Has(a.leg.who.Identity))
	})
}

func (e *emergencyCall) parted(a *attendee, who party, cause sip.Cause) {
	if isLostLink(cause) || cause.Q850 == preempted.Q850 || !e.room.Emergency.MayLeave.Has(who.Identity) {
		a.become(lost, cause.Reason)
		a.later(callBackPause, func() { e.summon(a) })
		return
	}
	a.become(left, cause.Reason)
	if e.room.MayEnd.Has(who.Identity) && !e.hasOneInCharge() {
		e.call.end(sip.Cause{Reason: "the last controller left the emergency call", Tell: true})
	}
}

// hasOneInCharge counts a controller whose link is lost, since it has not left.
func (e *emergencyCall) hasOneInCharge() bool {
	for _, a := range e.call.attendees {
		if (a.state == connected || a.state == lost) && e.room.MayEnd.Has(a.back.Identity) {
			return true
		}
	}
	return false
}

// moved has nothing to do: the alert follows every position, also of those who are not in the call.
func (e *emergencyCall) moved(string) {}

func (e *emergencyCall) mayHold(l *leg) error {
	if !e.room.Emergency.MayHold.Has(l.who.Identity) {
		return errors.New("this member may not put an emergency call on hold")
	}
	return nil
}

func (e *emergencyCall) ended() {
	e.voice = nil
	news := e.news("alert.call_ended", "")
	news.Cause = e.call.reason
	e.note(news)
}

// areasOf returns where an emergency of somebody is: the emergency areas around it, or else
// its sections, or for a controller those of its desks. A stale position is better than none.
func (b *Bridge) areasOf(who directory.Identity) []string {
	railway := b.places.Map
	var areas, sections []string
	if fix := b.places.Fix(who.Name, time.Now()); fix != nil {
		for _, name := range fix.Areas {
			if slices.Contains(railway.Emergency, railway.Area(name)) {
				areas = append(areas, name)
			} else {
				sections = append(sections, name)
			}
		}
	}
	if len(areas) > 0 {
		return areas
	}
	if len(sections) > 0 {
		return sections
	}
	return b.sectionsOf(who.Name)
}

func (e *activeAlert) title() string {
	return strings.TrimSpace("EMERGENCY " + strings.Join(e.Areas[:min(len(e.Areas), 3)], ", "))
}
