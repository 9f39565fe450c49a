package sip

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	statusIntervalTooSmall = 422
	q850Timer              = 102

	mostLengthenings = 3 // each proxy on the way may ask for one

	shortestRetry = 5 * time.Second // of a refresh that was refused
)

// sessionTimer ends a call that is not refreshed (RFC 4028).
type sessionTimer struct {
	interval   time.Duration // zero without one
	shortest   time.Duration // the peer's Min-SE
	expires    time.Time
	canUpdate  bool
	weRefresh  bool
	lengthened int
	alarm      alarm
}

func seconds(text string) time.Duration {
	count, _ := strconv.ParseUint(text, 10, 31) // too large a number gives the largest
	return time.Duration(count) * time.Second
}

func secondsHeader(name string, d time.Duration, suffix string) sipgo.Header {
	return sipgo.NewHeader(name, fmt.Sprint(int64(d.Seconds()), suffix))
}

func sessionExpires(message sipgo.Message) (interval time.Duration, refresher string) {
	value, parameters := splitParameters(headerText(message, "Session-Expires"))
	return seconds(value), parameters["refresher"]
}

func minimumIn(message sipgo.Message) time.Duration {
	value, _ := splitParameters(headerText(message, "Min-SE"))
	return seconds(value)
}

func (a *Agent) refuseShortSession(t *transaction) bool {
	interval, _ := sessionExpires(t.request)
	short := interval > 0 && interval < a.config.ShortestSession && supports(t.request, "timer")
	if short {
		t.reply(statusIntervalTooSmall, secondsHeader("Min-SE", a.config.ShortestSession, ""))
	}
	return short
}

// acceptSessionTimer follows a request that is being accepted, and returns the headers of its 200.
func (d *Dialog) acceptSessionTimer(request *sipgo.Request) []sipgo.Header {
	interval, refresher := sessionExpires(request)
	if interval == 0 {
		d.timeSession(request, 0, false)
		return nil
	}
	interval = max(interval, d.agent.config.ShortestSession)
	d.timer.shortest = max(d.timer.shortest, minimumIn(request))
	understands := supports(request, "timer")
	if refresher != "uas" {
		refresher = map[bool]string{true: "uac", false: "uas"}[understands]
	}
	d.timeSession(request, interval, refresher == "uas")
	headers := []sipgo.Header{secondsHeader("Session-Expires", interval, ";refresher="+refresher)}
	if understands {
		headers = append(headers, sipgo.NewHeader("Require", "timer"))
	}
	return headers
}

// followSessionTimer follows the 200 to a request of ours.
func (d *Dialog) followSessionTimer(response *sipgo.Response) {
	interval, refresher := sessionExpires(response)
	if interval == 0 && !supports(response, "timer") {
		interval = d.timer.interval // it knows no timers, and can still answer our refreshes
	}
	if interval > 0 {
		interval = max(interval, min(d.agent.config.ShortestSession, cmp.Or(d.timer.interval, interval)), time.Second)
	}
	d.timeSession(response, interval, refresher != "uas")
}

func (d *Dialog) timeSession(from sipgo.Message, interval time.Duration, weRefresh bool) {
	timer := &d.timer
	if allowed := headerTokens(from, "Allow"); len(allowed) > 0 {
		timer.canUpdate = slices.Contains(allowed, "update")
	}
	timer.interval, timer.expires, timer.weRefresh = interval, time.Now().Add(interval), weRefresh
	switch {
	case interval == 0:
		timer.alarm.stop()
	case weRefresh:
		timer.alarm.set(interval/2, d.do, d.refresh)
	default: // our BYE is to arrive before proxies forget the call
		timer.expires = timer.expires.Add(-min(interval/3, 32*time.Second))
		d.awaitExpiry()
	}
}

func (d *Dialog) awaitExpiry() {
	d.timer.alarm.set(time.Until(d.timer.expires), d.do, func() {
		d.hangUp(Cause{Reason: "the session was not refreshed", Failed: true, Q850: q850Timer})
	})
}

func (d *Dialog) timerHeaders(refresher string) []sipgo.Header {
	if d.timer.interval == 0 {
		return nil
	}
	return []sipgo.Header{
		secondsHeader("Session-Expires", d.timer.interval, refresher),
		secondsHeader("Min-SE", max(d.timer.shortest, min(d.agent.config.ShortestSession, d.timer.interval)), ""),
	}
}

// refresh sends an UPDATE, or a re-INVITE that changes nothing if the peer has no UPDATE.
func (d *Dialog) refresh() {
	if d.unacked != nil || d.offering != nil {
		d.refreshAfterGlare()
		return
	}
	d.awaitExpiry()
	if d.timer.canUpdate {
		d.request(sipgo.UPDATE, nil, d.refreshed, d.refreshHeaders()...)
	} else {
		d.reinvite(d.refreshed)
	}
}

func (d *Dialog) refreshHeaders() []sipgo.Header {
	return append(d.timerHeaders(";refresher=uac"), d.contactHeader(), supportedHeader())
}

// reinvite offers our last description.
func (d *Dialog) reinvite(done func(*sipgo.Response)) {
	answered := false
	d.offering = d.request(sipgo.INVITE, d.session.unchanged(), func(response *sipgo.Response) {
		if response.IsSuccess() {
			d.acknowledge(response)
		}
		if !answered {
			answered, d.offering = true, nil
			done(response)
		}
	}, append(d.refreshHeaders(), allowHeader(), sdpHeader())...)
}

func (d *Dialog) refreshed(response *sipgo.Response) {
	switch {
	case d.phase != confirmed:
	case response.IsSuccess():
		d.refreshTarget(response)
		d.followSessionTimer(response)
		if response.CSeq().MethodName == sipgo.INVITE {
			d.takeAnswer(response, "200")
		}
	case isGone(response):
		d.hangUp(Cause{Reason: "the session refresh got no answer", Failed: true, Q850: q850Timer})
	case response.StatusCode == sipgo.StatusRequestPending:
		d.refreshAfterGlare()
	case d.lengthenSession(response):
		d.refresh()
	case time.Until(d.timer.expires) > 2*shortestRetry: // the refusal may pass, as a proxy's overload does
		d.timer.alarm.set(time.Until(d.timer.expires)/2, d.do, d.refresh)
	}
}

func (d *Dialog) refreshAfterGlare() { d.timer.alarm.set(d.glareWait(), d.do, d.refresh) }

// glareWait is longer if the Call-ID is ours, so that the two ends do not collide again (RFC 3261 §14.1).
func (d *Dialog) glareWait() time.Duration {
	if d.dialling != nil {
		return 2100*time.Millisecond + rand.N(1900*time.Millisecond)
	}
	return rand.N(2 * time.Second)
}

// lengthenSession reports whether a response is a 422 that can be met.
func (d *Dialog) lengthenSession(response *sipgo.Response) bool {
	wanted := minimumIn(response)
	if response.StatusCode != statusIntervalTooSmall || wanted <= d.timer.interval || d.timer.lengthened == mostLengthenings {
		return false
	}
	d.timer.interval, d.timer.shortest = wanted, wanted
	d.timer.lengthened++
	return true
}
