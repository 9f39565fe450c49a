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
	log    *slog.Logger
	epoch  time.Time
	alarm  alarm
	others []*worker

	frames, lateFrames atomic.Int64
	gauge              gauge

	mu       sync.Mutex
	commands []func()

	// owned by the worker's goroutine
	seats        [slots][]*Seat
	loads        [slots]int64
	halfFrames   [slots]bool // some seat of the slot wants one
	next         int64       // the next slot to serve, counted from the epoch
	shifts, dear []time.Duration
	scratch      media.Scratch
	stopping     bool
}

func (w *worker) post(command func()) {
	w.mu.Lock()
	w.commands = append(w.commands, command)
	w.mu.Unlock()
	w.alarm.interrupt()
}

func (w *worker) run() {
	defer w.alarm.close()
	for !w.stopping {
		w.alarm.sleep(w.nextBusySlot())
		if slices.ContainsFunc(w.others, func(other *worker) bool { return other.gauge.members.Load() > 0 }) {
			go wakeThread()
		}
		began := time.Now()
		w.serveDueSlots()
		w.runCommands()
		w.gauge.worked(began, time.Now(), w.frames.Load(), w.lateFrames.Load())
	}
}

// wakeThread is started for the thread that Go wakes to run it. A worker may have been woken on the one
// that watches the others' alarms, and the new one takes that over. Yielding would put us behind all signalling.
func wakeThread() {}

func (w *worker) runCommands() {
	w.mu.Lock()
	commands := w.commands
	w.commands = nil
	w.mu.Unlock()
	for _, command := range commands {
		command()
		w.serveDueSlots() // so that a stream of commands cannot starve the frames
	}
}

// nextBusySlot returns zero if there is none.
func (w *worker) nextBusySlot() time.Time {
	for n := w.next; n < w.next+slots; n++ {
		if len(w.seats[n%slots]) > 0 || w.halfFrames[opposite(n)] {
			return w.epoch.Add(time.Duration(n) * slotTime)
		}
	}
	return time.Time{}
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
		w.serveSlot()
	}
}

func (w *worker) serveSlot() {
	slot, due := w.next%slots, w.epoch.Add(time.Duration(w.next)*slotTime)
	seats, staying := w.seats[slot], w.seats[slot][:0]
	var frames, late, load int64
	for _, s := range seats {
		to := slot
		if s.due <= w.next {
			now := time.Now()
			if frames++; now.Sub(due) > media.FrameTime/2 {
				late++
			}
			to += int64(w.serveFrame(s, now) / slotTime)
			s.due, w.halfFrames[to] = w.next+slots+to-slot, w.halfFrames[to] || s.halfFrame
		}
		if to == slot {
			staying, load = append(staying, s), load+s.weight.Load()
		} else {
			w.seats[to], w.loads[to] = append(w.seats[to], s), w.loads[to]+s.weight.Load()
		}
	}
	clear(seats[len(staying):])
	w.seats[slot], w.loads[slot] = staying, load
	w.frames.Add(frames)
	w.lateFrames.Add(late)
}

// serveFrame offers moves only within the frame. One across its edge would make the task's clock gain or lose for good.
func (w *worker) serveFrame(s *Seat, now time.Time) (shift time.Duration) {
	defer w.contain(s)
	if s.aborted {
		return 0
	}
	s.halfFrame, w.shifts, w.dear = s.task.Frame(&w.scratch, now), w.shifts[:0], w.dear[:0]
	for slot, load := range w.loads {
		switch away := time.Duration(int64(slot)-w.next%slots) * slotTime; {
		case away == 0:
		case load == 0 && slot%2 == 1 && len(w.seats[w.next%slots]) > 1:
			w.dear = append(w.dear, away)
		case load == 0 || load+s.weight.Load() <= slotLoad:
			w.shifts = append(w.shifts, away)
		}
	}
	return s.task.Retime(w.shifts, w.dear, now)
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

// seat fills a slot by half before it uses the next, the even ones first.
func (w *worker) seat(s *Seat) {
	slot, order := slices.Index(w.loads[:], slices.Min(w.loads[:])), [slots]int{0, 2, 1, 3}
	if at := slices.IndexFunc(order[:], func(slot int) bool { return w.loads[slot] < slotLoad/2 }); at >= 0 {
		slot = order[at]
	}
	w.seats[slot], w.loads[slot] = append(w.seats[slot], s), w.loads[slot]+s.weight.Load()
}

func (w *worker) unseat(s *Seat) {
	for slot := range w.seats {
		if w.seats[slot] = slices.DeleteFunc(w.seats[slot], func(other *Seat) bool { return other == s }); len(w.seats[slot]) == 0 {
			w.loads[slot] = 0
		}
	}
}
