package bridge

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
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

	noController *time.Timer
}

// callEmergency raises an alert for the caller's area, or joins the one that is running there.
func (b *Bridge) callEmergency(in incoming, room *config.Room) {
	areas := b.areasOf(in.who.Identity)
	if b.barredFromEmergency(in.who, room, areas) {
		b.refuse(in, mayNotJoin)
		return
	}
	l := b.openIncoming(in, room)
	if l == nil {
		return
	}
	var e *activeAlert
	b.enter(l, in, func() *running {
		if e = b.alertToReturnTo(l.who.Name, room, areas); e == nil {
			e = b.raise(room, b.senderOf(access.Caller(l.who.Identity)), areas)
		} else if len(b.sectionsOf(l.who.Name)) == 0 {
			e.widen(areas) // a train that has run on beyond the area takes the emergency with it
		}
		if e.voice == nil {
			e.startCall(l.who, room.Emergency.Voice == "automatic")
		}
		return e.voice.call
	})
	in.Accept(l.local(), l)
	b.mu.Lock()
	defer b.mu.Unlock()
	e.gather()
}

// alertToReturnTo needs Bridge.mu. It returns the running alert whose call a caller means to get back into:
// one that has lost it or still has it, or that wants it and covers its areas. A controller in one emergency can raise another.
func (b *Bridge) alertToReturnTo(name string, room *config.Room, areas []string) *activeAlert {
	for _, e := range slices.Backward(b.alerts) {
		if !sameRoom(e.room, room) || !e.Ended.IsZero() || e.voice == nil {
			continue
		}
		if a := e.voice.call.attendees[name]; a != nil && (a.state == lost || a.state == connected && len(b.sectionsOf(name)) == 0 || e.CoversAll(areas)) {
			return e
		}
	}
	return nil
}

// barredFromEmergency is true only of one who has left a running call, and may not join again. Nobody is kept from raising an alert.
func (b *Bridge) barredFromEmergency(who party, room *config.Room, areas []string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	e := b.alertToReturnTo(who.Name, room, areas)
	return e != nil && e.voice.call.attendees[who.Name].state == left && !e.entitles(who.Identity, access.JoinCall)
}

// startCall leaves it to gather to call the members, so that a caller is in before it would be called.
func (e *activeAlert) startCall(starter party, automatic bool) {
	b := e.bridge
	e.voice = &emergencyCall{activeAlert: e, starter: starter, automatic: automatic}
	e.voice.call = b.newCall(call.Spec{Number: e.room.Number.String(), Room: e.room, Alert: e.ID}, e.room.Priority)
	e.voice.call.follow(e.voice)
	e.note(e.news(event.AlertCallStarted, starter.Name))
}

// fetch calls a member who has no place in the call yet.
func (e *emergencyCall) fetch(m alert.Member) {
	if e.call.attendees[m.Name] == nil {
		a := e.call.expect(m.Name, e.reach[m.Name].number)
		a.back = e.reach[m.Name].back
		e.summon(a)
	}
}

// summon leaves a driver in another emergency's call alone, and lets a controller in one choose.
func (e *emergencyCall) summon(a *attendee) {
	if a.leg != nil {
		return
	}
	elsewhere := slices.IndexFunc(e.bridge.legsOf[a.name], func(l *leg) bool { return l.call != e.call && l.call.Alert != "" && l.connected })
	a.eager = elsewhere < 0
	if !a.eager && !e.entitles(e.bridge.legsOf[a.name][elsewhere].who.Identity, access.ManageAlert) {
		a.become(waiting, "in another emergency call")
		a.later(e.room.Emergency.RetryEvery, func() { e.summon(a) })
		return
	}
	ending, far := e.preemptCallsOf(a)
	if len(ending) == 0 && !far {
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
func (e *emergencyCall) preemptCallsOf(a *attendee) (ending []*leg, elsewhere bool) {
	ending = e.bridge.preemptCallsOf(a.name, e.call.level, e.call)
	if len(ending) > 0 && a.back == nil {
		a.back = &ending[0].back
	}
	far := e.bridge.preemptElsewhere(a.name, e.call.level)
	if far != nil && a.back == nil {
		a.back = &callee{party: e.bridge.partyOf(far.Who), target: far.Back}
	}
	return ending, far != nil
}

func (b *Bridge) preemptCallsOf(name string, level int, but *running) (ending []*leg) {
	for _, l := range b.legsOf[name] {
		if l.call != but && l.who.level > level {
			b.ledger.MarkPreempted(l)
			ending = append(ending, l)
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
	e.preemptCallsOf(a)
	e.add(alert.Member{Name: a.name, Number: l.who.Number, Reason: alert.Joined}, a.name)
	if reach := e.reach[a.name]; reach != nil {
		reach.back, reach.told = a.back, true
	}
	if !l.incoming {
		e.negotiated(l)
	}
	if e.noController != nil {
		e.ensureControl()
	}
}

// negotiated calls again one who has answered on hold and may not be, since an answer cannot be refused.
func (e *emergencyCall) negotiated(l *leg) {
	if l.held() && !l.incoming && e.mayHold(l) != nil {
		l.Hangup(sip.Cause{Reason: "this member may not put an emergency call on hold", Failed: true, Tell: true})
		return
	}
	e.playPrompts(l)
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
	e.bridge.serveQueue(a.name)
	e.ensureControl()
}

func (e *emergencyCall) parted(a *attendee, who party, cause sip.Cause) {
	wanted := isLostLink(cause) || cause.Q850 == preempted.Q850 || !e.entitles(who.Identity, access.LeaveEmergency)
	if !wanted || who.nameless {
		a.become(left, cause.Reason)
		e.afterLeaving(a)
		return
	}
	wait := callBackPause
	if cause.Failed && time.Since(a.since) < time.Second { // it would only fail again at once
		wait = e.room.Emergency.RetryEvery
	}
	a.become(lost, cause.Reason)
	a.later(wait, func() { e.summon(a) })
	e.ensureControl()
}

// moved has nothing to do: the alert follows every position, also of those who are not in the call.
func (e *emergencyCall) moved(string) {}

func (e *emergencyCall) mayHold(l *leg) error {
	if !e.entitles(l.who.Identity, access.HoldEmergency) {
		return errors.New("this member may not put an emergency call on hold")
	}
	return nil
}

func (e *emergencyCall) ended() {
	e.voice = nil
	stopTimer(&e.noController)
	for name := range e.reach {
		e.deliver(name)
	}
	news := e.news(event.AlertCallEnded, "")
	news.Cause = e.call.reason
	e.note(news)
}

// areasOf returns where an emergency of somebody is: for a controller the sections of its desks;
// else the emergency areas around it, or else its sections. A stale position is better than none.
func (b *Bridge) areasOf(who directory.Identity) []string {
	if desks := b.sectionsOf(who.Name); len(desks) > 0 {
		return desks
	}
	railway := b.places.Map()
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
	return sections
}

func (e *activeAlert) title() string {
	return strings.TrimSpace("EMERGENCY " + strings.Join(e.Areas[:min(len(e.Areas), 3)], ", "))
}
