package api

import (
	"crypto/rand"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/event"
)

// feedLength is how far a reader may fall behind, or come back from.
const feedLength = 8192

// feed keeps the last events for any number of readers, each of whom goes at its own pace.
type feed struct {
	run  string // tells this run's ids from another's
	stop func()

	mu        sync.Mutex
	entries   []entry // a ring
	next      uint64  // counted from one
	more      chan struct{}
	closed    bool
	audiences map[topic]audience
}

// topic is a call or an alert.
type topic struct {
	call  uint64
	alert string
}

// audience says during which events each user belonged to a topic.
type audience map[string]struct{ from, to uint64 }

type entry struct {
	event.Event
	sequence  uint64
	audiences [2]audience
}

func newFeed(events *event.Stream) *feed {
	f := &feed{run: strings.ToLower(rand.Text()[:6]), next: 1, audiences: make(map[topic]audience)}
	f.stop = events.Subscribe(f.add)
	return f
}

func (f *feed) add(e event.Event) {
	f.mu.Lock()
	defer f.mu.Unlock()
	inCall, inAlert := topic{call: e.Call}, topic{alert: e.Alert}
	switch e.Kind {
	case event.MemberJoined, event.MemberContinued, event.MemberCalling, event.MemberWaiting:
		f.admit(inCall, e, math.MaxUint64)
	case event.MemberLeft:
		f.admit(inCall, e, f.next)
	case event.AlertMemberAdded:
		f.admit(inAlert, e, math.MaxUint64)
	case event.AlertMemberRemoved:
		f.admit(inAlert, e, f.next)
	default: // the rest change no audience
	}
	added := entry{e, f.next, [2]audience{f.audiences[inCall], f.audiences[inAlert]}}
	if len(f.entries) < feedLength {
		f.entries = append(f.entries, added)
	} else {
		f.entries[(f.next-1)%feedLength] = added
	}
	f.next++
	if e.Kind == event.CallEnded {
		delete(f.audiences, inCall)
	}
	if e.Kind == event.AlertEnded {
		delete(f.audiences, inAlert)
	}
	f.wake()
}

func (f *feed) admit(to topic, e event.Event, until uint64) {
	if e.Guest {
		return
	}
	if f.audiences[to] == nil {
		f.audiences[to] = make(audience)
	}
	span := f.audiences[to][e.Name]
	if span.to < f.next {
		span.from = f.next
	}
	span.to = until
	f.audiences[to][e.Name] = span
}

func (f *feed) wake() {
	if f.more != nil {
		close(f.more)
		f.more = nil
	}
}

func (f *feed) close() {
	f.stop()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closed = true
	f.wake()
}

func (f *feed) id(sequence uint64) string { return f.run + "-" + strconv.FormatUint(sequence, 10) }

// resume returns the sequence after an id, and whether events since then are gone for good. No id means from now on.
func (f *feed) resume(id string) (from uint64, missed bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	run, number, _ := strings.Cut(id, "-")
	if last, err := strconv.ParseUint(number, 10, 63); err == nil && run == f.run && last < f.next {
		return last + 1, false
	}
	return f.next, id != ""
}

// batch is what a reader gets at once. more is nil once the feed is closed.
type batch struct {
	entries []entry
	next    uint64
	missed  bool
	more    <-chan struct{}
}

func (f *feed) read(from uint64, c *caller) (b batch) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if oldest := f.next - uint64(len(f.entries)); from < oldest {
		from, b.missed = oldest, true
	}
	for ; from < f.next; from++ {
		if e := &f.entries[(from-1)%feedLength]; e.isFor(c) {
			b.entries = append(b.entries, *e)
		}
	}
	if f.more == nil && !f.closed {
		f.more = make(chan struct{})
	}
	b.next, b.more = from, f.more
	return b
}

func (e *entry) isFor(c *caller) bool {
	if c.Has(access.SeeAll) || e.Kind == event.EventsMissed || e.Name == c.Name && !e.Guest || c.Has(access.SeeAlert) && e.Alert != "" {
		return true
	}
	for _, a := range e.audiences {
		if span := a[c.Name]; span.from <= e.sequence && e.sequence <= span.to {
			return true
		}
	}
	return false
}
