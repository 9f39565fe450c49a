// Package event is the one stream of what happens in calls.
package event

import (
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// backlog is how many events a subscriber may fall behind before it misses some.
const backlog = 16384

// Event is one thing that happened.
type Event struct {
	Time time.Time `json:"Time"`
	Kind Kind      `json:"Kind"`
	Node string    `json:"Node"` // if it happened on another

	Call   uint64 `json:"Call"`
	Number string `json:"Number"`
	Alert  string `json:"Alert"`

	Member uint32 `json:"Member"` // zero if it concerns the whole call, or a caller who never joined
	Name   string `json:"Name"`

	Guest   bool `json:"Guest"`   // the name is only a claim
	Private bool `json:"Private"` // its owner hides it from the other members

	Cause   string      `json:"Cause"`
	Fault   bool        `json:"Fault"`   // an operator should look at it
	Routine bool        `json:"Routine"` // so frequent that only the debug log has it
	Details []slog.Attr `json:"-"`
}

// Stream hands events to its subscribers. The zero value is ready.
type Stream struct {
	mu          sync.RWMutex
	subscribers []*subscriber

	alarmMu sync.Mutex
	alarms  map[string]Alarm
}

type subscriber struct {
	events chan Event
	missed atomic.Int64
}

// Publish never waits, so a slow subscriber cannot hold a call up.
func (s *Stream) Publish(e Event) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, sub := range s.subscribers {
		select {
		case sub.events <- e:
		default:
			sub.missed.Add(1)
		}
	}
}

// Subscribe calls receive for each event, in order, on a goroutine of its own.
// A gap is marked by an event of the kind EventsMissed. The returned
// function ends the subscription, once all earlier events have been received.
func (s *Stream) Subscribe(receive func(Event)) (stop func()) {
	sub := &subscriber{events: make(chan Event, backlog)}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.subscribers = append(s.subscribers, sub)

	var done sync.WaitGroup
	done.Go(func() {
		for e := range sub.events {
			receive(e)
			if missed := sub.missed.Swap(0); missed > 0 {
				receive(Event{Time: time.Now(), Kind: EventsMissed, Fault: true, Details: []slog.Attr{slog.Int64("count", missed)}})
			}
		}
	})
	return func() {
		s.mu.Lock()
		s.subscribers = slices.DeleteFunc(s.subscribers, func(other *subscriber) bool { return other == sub })
		s.mu.Unlock()
		close(sub.events)
		done.Wait()
	}
}
