package engine

import (
	"context"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/railbridge/railbridge/media"
)

const ms = time.Millisecond

type task struct {
	frames, halfFrames []time.Time
	paced, aborted     bool
	onFrame            func()
	moves              []time.Duration
}

func (t *task) Frame(_ *media.Scratch, now time.Time) bool {
	if t.frames = append(t.frames, now); t.onFrame != nil {
		t.onFrame()
	}
	return t.paced
}

func (t *task) Retime(shifts, dear []time.Duration, _ time.Time) time.Duration {
	if len(t.moves) > 0 && slices.Contains(slices.Concat(shifts, dear), t.moves[0]) {
		defer func() { t.moves = t.moves[1:] }()
		return t.moves[0]
	}
	return 0
}

func (t *task) HalfFrame(_ *media.Scratch, now time.Time) { t.halfFrames = append(t.halfFrames, now) }
func (t *task) Abort()                                    { t.aborted = true }

// run gives the tasks a second on one worker.
func run(tasks ...*task) {
	e := Start(1, true, slog.New(slog.DiscardHandler))
	weighed := make(chan struct{})
	e.workers[0].post(func() { <-weighed })
	for _, task := range tasks {
		e.Add(task).Weigh(slotLoad)
	}
	close(weighed)
	time.Sleep(time.Second + ms)
	e.Stop()
}

func TestLargeTasksAreSpreadOverSlotsAndServedEvery20ms(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		tasks := []*task{{paced: true}, {}, {}, {}}
		run(tasks...)
		phases := map[int64]bool{}
		for _, task := range tasks {
			phases[task.frames[0].UnixMilli()%20] = true
			if len(task.frames) != 50 || task.frames[49].Sub(task.frames[0]) != 980*ms {
				t.Errorf("frames at %v", task.frames)
			}
		}
		if paced := tasks[0]; len(phases) != 4 || len(tasks[1].halfFrames) > 0 || paced.halfFrames[48].Sub(paced.frames[48]) != 10*ms {
			t.Errorf("phases %v; half frames at %v", phases, paced.halfFrames)
		}
	})
}

func TestAPanicCostsOnlyItsOwnTask(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		bad, good := &task{onFrame: func() { panic("a bug") }}, new(task)
		if run(bad, good); !bad.aborted || len(bad.frames) != 1 || good.aborted || len(good.frames) != 50 {
			t.Errorf("bad: %+v\ngood: %+v", bad, good)
		}
	})
}

func TestAShortStallIsCaughtUpAndALongOneLeftOut(t *testing.T) {
	for stall, want := range map[time.Duration]int{70 * ms: 50, 500 * ms: 26} {
		synctest.Test(t, func(t *testing.T) {
			stalled := new(task)
			stalled.onFrame = func() {
				if len(stalled.frames) == 10 {
					time.Sleep(stall)
				}
			}
			if run(stalled); len(stalled.frames) != want {
				t.Errorf("%d frames after a stall of %v, want %d", len(stalled.frames), stall, want)
			}
		})
	}
}

func TestCommandsRunInOrderAndARemovedTaskGetsNoFrame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, gone := Start(2, true, slog.New(slog.DiscardHandler)), new(task)
		seat := e.Add(gone)
		var done []int
		for i := range 100 {
			seat.Do(func(time.Time) { done = append(done, i) })
		}
		seat.Remove()
		time.Sleep(time.Second)
		if e.Stop(); len(done) != 100 || !slices.IsSorted(done) || len(gone.frames) > 0 {
			t.Errorf("did %v, and %d frames", done, len(gone.frames))
		}
	})
}

func TestATaskMovesWithinTheFrameAndNeverGainsOrLosesOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		moving := &task{moves: []time.Duration{15 * ms, -10 * ms, 5 * ms, -10 * ms, -5 * ms}}
		run(moving)
		var gaps []time.Duration
		for i := range 6 {
			gaps = append(gaps, moving.frames[i+1].Sub(moving.frames[i]))
		}
		if want := []time.Duration{35 * ms, 10 * ms, 25 * ms, 10 * ms, 20 * ms, 20 * ms}; !slices.Equal(gaps, want) || len(moving.frames) != 50 {
			t.Errorf("%d frames, at first %v apart", len(moving.frames), gaps)
		}
	})
}

