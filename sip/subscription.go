package sip

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	statusBadEvent = 489

	conferenceEvent = "conference"
	conferenceType  = "application/conference-info+xml"
	referType       = "message/sipfrag"

	longestSubscription = time.Hour

	// notifyPause spaces the NOTIFYs of one subscription. Changes in between are sent as one.
	notifyPause = 200 * time.Millisecond
)

// Subscription is a SUBSCRIBE to a conference's members (RFC 4575), or a REFER,
// which subscribes to the progress of the call that it asks for (RFC 3515).
type Subscription struct {
	*peer
	opened Request

	// Within is the call in whose dialog it came, or nil. ReferTo is the number to call, if it is a REFER.
	Within  *Dialog
	ReferTo string

	// owned by the lane
	event, contentType string
	expires            time.Time
	onEnd              func()
	expiry, pause      alarm

	render         func(version int) []byte
	version        int
	dirty, sending bool
	ending         string // the reason, once the last NOTIFY is due
	ended          bool
}

// Request returns the SUBSCRIBE or REFER.
func (s *Subscription) Request() Request { return s.opened }

func (a *Agent) receiveSubscribe(t *transaction, within *Dialog) {
	s := &Subscription{opened: a.requestOf(t), Within: within, event: conferenceEvent, contentType: conferenceType}
	if event, parameters := splitParameters(headerText(t.request, "Event")); t.request.Method == sipgo.REFER {
		uri, ok := uriInAddress(headerText(t.request, "Refer-To"))
		if s.ReferTo = userOf(uri); !ok || s.ReferTo == "" || len(uri.Headers) > 0 || !strings.EqualFold(uri.UriParams.GetOr("method", "INVITE"), "INVITE") {
			t.reply(sipgo.StatusBadRequest, warning("Refer-To must name a number to call, and nothing else"))
			return
		}
		s.event, s.contentType = fmt.Sprint("refer;id=", t.request.CSeq().SeqNo), referType
	} else if !strings.EqualFold(event, conferenceEvent) {
		t.reply(statusBadEvent, sipgo.NewHeader("Allow-Events", conferenceEvent))
		return
	} else if id := parameters["id"]; id != "" {
		s.event += ";id=" + escapeUser(id)
	}
	if within != nil {
		s.peer = within.peer
	} else {
		s.peer = a.answeringPeer(t, s.opened.Number)
	}
	a.config.OnSubscribe(s)
}

// Accept begins the subscription. It may be called only from within the
// handler, and must be followed by Notify. onEnd is called when it is over.
func (s *Subscription) Accept(onEnd func()) {
	t := s.opened.transaction
	s.onEnd = onEnd
	s.retain()
	switch {
	case s.ReferTo == "":
		s.agent.mu.Lock()
		s.agent.subscriptions[s.key] = s
		s.agent.mu.Unlock()
		s.extend(t)
	case strings.EqualFold(headerText(t.request, "Refer-Sub"), "false"):
		t.reply(sipgo.StatusAccepted, s.contactHeader(), sipgo.NewHeader("Refer-Sub", "false"))
		s.do(s.finish)
	default:
		t.reply(sipgo.StatusAccepted, s.contactHeader())
		s.expires = time.Now().Add(longestSubscription)
	}
}

func (s *Subscription) extend(t *transaction) {
	life := min(seconds(cmp.Or(headerText(t.request, "Expires"), "3600")), longestSubscription)
	t.reply(sipgo.StatusOK, s.contactHeader(), secondsHeader("Expires", life, ""))
	s.expires = time.Now().Add(life)
	if life == 0 {
		s.ending = "timeout"
		return
	}
	s.expiry.set(life, s.do, func() { s.update(s.render, "timeout") })
}

func (s *Subscription) receiveRefresh(t *transaction) {
	if s.ending != "" {
		t.reply(sipgo.StatusCallTransactionDoesNotExists)
	} else if s.inOrder(t) {
		s.refreshTarget(t.request)
		s.extend(t)
		s.update(s.render, "")
	}
}

// Notify sends the present state. render may be called later, more than once or
// never; its argument counts the NOTIFYs from one.
func (s *Subscription) Notify(render func(version int) []byte) {
	s.do(func() { s.update(render, "") })
}

// End sends the last NOTIFY, with no body if render is nil.
func (s *Subscription) End(render func(version int) []byte) {
	s.do(func() { s.update(render, "noresource") })
}

// Progress renders the state of the call that a REFER asked for.
func Progress(status int) func(int) []byte {
	return func(int) []byte { return fmt.Appendf(nil, "SIP/2.0 %d %s\r\n", status, reasonPhrase(status)) }
}

func (s *Subscription) do(work func()) { s.agent.inLane(s.key.callID, work) }

func (s *Subscription) update(render func(int) []byte, ending string) {
	if s.ending != "noresource" {
		s.render = render
	}
	s.dirty, s.ending = true, cmp.Or(s.ending, ending)
	s.sendIfDue()
}

func (s *Subscription) sendIfDue() {
	if s.ended || s.sending || !s.dirty {
		return
	}
	s.dirty, s.sending = false, true
	s.version++
	state := fmt.Sprintf("active;expires=%.0f", math.Ceil(time.Until(s.expires).Seconds()))
	if s.ending != "" {
		state = "terminated;reason=" + s.ending
	}
	headers := []sipgo.Header{s.contactHeader(), sipgo.NewHeader("Event", s.event), sipgo.NewHeader("Subscription-State", state)}
	var body []byte
	if s.render != nil {
		body, headers = s.render(s.version), append(headers, sipgo.NewHeader("Content-Type", s.contentType))
	}
	s.request(sipgo.NOTIFY, body, func(response *sipgo.Response) {
		if !response.IsSuccess() {
			s.finish()
		}
		s.pause.set(notifyPause, s.do, func() {
			s.sending = false
			s.sendIfDue()
		})
	}, headers...)
	if s.ending != "" {
		s.finish()
	}
}

func (s *Subscription) finish() {
	if s.ended {
		return
	}
	s.ended = true
	s.expiry.stop()
	s.release()
	s.agent.mu.Lock()
	if s.agent.subscriptions[s.key] == s {
		delete(s.agent.subscriptions, s.key)
	}
	s.agent.mu.Unlock()
	s.onEnd()
}
