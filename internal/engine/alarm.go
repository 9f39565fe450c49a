package engine

import "time"

// alarm puts a worker to sleep.
type alarm interface {
	// sleep returns at due, or never if that is zero. It returns sooner if there has been an interrupt since it last did.
	sleep(due time.Time)

	// interrupt is safe for concurrent use.
	interrupt()

	close()
}

// timerAlarm runs anywhere, also on a fake clock.
type timerAlarm struct {
	timer *time.Timer
	wake  chan struct{}
}

func newTimerAlarm() alarm { return &timerAlarm{time.NewTimer(0), make(chan struct{}, 1)} }

func (a *timerAlarm) sleep(due time.Time) {
	if !due.IsZero() {
		a.timer.Reset(time.Until(due))
	}
	select {
	case <-a.timer.C:
	case <-a.wake:
	}
}

func (a *timerAlarm) interrupt() {
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

func (a *timerAlarm) close() { a.timer.Stop() }
