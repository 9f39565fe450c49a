// Package webphone is the signalling of browsers. A phone is one open console;
// each of its lines looks to the bridge like a SIP dialog, and to the browser like a state that it follows.
package webphone

import (
	"errors"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

const (
	maxPhones = 8 // of one user
	maxLines  = 8 // of one phone, not counting those that have ended

	// linger is how long a phone is remembered after its console has gone, and a line after its end.
	linger = time.Minute
)

// The reasons for which a request is refused.
var (
	ErrTooMany = errors.New("too many consoles or calls are open at once")
	ErrNoLine  = errors.New("there is no such line, or it has ended")
	ErrState   = errors.New("the line is not in a state for that")
)

// Exchange knows all phones. It and they are safe for concurrent use.
type Exchange struct {
	rtc      *media.WebRTC
	stopping atomic.Bool

	mu     sync.Mutex
	phones map[string][]*Phone // by user
}

// NewExchange has no phones yet.
func NewExchange(rtc *media.WebRTC) *Exchange {
	return &Exchange{rtc: rtc, phones: make(map[string][]*Phone)}
}

// Phone is one console of a user.
type Phone struct {
	exchange *Exchange
	id       string

	// guarded by Exchange.mu
	source  netip.AddrPort
	watcher chan struct{} // of the console that is connected, if any
	lastUse time.Time
	lines   []*Line
}

// Phone returns the one that a user's console names, and makes it if it is new.
func (x *Exchange) Phone(user, id string, source netip.AddrPort) (*Phone, error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	phones := x.phones[user]
	at := slices.IndexFunc(phones, func(p *Phone) bool { return p.id == id })
	if at < 0 {
		phones = slices.DeleteFunc(phones, func(p *Phone) bool {
			return p.watcher == nil && p.openLines() == 0 && (len(phones) == maxPhones || time.Since(p.lastUse) > linger)
		})
		if x.phones[user] = phones; len(phones) == maxPhones {
			return nil, ErrTooMany
		}
		at, x.phones[user] = len(phones), append(phones, &Phone{exchange: x, id: id})
	}
	p := x.phones[user][at]
	p.source, p.lastUse = source, time.Now()
	return p, nil
}

// HasLine reports whether a user's phone has a line that has not ended.
func (x *Exchange) HasLine(user, phone, line string) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return slices.ContainsFunc(x.phones[user], func(p *Phone) bool {
		return p.id == phone && slices.ContainsFunc(p.lines, func(l *Line) bool { return l.id == line && l.ended.IsZero() })
	})
}

// Online returns the phones of a user that can be called.
func (x *Exchange) Online(user string) []*Phone {
	x.mu.Lock()
	defer x.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(x.phones[user]), func(p *Phone) bool { return p.watcher == nil })
}

// Stopping makes every end from now on count as a break, which a console mends when the bridge is back.
func (x *Exchange) Stopping() { x.stopping.Store(true) }

// Shutdown ends every line, and waits until the bridge has been told.
func (x *Exchange) Shutdown(reason string) {
	var lines []*Line
	x.mu.Lock()
	for _, phones := range x.phones {
		for _, p := range phones {
			lines = append(lines, p.lines...)
		}
	}
	x.mu.Unlock()
	for _, l := range lines {
		l.Hangup(sip.Cause{Reason: reason})
		l.Outcome()
	}
}

// Source returns where the console's last request came from.
func (p *Phone) Source() netip.AddrPort {
	p.exchange.mu.Lock()
	defer p.exchange.mu.Unlock()
	return p.source
}

// Watch makes the phone callable until stop. changed has a value whenever
// its lines may have changed, and is closed if another console takes its id.
func (p *Phone) Watch() (changed <-chan struct{}, stop func()) {
	p.exchange.mu.Lock()
	defer p.exchange.mu.Unlock()
	if p.watcher != nil {
		close(p.watcher)
	}
	watcher := make(chan struct{}, 1)
	p.watcher = watcher
	p.wake()
	return watcher, func() {
		p.exchange.mu.Lock()
		defer p.exchange.mu.Unlock()
		if p.watcher != watcher {
			return
		}
		p.watcher, p.lastUse = nil, time.Now()
		for _, l := range p.lines {
			if l.view.State == Incoming {
				l.Hangup(away)
			}
		}
	}
}

func (p *Phone) wake() {
	select {
	case p.watcher <- struct{}{}:
	default:
	}
}

func (p *Phone) openLines() (count int) {
	p.lines = slices.DeleteFunc(p.lines, func(l *Line) bool { return !l.ended.IsZero() && time.Since(l.ended) > linger })
	for _, l := range p.lines {
		if l.ended.IsZero() {
			count++
		}
	}
	return count
}

// Lines returns them all, the oldest first.
func (p *Phone) Lines() []LineView {
	p.exchange.mu.Lock()
	defer p.exchange.mu.Unlock()
	p.openLines()
	views := []LineView{}
	for _, l := range p.lines {
		if l.view.State != "" {
			views = append(views, l.view)
		}
	}
	return views
}

// Line finds one that has not ended.
func (p *Phone) Line(id string) (*Line, error) {
	p.exchange.mu.Lock()
	defer p.exchange.mu.Unlock()
	if at := slices.IndexFunc(p.lines, func(l *Line) bool { return l.id == id && l.ended.IsZero() }); at >= 0 {
		return p.lines[at], nil
	}
	return nil, ErrNoLine
}

// NewLine must be followed by [Line.Dial], [Line.Offer] or [Line.Hangup].
func (p *Phone) NewLine() (*Line, error) {
	p.exchange.mu.Lock()
	defer p.exchange.mu.Unlock()
	if p.openLines() >= maxLines {
		return nil, ErrTooMany
	}
	if oldest := slices.IndexFunc(p.lines, func(l *Line) bool { return !l.ended.IsZero() }); len(p.lines) >= 2*maxLines {
		p.lines = slices.Delete(p.lines, oldest, oldest+1)
	}
	l := newLine(p)
	p.lines = append(p.lines, l)
	return l, nil
}
