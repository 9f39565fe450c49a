// Package engine is the frame clock: a few workers, each of which owns many
// calls and serves them on a tick.
//
// Wake-ups cost more than audio, so a call has no goroutine of its own. The
// 20 ms frame is cut into slots, each call sits in the one that best follows its
// talkers' packets, and a worker sleeps through those that are empty.
package engine

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/media"
)

const (
	slots    = 4
	slotTime = media.FrameTime / slots

	// A slot takes no more tasks once it has slotLoad members, which is most of its time.
	slotLoad = 400

	// A task counts for taskLoad members more than it has, because calls grow once they are placed.
	taskLoad = 2
)

// Task is a call as its worker sees it. No method may wait for anything.
type Task interface {
	// Frame runs every 20 ms. It reports whether HalfFrame should run 10 ms later.
	Frame(scratch *media.Scratch, now time.Time) (halfFrame bool)
	HalfFrame(scratch *media.Scratch, now time.Time)

	// Retime follows each Frame. It returns zero, or the one of the shifts by which its frames are to come later from now on.
	// The dear ones would cost the worker a further wake-up in each frame, for a step of only one slot.
	Retime(shifts, dear []time.Duration, now time.Time) time.Duration

	// Abort is called after a panic in the task. It then gets commands, but no more frames.
	Abort()
}

// Engine spreads tasks over its workers. It is safe for concurrent use.
type Engine struct {
	workers []*worker
	stopped sync.WaitGroup
}

// Start runs the workers. With portable they use only Go's timers, as a fake clock needs.
func Start(workers int, portable bool, log *slog.Logger) *Engine {
	newAlarm := newSystemAlarm
	if portable {
		newAlarm = newTimerAlarm
	}
	e := new(Engine)
	for range workers {
		e.workers = append(e.workers, &worker{log: log, alarm: newAlarm(), epoch: time.Now()})
	}
	for i, w := range e.workers {
		w.others = slices.Concat(e.workers[:i], e.workers[i+1:])
		e.stopped.Go(w.run)
	}
	return e
}

// Frames counts the frames of all tasks so far, and those among them that ran more than half a frame late or were left out.
func (e *Engine) Frames() (all, late int64) {
	for _, w := range e.workers {
		all, late = all+w.frames.Load(), late+w.lateFrames.Load()
	}
	return all, late
}

// Pulse reports whether every worker has come round to a command before ctx ends. One that is stuck in a frame does not.
func (e *Engine) Pulse(ctx context.Context) bool {
	beats := make(chan struct{}, len(e.workers))
	for _, w := range e.workers {
		w.post(func() { beats <- struct{}{} })
	}
	for range e.workers {
		select {
		case <-beats:
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// Stop ends the workers, after the commands that they have been given.
func (e *Engine) Stop() {
	for _, w := range e.workers {
		w.post(func() { w.stopping = true })
	}
	e.stopped.Wait()
}

// Seat is a task's place on a worker.
type Seat struct {
	worker *worker
	weight atomic.Int64

	// owned by the worker
	task      Task
	due       int64 // the first slot that may serve it
	halfFrame bool
	aborted   bool
}

// Add seats a task. A wake-up costs as much as a dozen members, so a worker gets a fair share of work before the next gets any.
func (e *Engine) Add(task Task) *Seat {
	s := &Seat{worker: e.nextWorker(), task: task}
	s.Weigh(taskLoad)
	s.worker.post(func() { s.worker.seat(s) })
	return s
}

func (e *Engine) nextWorker() *worker {
	const fairShare = 0.2
	if at := slices.IndexFunc(e.workers, func(w *worker) bool { return w.gauge.pressure() < fairShare }); at >= 0 {
		return e.workers[at]
	}
	return slices.MinFunc(e.workers, func(a, b *worker) int { return cmp.Compare(a.gauge.pressure(), b.gauge.pressure()) })
}

// Overloaded reports whether a new task would put frames at risk.
func (e *Engine) Overloaded() bool { return e.nextWorker().gauge.overloaded() }

// Overloaded reports whether a new member would put frames at risk.
func (s *Seat) Overloaded() bool { return s.worker.gauge.overloaded() }

// Weigh tells the engine that the task has gained or lost members.
func (s *Seat) Weigh(change int) {
	s.weight.Add(int64(change))
	s.worker.gauge.members.Add(int64(change))
}

// Do has the task's worker run a command, after all earlier ones. It does not wait.
func (s *Seat) Do(command func(now time.Time)) {
	s.worker.post(func() {
		defer s.worker.contain(s)
		command(time.Now())
	})
}

// Remove takes the task off its worker, after all earlier commands.
func (s *Seat) Remove() {
	s.Weigh(-int(s.weight.Load()))
	s.worker.post(func() { s.worker.unseat(s) })
}
