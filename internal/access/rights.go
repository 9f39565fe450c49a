package access

import "github.com/railbridge/railbridge/internal/config"

// Action is something that needs a right.
type Action string

// Subject is what an action is for. Each action reads only the fields that its rule names.
type Subject struct {
	Room *config.Room // of the call or the alert; nil for a call between two parties

	Member bool // the actor is in that call or alert, or is wanted there
	Former bool // it has left the call

	// Own says that it is the actor's own position, name, number, leg, area or invocation of AVC.
	Own bool
}

// The actions on the directory and the system.
const (
	Browse         Action = "browse the directory"
	SeeAll         Action = "see all calls, events, trunks, nodes and alarms"
	SeePosition    Action = "see a position"
	ReportPosition Action = "report a position"
	PassNumberOn   Action = "hand a functional number over, or give it up"
	SeizeNumber    Action = "assign a functional number whoever holds it"
	UsePhone       Action = "use the console's phone"
	HearRecordings Action = "search, hear and export recordings"
	ReadAccessLog  Action = "read the access log"
	ReadMetrics    Action = "read the metrics"
)

// The actions on a call.
const (
	Dial           Action = "dial"
	SeeRoom        Action = "see a room"
	SeeCall        Action = "see a call"
	SeeHiddenName  Action = "see a name that its owner hides"
	JoinCall       Action = "join a call"
	ActFromOutside Action = "act on a call without being in it"
	AddToCall      Action = "call somebody into a call"
	CallAnyTrunk   Action = "call out whatever the dial plan says"
	RemoveMember   Action = "hang up on a member"
	EndCall        Action = "end a call for all"
	MonitorFloor   Action = "command the floor"
	StartAVC       Action = "start AVC"
	ExtendAVC      Action = "extend AVC"
	StopAVC        Action = "stop AVC"
	HoldEmergency  Action = "put an emergency call on hold"
	LeaveEmergency Action = "leave an emergency call"
)

// The actions on an alert.
const (
	SeeAlert       Action = "see an alert"
	RaiseAlert     Action = "raise an alert"
	ChooseArea     Action = "choose an alert's area"
	StartAlertCall Action = "start an alert's call"
	SendToAlert    Action = "send a message to an alert"
	ManageAlert    Action = "end an alert, and give its orders"
)

// May reports whether the actor has the right. An unknown action is refused.
func May(who Actor, action Action, subject Subject) bool {
	rule, known := rules[action]
	return known && rule(who, subject)
}

// Has is May for an action that is for nothing in particular.
func (a Actor) Has(action Action) bool { return May(a, action, Subject{}) }

