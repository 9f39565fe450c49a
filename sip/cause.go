package sip

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const q850Preemption = 8

// Cause says why a dialog ended.
type Cause struct {
	Reason string
	Failed bool // nobody meant it to end

	// Status is the final response of a call that was never answered. To cancel
	// a call of ours because it was answered elsewhere, it is 200.
	Status int

	// Q850 is the cause number of the Reason header (RFC 3326), or zero.
	Q850 int

	// Tell puts Reason into that header too.
	Tell bool

	// Silent ends an answered call without a BYE, because the peer carries on with another agent.
	Silent bool

	// RetryAfter, unless zero, tells a refused caller when to try again.
	RetryAfter time.Duration

	UserToUser []byte
}

func (c Cause) headers() []sipgo.Header {
	headers := userToUserHeaders(c.UserToUser)
	if c.Status == sipgo.StatusOK {
		return append(headers, sipgo.NewHeader("Reason", `SIP;cause=200;text="Call completed elsewhere"`))
	}
	reason := fmt.Sprint("Q.850;cause=", c.Q850)
	if c.Tell {
		reason += ";text=" + quoted(c.Reason)
	}
	if c.RetryAfter > 0 {
		headers = append(headers, secondsHeader("Retry-After", c.RetryAfter, ""))
	}
	if c.Q850 > 0 {
		headers = append(headers, sipgo.NewHeader("Reason", reason))
	}
	return headers
}

// causeOf adds what a BYE, CANCEL or refusal says of its cause. Pre-emption may come in either of two forms (RFC 4411).
func causeOf(message sipgo.Message, cause Cause) Cause {
	cause.UserToUser = userToUserOf(message)
	for reason := range strings.SplitSeq(strings.Join(headerValues(message, "Reason"), ","), ",") {
		protocol, parameters := splitParameters(reason)
		if number, err := strconv.ParseUint(parameters["cause"], 10, 7); err == nil && strings.EqualFold(protocol, "Q.850") {
			cause.Q850 = int(number)
		} else if strings.EqualFold(protocol, "preemption") {
			cause.Q850 = q850Preemption
		}
	}
	return cause
}
