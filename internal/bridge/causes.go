package bridge

import (
	"cmp"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/dialplan"
	"github.com/railbridge/railbridge/sip"
)

// SIP statuses.
const (
	statusTrying        = 100
	statusOK            = 200
	statusForbidden     = 403
	statusNotFound      = 404
	statusTimeout       = 408
	statusTooLarge      = 413
	statusAway          = 480
	statusAmbiguous     = 485
	statusBusy          = 486
	statusNotAcceptable = 488
	statusBadGateway    = 502
	statusUnavailable   = 503
	statusGlobal        = 600
)

const q850NoPreemption = 46

// The refusals and ends that we originate, with their Q.850 numbers.
var (
	noSuchNumber  = sip.Cause{Reason: "no such number", Status: statusNotFound, Q850: 1}
	notForGuests  = sip.Cause{Reason: "this number is not open to guests", Status: statusForbidden, Q850: 21}
	notEntitled   = sip.Cause{Reason: "this number is not open to the caller", Status: statusForbidden, Q850: 21}
	mayNotJoin    = sip.Cause{Reason: "a member who has left this emergency call may not join it again", Status: statusForbidden, Q850: 21}
	vacant        = sip.Cause{Reason: "nobody holds that functional number", Status: statusAway, Q850: 20}
	continued     = sip.Cause{Reason: "the call goes on over a new leg", Status: statusAway, Q850: 26, Tell: true}
	noTransit     = sip.Cause{Reason: "this trunk may not call through to another", Status: statusForbidden, Q850: 21}
	lockedOut     = sip.Cause{Reason: "too many failed logins; wait a minute", Status: statusForbidden, Q850: 21}
	notRegistered = sip.Cause{Reason: "the user has no phone registered", Status: statusAway, Q850: 20}
	noAnswer      = sip.Cause{Reason: "no answer", Status: statusAway, Q850: 19}
	trunksDown    = sip.Cause{Reason: "no trunk to that number is up", Status: statusUnavailable, Q850: 38, Failed: true}
	tooManyCalls  = sip.Cause{Reason: "too many calls from this address", Status: statusUnavailable, Q850: 34}
	overloaded    = sip.Cause{Reason: "the bridge is overloaded", Status: statusUnavailable, Q850: 42, RetryAfter: 5 * time.Second}
	draining      = sip.Cause{Reason: "the bridge is about to stop", Status: statusUnavailable, Q850: 41, RetryAfter: 30 * time.Second}
	preempted     = sip.Cause{Reason: "pre-empted by a call of higher priority", Status: statusBusy, Q850: 8}
	abandoned     = sip.Cause{Reason: "the caller gave up"}
	elsewhere     = sip.Cause{Reason: "answered elsewhere", Status: statusOK}
)

var dialPlanCauses = map[dialplan.Refusal]sip.Cause{
	dialplan.NoSuchNumber: noSuchNumber, dialplan.NotForGuests: notForGuests, dialplan.NoTransit: noTransit, dialplan.NotEntitled: notEntitled,
}

// noRoom refuses a call for lack of capacity. One with a priority is told that it could pre-empt nobody.
func noRoom(reason string, priority int) sip.Cause {
	if priority < sip.LowestPriority {
		return sip.Cause{Reason: reason + ", and no call is of lower priority", Status: statusBusy, Q850: q850NoPreemption}
	}
	return sip.Cause{Reason: reason, Status: statusUnavailable, Q850: 34}
}

// passedBack turns a callee's refusal into one for the caller. Statuses that
// ask something of the sender of the INVITE would mislead it.
func passedBack(cause sip.Cause) sip.Cause {
	q850 := map[int]int{403: 21, 404: 1, 408: 18, 410: 22, 480: 18, 484: 28, 486: 17, 488: 88, 503: 41, 600: 17, 603: 21, 604: 1, 606: 88}
	if cause.Status == statusTimeout {
		cause.Status = statusAway
	} else if q850[cause.Status] == 0 {
		cause.Status = statusBadGateway
	}
	cause.Q850 = cmp.Or(cause.Q850, q850[cause.Status], 127)
	return cause
}

// isOutOfReach tells a callee whom the call never got to from one who did not take it.
func isOutOfReach(cause sip.Cause) bool { return slices.Contains([]int{18, 20, 38, 41}, cause.Q850) }

// moreTelling picks, of two phones' refusals, the one that says more about their user.
func moreTelling(a, b sip.Cause) sip.Cause {
	rank := func(c sip.Cause) int {
		switch {
		case c.Status >= statusGlobal:
			return 3
		case c.Status == statusBusy:
			return 2
		case c.Status != 0 && c.Status != statusTimeout && c.Status != statusUnavailable:
			return 1
		}
		return 0
	}
	if a.Status == 0 || rank(b) > rank(a) {
		return b
	}
	return a
}
