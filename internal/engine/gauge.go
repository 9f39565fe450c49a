package engine

import (
	"sync/atomic"
	"time"
)

const (
	gaugeWindow = 200 * time.Millisecond
	smoothing   = time.Second

	// A worker is overloaded if it has worked for mostBusy of the time, or if more than one frame
	// in lateShare has been late for lateWindows in a row. One stall of the machine is neither.
	mostBusy    = 0.75
	lateShare   = 20
	lateWindows = 3

	// calmWindows must then pass without that, or the lull after a refusal would let more calls in.
	// A worker that is late when half busy has found its limit, and waits longer.
	calmWindows     = 10
	busyCalmWindows = 50

	// With fewer members than this, the trouble is not theirs, and refusing calls would not mend it.
	fewMembers = 32

	// memberShare is about what a G.711 member takes of a worker. It stands in until new ones have been measured.
	memberShare = 0.0005

	million = 1e6
)

// gauge measures a worker by the wall clock, so time that other programs take from it counts too.
type gauge struct {
	members  atomic.Int64
	busy     atomic.Int64 // in millionths, smoothed
	measured atomic.Int64 // members, likewise
	wary     atomic.Int64 // windows for which the ceiling still holds
	ceiling  atomic.Int64 // nine tenths of the members with which it was last late

	// owned by the worker
	lateRun                  int // windows in a row
	began                    time.Time
	work                     time.Duration
	framesBefore, lateBefore int64
}

func (g *gauge) worked(from, to time.Time, frames, lateFrames int64) {
	g.work += to.Sub(from)
	window := to.Sub(g.began)
	if window < gaugeWindow {
		return
	}
	weight := min(window.Seconds()/smoothing.Seconds(), 1)
	smooth := func(mean *atomic.Int64, latest float64) {
		mean.Add(int64(weight * (million*latest - float64(mean.Load()))))
	}
	smooth(&g.busy, g.work.Seconds()/window.Seconds())
	smooth(&g.measured, float64(g.members.Load()))
	if g.lateRun++; lateShare*(lateFrames-g.lateBefore) <= frames-g.framesBefore {
		g.lateRun = 0
	}
	if g.wary.Store(max(g.wary.Load()-int64(window/gaugeWindow), 0)); g.lateRun >= lateWindows {
		calm := int64(calmWindows)
		if g.busy.Load() >= million/2 {
			calm = busyCalmWindows
		}
		g.wary.Store(max(g.wary.Load(), calm))
		g.ceiling.Store(g.members.Load() * 9 / 10)
	}
	g.began, g.work, g.framesBefore, g.lateBefore = to, 0, frames, lateFrames
}

// pressure is the share of its time that the worker is expected to need.
func (g *gauge) pressure() float64 {
	members := g.members.Load()
	if members == 0 {
		return 0 // it sleeps, and measures nothing
	}
	return (float64(g.busy.Load()) + memberShare*float64(million*members-g.measured.Load())) / million
}

func (g *gauge) overloaded() bool {
	members := g.members.Load()
	return members >= fewMembers && (g.pressure() >= mostBusy || g.wary.Load() > 0 && members >= g.ceiling.Load())
}