var rules = map[Action]func(Actor, Subject) bool{
	Browse:         func(a Actor, _ Subject) bool { return !a.System || a.watches },
	SeeAll:         func(a Actor, _ Subject) bool { return a.watches },
	SeePosition:    func(a Actor, s Subject) bool { return a.watches || s.Own },
	ReportPosition: func(a Actor, s Subject) bool { return a.locates || s.Own },
	PassNumberOn:   func(a Actor, s Subject) bool { return a.Administrator || s.Own },
	SeizeNumber:    func(a Actor, _ Subject) bool { return a.Administrator },
	UsePhone:       func(a Actor, _ Subject) bool { return !a.System },
	HearRecordings: func(a Actor, _ Subject) bool { return a.hearsRecordings },
	ReadAccessLog:  func(a Actor, _ Subject) bool { return a.Administrator },
	ReadMetrics:    func(a Actor, _ Subject) bool { return a.readsMetrics },

	Dial:           mayDial,
	SeeRoom:        func(a Actor, s Subject) bool { return a.watches || s.Room.MayCall.Has(a.Identity) },
	SeeCall:        func(a Actor, s Subject) bool { return a.watches || s.Member },
	SeeHiddenName:  func(a Actor, s Subject) bool { return a.watches || s.Own },
	JoinCall:       mayJoin,
	ActFromOutside: func(a Actor, _ Subject) bool { return a.Administrator || a.Controller },
	AddToCall:      mayAdd,
	CallAnyTrunk:   func(a Actor, _ Subject) bool { return a.Administrator },
	RemoveMember:   func(a Actor, s Subject) bool { return s.Own || mayEnd(a, Subject{Room: s.Room}) },
	EndCall:        mayEnd,
	MonitorFloor:   mayMonitor,
	StartAVC:       onAVC(func(a Actor, avc *config.AVC, _ bool) bool { return avc.Invokers.Has(a.Identity) }),
	ExtendAVC:      onAVC(func(_ Actor, _ *config.AVC, invoked bool) bool { return invoked }),
	StopAVC:        onAVC(func(a Actor, avc *config.AVC, invoked bool) bool { return invoked || avc.MayStop.Has(a.Identity) }),
	HoldEmergency:  func(a Actor, s Subject) bool { return s.Room.Emergency.MayHold.Has(a.Identity) },
	LeaveEmergency: func(a Actor, s Subject) bool { return s.Room.Emergency.MayLeave.Has(a.Identity) },

	SeeAlert:       func(a Actor, s Subject) bool { return s.Member || a.watches || a.raisesAlerts },
	RaiseAlert:     func(a Actor, s Subject) bool { return a.raisesAlerts || !a.System && s.Room.MayCall.Has(a.Identity) },
	ChooseArea:     func(a Actor, s Subject) bool { return a.raisesAlerts || s.Own },
	StartAlertCall: func(a Actor, s Subject) bool { return mayManage(a, s) || s.Member && s.Room.MayCall.Has(a.Identity) },
	SendToAlert:    func(a Actor, s Subject) bool { return s.Member || mayManage(a, s) },
	ManageAlert:    mayManage,
}

// inCall applies what a room grants. A member needs only that, and has only that.
// From outside the call it takes a controller as well, and an administrator needs no grant.
func inCall(a Actor, s Subject, granted bool) bool {
	if s.Member {
		return granted
	}
	return a.Administrator || a.Controller && granted
}

func mayDial(a Actor, s Subject) bool {
	if s.Room == nil {
		return !a.Guest
	}
	return (!a.Guest || s.Room.Guests) && s.Room.MayCall.Has(a.Identity)
}

func mayJoin(a Actor, s Subject) bool {
	switch {
	case s.Room == nil:
		return false
	case s.Member:
		return true
	case s.Room.Emergency != nil:
		return s.Room.Emergency.MayJoin.Has(a.Identity)
	case s.Room.Controllers != nil:
		return a.Controller || s.Former
	}
	return s.Room.MayCall.Has(a.Identity)
}

func mayAdd(a Actor, s Subject) bool {
	return a.Administrator || inCall(a, s, s.Room == nil || s.Room.MayAdd.Has(a.Identity))
}

// mayEnd lets either of two parties end their call.
func mayEnd(a Actor, s Subject) bool {
	if s.Room == nil {
		return s.Member || a.Administrator
	}
	return inCall(a, s, s.Room.MayEnd.Has(a.Identity))
}

// mayMonitor does not refuse for a call without a floor, so that the answer can say what is really wrong.
func mayMonitor(a Actor, s Subject) bool {
	return inCall(a, s, s.Room == nil || s.Room.Floor == nil || s.Room.Floor.Monitors.Has(a.Identity))
}

// onAVC treats a call without AVC as mayMonitor does one without a floor.
func onAVC(granted func(a Actor, avc *config.AVC, invoked bool) bool) func(Actor, Subject) bool {
	return func(a Actor, s Subject) bool {
		return inCall(a, s, s.Room == nil || s.Room.AVC == nil || granted(a, s.Room.AVC, s.Own))
	}
}

func mayManage(a Actor, s Subject) bool {
	if a.System {
		return a.raisesAlerts
	}
	return a.Administrator || s.Room.MayEnd.Has(a.Identity)
}
