// Package engine is the frame clock: a few workers, each of which owns many
// calls and serves them on a tick.
//
// Wake-ups cost more than audio, so a call has no goroutine of its own. The
// 20 ms frame is cut into slots, each call sits in one, and a worker sleeps
// through those that are empty.
package engine

import (
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/railbridge/railbridge/media"
)

const (
	slots    = 4
	slotTime = media.FrameTime / slots

	// A wake-up costs as much as several members, so a slot is filled to packLoad,
	// about a millisecond of work, before the next is used. A task counts for
	// taskLoad members more than it has, because calls grow once they are placed.
	packLoad = 100
	taskLoad = 8
)

// Task is a call as its worker sees it. No method may wait for anything.
type Task interface {
	// Frame runs every 20 ms. It reports whether HalfFrame should run 10 ms later.
	Frame(scratch *media.Scratch, now time.Time) (halfFrame bool)
	HalfFrame(scratch *media.Scratch, now time.Time)

	// Abort is called after a panic in the task. It then gets commands, but no more frames.
	Abort()
}

// Engine spreads tasks over its workers. It is safe for concurrent use.
type Engine struct {
	workers []*worker
	stopped sync.WaitGroup

	mu   sync.Mutex
	load []int // members in each slot of each worker
}

// Start runs the workers.
func Start(workers int, log *slog.Logger) *Engine {
	e := &Engine{load: make([]int, workers*slots)}
	for range workers {
		w := &worker{log: log, wake: make(chan struct{}, 1), epoch: time.Now()}
		e.workers = append(e.workers, w)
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

// Stop ends the workers, after the commands that they have been given.
func (e *Engine) Stop() {
	for _, w := range e.workers {
		w.post(func() { w.stopping = true })
	}
	e.stopped.Wait()
}

// Seat is a task's place on a worker.
type Seat struct {
	engine *Engine
	place  int // in Engine.load
	worker *worker

	// owned by the worker
	task      Task
	halfFrame bool
	aborted   bool
}

// Add gives a task the first place with room, or else the least loaded.
func (e *Engine) Add(task Task) *Seat {
	e.mu.Lock()
	defer e.mu.Unlock()
	place := slices.IndexFunc(e.load, func(load int) bool { return load < packLoad })
	if place < 0 {
		place = slices.Index(e.load, slices.Min(e.load))
	}
	e.load[place] += taskLoad
	s := &Seat{engine: e, place: place, worker: e.workers[place%len(e.workers)], task: task}
	s.worker.post(func() { s.worker.seat(s, place/len(e.workers)) })
	return s
}

// Weigh tells the engine that the task has gained or lost members.
func (s *Seat) Weigh(change int) {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	s.engine.load[s.place] += change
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
	s.Weigh(-taskLoad)
	s.worker.post(func() { s.worker.unseat(s) })
}
