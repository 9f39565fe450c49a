package engine

import (
	"log/slog"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/media"
)

// maxCatchUp is how far a late worker runs frames back to back. Beyond it, the frames are left out.
const maxCatchUp = 5 * media.FrameTime

type worker struct {
	log   *slog.Logger
	epoch time.Time
	wake  chan struct{}

	frames, lateFrames atomic.Int64

	mu       sync.Mutex
	commands []func()

	// owned by the worker's goroutine
	seats      [slots][]*Seat
	halfFrames [slots]bool // some seat of the slot wants one
	next       int64       // the next slot to serve, counted from the epoch
	scratch    media.Scratch
	stopping   bool
}

func (w *worker) post(command func()) {
	w.mu.Lock()
	w.commands = append(w.commands, command)
	w.mu.Unlock()
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *worker) run() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for !w.stopping {
		select {
		case <-timer.C:
			w.serveDueSlots()
		case <-w.wake:
			w.serveDueSlots() // so that a stream of commands cannot starve the frames
			w.runCommands()
		}
		if due, busy := w.nextBusySlot(); busy {
			timer.Reset(time.Until(due))
		}
	}
}

func (w *worker) runCommands() {
	w.mu.Lock()
	commands := w.commands
	w.commands = nil
	w.mu.Unlock()
	for _, command := range commands {
		command()
	}
}

func (w *worker) nextBusySlot() (due time.Time, busy bool) {
	for n := w.next; n < w.next+slots; n++ {
		if len(w.seats[n%slots]) > 0 || w.halfFrames[opposite(n)] {
			return w.epoch.Add(time.Duration(n) * slotTime), true
		}
	}
	return time.Time{}, false
}

// opposite returns the slot half a frame away.
func opposite(slot int64) int64 { return (slot + slots/2) % slots }

func (w *worker) serveDueSlots() {
	current := int64(time.Since(w.epoch) / slotTime)
	if time.Duration(current-w.next)*slotTime > maxCatchUp {
		for slot := range w.seats {
			leftOut := int64(len(w.seats[slot])) * ((current - w.next) / slots)
			w.frames.Add(leftOut)
			w.lateFrames.Add(leftOut)
		}
		w.next = current
	}
	for ; w.next <= current; w.next++ {
		if other := opposite(w.next); w.halfFrames[other] {
			w.halfFrames[other] = false
			for _, s := range w.seats[other] {
				w.serveHalfFrame(s)
			}
		}
		due := int64(len(w.seats[w.next%slots]))
		if w.frames.Add(due); due > 0 && time.Since(w.epoch)-time.Duration(w.next)*slotTime > media.FrameTime/2 {
			w.lateFrames.Add(due)
		}
		for _, s := range w.seats[w.next%slots] {
			if w.serveFrame(s); s.halfFrame {
				w.halfFrames[w.next%slots] = true
			}
		}
	}
}

func (w *worker) serveFrame(s *Seat) {
	defer w.contain(s)
	if !s.aborted {
		s.halfFrame = s.task.Frame(&w.scratch, time.Now())
	}
}

func (w *worker) serveHalfFrame(s *Seat) {
	defer w.contain(s)
	if s.halfFrame && !s.aborted {
		s.task.HalfFrame(&w.scratch, time.Now())
	}
}

// contain, when deferred, keeps a panic to the task that caused it.
func (w *worker) contain(s *Seat) {
	cause := recover()
	if cause == nil {
		return
	}
	go w.log.Error("call panicked", "cause", cause, "stack", string(debug.Stack())) // a worker never waits for the log
	if !s.aborted {
		s.aborted, s.halfFrame = true, false
		defer w.contain(s)
		s.task.Abort()
	}
}

func (w *worker) seat(s *Seat, slot int) {
	w.seats[slot] = append(w.seats[slot], s)
}

func (w *worker) unseat(s *Seat) {
	for slot := range w.seats {
		w.seats[slot] = slices.DeleteFunc(w.seats[slot], func(other *Seat) bool { return other == s })
	}
}
