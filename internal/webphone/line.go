package webphone

import (
	"cmp"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// The states of a line.
const (
	Incoming = "incoming"
	Calling  = "calling"
	Active   = "active"
	Ended    = "ended"
)

// mediaWait is how long a line may be without a connection, for its first or for the next.
const mediaWait = 10 * time.Second

var (
	away    = sip.Cause{Reason: "the console is closed", Status: 480, Q850: 20}
	noMedia = sip.Cause{Reason: "no media connection to the browser", Failed: true, Status: 503, Q850: 41}
)

// LineView is a line as its console sees it.
type LineView struct {
	ID         string `json:"id"`
	State      string `json:"state" enum:"incoming,calling,active,ended"`
	Held       bool   `json:"held"`
	Call       uint64 `json:"call,omitempty"`
	Dialled    string `json:"dialled,omitempty" doc:"The number, if this phone made the call"`
	PeerNumber string `json:"peer_number,omitempty"`
	PeerName   string `json:"peer_name,omitempty"`
	AutoAnswer bool   `json:"auto_answer,omitempty"`
	Cause      string `json:"cause,omitempty" doc:"Why it ended"`
	Broken     bool   `json:"broken,omitempty" doc:"Nobody meant it to end"`
}

// Line is one call of a phone. Its work runs one piece at a time and in order, as a dialog's does.
type Line struct {
	phone   *Phone
	id      string
	leg     *media.Leg
	browser *media.Browser

	queueMu sync.Mutex
	queue   []func()

	// owned by the queue
	observer  sip.Observer
	answering sip.CallObserver // until a call to the browser has its media
	sends     bool
	watchdog  *time.Timer
	cause     sip.Cause

	// written by the queue under Exchange.mu
	view  LineView
	ended time.Time
}

func newLine(p *Phone) *Line {
	l := &Line{phone: p, id: strings.ToLower(rand.Text()[:12])}
	l.leg, l.browser = p.exchange.rtc.OpenLeg()
	l.view.ID = l.id
	return l
}

func (l *Line) do(work func()) {
	l.queueMu.Lock()
	defer l.queueMu.Unlock()
	if l.queue = append(l.queue, work); len(l.queue) > 1 {
		return
	}
	go func() {
		for more := true; more; {
			work()
			l.queueMu.Lock()
			if l.queue = l.queue[1:]; len(l.queue) > 0 {
				work = l.queue[0]
			} else {
				more = false
			}
			l.queueMu.Unlock()
		}
	}()
}

// await runs work after all earlier work, unless the line has ended by then.
func (l *Line) await(work func() error) error {
	result := make(chan error, 1)
	l.do(func() {
		if l.view.State == Ended {
			result <- ErrNoLine
		} else {
			result <- work()
		}
	})
	return <-result
}

func (l *Line) change(edit func(*LineView)) {
	l.phone.exchange.mu.Lock()
	defer l.phone.exchange.mu.Unlock()
	if edit(&l.view); l.view.State == Ended && l.ended.IsZero() {
		l.ended = time.Now()
	}
	l.phone.wake()
}

func (l *Line) negotiate() {
	peer, held := l.browser.Peer(), l.view.Held
	l.observer.Negotiated(sip.Media{
		RTP: peer.RTP, RTCP: peer.RTCP, Signalling: peer.Signalling, Formats: peer.Formats, PayloadType: peer.PayloadType,
		Sends: l.sends && !held, Listens: !held,
	})
}

func (l *Line) end(cause sip.Cause) {
	if l.view.State == Ended {
		return
	}
	l.cause = cause
	l.stopWatchdog()
	_ = l.browser.Close() // it has no failing path
	l.change(func(v *LineView) {
		v.State, v.Cause, v.Broken = Ended, cause.Reason, cause.Failed || l.phone.exchange.stopping.Load()
	})
	if l.observer != nil {
		l.observer.Ended(cause)
	}
}

func (l *Line) stopWatchdog() {
	if l.watchdog != nil {
		l.watchdog.Stop()
		l.watchdog = nil
	}
}

func (l *Line) awaitMedia() {
	l.stopWatchdog()
	var timer *time.Timer
	timer = time.AfterFunc(mediaWait, func() {
		l.do(func() {
			if l.watchdog == timer {
				l.end(noMedia)
			}
		})
	})
	l.watchdog = timer
}

// mediaChanged counts a call to the browser as answered only once its audio can flow.
func (l *Line) mediaChanged(up bool) {
	switch {
	case l.view.State == Ended:
	case !up:
		l.awaitMedia()
	case l.answering != nil:
		l.stopWatchdog()
		l.negotiate()
		l.change(func(v *LineView) { v.State = Active })
		l.answering.Answered(sip.Party{})
		l.answering = nil
	default:
		l.stopWatchdog()
	}
}

// The rest of this file is the bridge's side. No method waits.

// Leg returns the line's media.
func (l *Line) Leg() *media.Leg { return l.leg }

// CallID names the line in the log.
func (l *Line) CallID() string { return "browser-" + l.id }

// BelongsTo tells the console which call the line is in.
func (l *Line) BelongsTo(call uint64) {
	l.do(func() { l.change(func(v *LineView) { v.Call = call }) })
}

// Offer calls the browser.
func (l *Line) Offer(from sip.Party, autoAnswer bool, observer sip.CallObserver) {
	l.do(func() {
		if !l.attach(observer) {
			return
		}
		l.answering = observer
		online := false
		l.change(func(v *LineView) {
			v.State, v.AutoAnswer, online = Incoming, autoAnswer, l.phone.watcher != nil
			v.show(from)
		})
		if !online {
			l.end(away)
		}
	})
}

func (l *Line) attach(observer sip.Observer) bool {
	if l.view.State == Ended {
		observer.Ended(l.cause)
		return false
	}
	l.observer = observer
	return true
}

// Accept answers the browser's call.
func (l *Line) Accept(_ sip.Local, observer sip.Observer) { l.begin(Active, observer, func() {}) }

// Ring starts the media of a call that is being put through.
func (l *Line) Ring(_ sip.Local, observer sip.Observer, putThrough func()) {
	l.begin(Calling, observer, putThrough)
}

func (l *Line) begin(state string, observer sip.Observer, then func()) {
	l.do(func() {
		if l.attach(observer) {
			l.change(func(v *LineView) { v.State = state })
			l.negotiate()
			then()
		}
	})
}

// Answer follows Ring.
func (l *Line) Answer(callee sip.Party) {
	l.do(func() {
		l.change(func(v *LineView) {
			if v.show(callee); v.State == Calling {
				v.State = Active
			}
		})
	})
}

// Present says who is at the other end now.
func (l *Line) Present(party sip.Party) {
	l.do(func() { l.change(func(v *LineView) { v.show(party) }) })
}

func (v *LineView) show(party sip.Party) {
	if v.PeerNumber, v.PeerName = party.Number, cmp.Or(party.Name, party.Number); party.Private {
		v.PeerNumber, v.PeerName = "", "Anonymous"
	}
}

// SendKey has nothing to do: a console has no use for the other party's keys.
func (l *Line) SendKey(byte) {}

// Probe has nothing to do: a line does not outlive the process.
func (l *Line) Probe() {}

// Ping has nothing to do: a browser's RTCP feedback is faster.
func (l *Line) Ping(func(time.Time)) {}

// Hangup ends the line.
func (l *Line) Hangup(cause sip.Cause) { l.do(func() { l.end(cause) }) }
