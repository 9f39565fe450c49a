package bridge

import (
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/sip"
)

// This file sees to it that an emergency call has a controller, and ends when its last one leaves. It needs Bridge.mu.

// controllerPatience is how long the call may be without one before the fallback is called as well.
const controllerPatience = 5 * time.Second

func (e *emergencyCall) isInCharge(a *attendee) bool {
	return a.back != nil && e.entitles(a.back.Identity, access.ManageAlert)
}

// entitles reports whether the room gives a right to somebody at a phone.
func (e *activeAlert) entitles(who directory.Identity, action access.Action) bool {
	return access.May(access.Caller(who), action, access.Subject{Room: e.room})
}

func (e *emergencyCall) ensureControl() {
	if e.fallback || e.call.ended {
		return
	}
	hope := false
	for name, a := range e.call.attendees {
		responsible := e.reach[name] != nil && e.reach[name].responsible
		if a.leg != nil && (responsible || e.isInCharge(a)) {
			stopTimer(&e.noController)
			return
		}
		hope = hope || responsible && a.state != unreached && a.state != left
	}
	callFallback := func() {
		e.fallback = true
		e.gatherControllers()
	}
	if !hope {
		callFallback()
	} else if e.noController == nil {
		e.bridge.setTimer(&e.noController, controllerPatience, callFallback)
	}
}

// afterLeaving counts a controller whose link is lost as still there, since it has not left.
func (e *emergencyCall) afterLeaving(gone *attendee) {
	last := e.isInCharge(gone)
	for _, a := range e.call.attendees {
		last = last && (a.state != connected && a.state != lost || !e.isInCharge(a))
	}
	if last {
		e.call.end(sip.Cause{Reason: "the last controller left the emergency call", Tell: true})
	}
	e.ensureControl()
}

// wantsUrgently keeps a controller's waiting calls from ringing it ahead of an emergency.
func (b *Bridge) wantsUrgently(name string) bool {
	for _, e := range b.alerts {
		if e.voice == nil {
			continue
		}
		if a := e.voice.call.attendees[name]; a != nil && !e.voice.call.ended && (a.state == calling || a.state == lost) {
			return true
		}
	}
	return false
}
