package engine

import (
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
}

func (t *task) Frame(_ *media.Scratch, now time.Time) bool {
	if t.frames = append(t.frames, now); t.onFrame != nil {
		t.onFrame()
	}
	return t.paced
}

func (t *task) HalfFrame(_ *media.Scratch, now time.Time) { t.halfFrames = append(t.halfFrames, now) }
func (t *task) Abort()                                    { t.aborted = true }

// run gives the tasks a second on one worker.
func run(tasks ...*task) {
	e := Start(1, slog.New(slog.DiscardHandler))
	for _, task := range tasks {
		e.Add(task).Weigh(packLoad)
	}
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
		e, gone := Start(2, slog.New(slog.DiscardHandler)), new(task)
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