func TestOverloadIsLastingWorkOrLatenessAndNotOneStall(t *testing.T) {
	for name, c := range map[string]struct {
		members    int
		work       func(frame int) time.Duration
		overloaded bool
	}{
		"busy":                {500, func(int) time.Duration { return 12 * ms }, false},
		"too busy":            {500, func(int) time.Duration { return 18 * ms }, true},
		"too busy with few":   {4, func(int) time.Duration { return 18 * ms }, false},
		"one stall":           {500, func(frame int) time.Duration { return 8*ms + time.Duration(1-min(frame%95, 1))*60*ms }, false},
		"late time and again": {500, func(frame int) time.Duration { return 5*ms + time.Duration(1-min(frame%8, 1))*35*ms }, true},
	} {
		synctest.Test(t, func(t *testing.T) {
			e, working := Start(1, true, slog.New(slog.DiscardHandler)), new(task)
			defer e.Stop()
			working.onFrame = func() { time.Sleep(c.work(len(working.frames))) }
			seat := e.Add(working)
			seat.Weigh(c.members)
			if time.Sleep(2100 * ms); e.Overloaded() != c.overloaded || seat.Overloaded() != c.overloaded {
				t.Errorf("%s: overloaded is %v", name, e.Overloaded())
			}
			seat.Remove()
			if time.Sleep(time.Second); e.Overloaded() {
				t.Errorf("%s: it stays overloaded with nothing to do", name)
			}
		})
	}
}

func TestAWorkerThatWasLateWhenHalfBusyRefusesForLongerUnlessMembersLeave(t *testing.T) {
	for work, longer := range map[time.Duration]bool{2 * ms: false, 9 * ms: true} {
		synctest.Test(t, func(t *testing.T) {
			e, working := Start(1, true, slog.New(slog.DiscardHandler)), new(task)
			defer e.Stop()
			working.onFrame = func() {
				if time.Sleep(work); len(working.frames) < 150 && len(working.frames)%8 == 0 {
					time.Sleep(35 * ms)
				}
			}
			seat := e.Add(working)
			defer seat.Remove()
			seat.Weigh(100)
			for _, step := range []struct {
				wait       time.Duration
				overloaded bool
			}{{3 * time.Second, true}, {5 * time.Second, longer}, {6 * time.Second, false}} {
				if time.Sleep(step.wait); e.Overloaded() != step.overloaded {
					t.Errorf("with %v of work, %v later: overloaded is %v", work, step.wait, e.Overloaded())
				}
				if seat.Weigh(-20); e.Overloaded() {
					t.Errorf("with %v of work, %v later: it refuses though a fifth of the members have left", work, step.wait)
				}
				seat.Weigh(20)
			}
		})
	}
}

// The real clock can be judged only on what must not happen: an early tick, or a command that is never run.
func TestTheSystemAlarmIsNeverEarlyAndLosesNoInterrupt(t *testing.T) {
	e, ticking := Start(1, false, slog.New(slog.DiscardHandler)), new(task)
	began, done := time.Now(), make(chan struct{})
	ticking.onFrame = func() {
		if len(ticking.frames) == 5 {
			close(done)
		}
	}
	seat := e.Add(ticking)
	if <-done; time.Since(began) < 3*media.FrameTime {
		t.Errorf("five frames in %v", time.Since(began))
	}
	seat.Remove()
	for range 20_000 {
		ran := make(chan struct{})
		seat.Do(func(time.Time) { close(ran) })
		<-ran
	}
	e.Stop()
}

func TestThePulseStopsWhileAWorkerIsStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		e, stuck := Start(2, true, slog.New(slog.DiscardHandler)), new(task)
		defer e.Stop()
		stuck.onFrame = func() { time.Sleep(time.Duration(1-min(len(stuck.frames)-1, 1)) * 5 * time.Second) }
		e.Add(stuck)
		for _, want := range []bool{false, true} {
			time.Sleep(3 * time.Second)
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if e.Pulse(ctx) != want {
				t.Errorf("the pulse is not %v", want)
			}
			cancel()
		}
	})
}
