package engine

import (
	"os"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Go's scheduler looks at its poller only when it runs out of work. So for backedFor
// after any interrupt or oversleeping, a Go timer stands grace behind the kernel's.
const (
	grace     = time.Millisecond
	backedFor = time.Second
)

// kernelAlarm is a timerfd. A Go timer is good only to a millisecond, and takes three or four wake-ups where this takes one.
type kernelAlarm struct {
	file        *os.File
	conn        syscall.RawConn
	interrupted atomic.Bool

	setting     unix.ItimerSpec
	due         time.Time
	armed       bool
	backedUntil time.Time
	poll        func(fd uintptr) (done bool)
}

func newSystemAlarm() alarm {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return newTimerAlarm()
	}
	a := &kernelAlarm{file: os.NewFile(uintptr(fd), "frame clock")}
	a.conn, _ = a.file.SyscallConn() // fails only for no file
	a.poll = a.armOnce
	return a
}

// armOnce is called again when the timer has fired. Setting it clears its count, so it is never read.
func (a *kernelAlarm) armOnce(fd uintptr) (done bool) {
	left := time.Until(a.due)
	if a.armed = !a.armed; !a.armed || left <= 0 && !a.due.IsZero() {
		return true
	}
	a.setting.Value = unix.NsecToTimespec(int64(max(left, 0)))
	_, _, errno := unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&a.setting)), 0, 0, 0)
	return errno != 0
}

func (a *kernelAlarm) sleep(due time.Time) {
	var deadline time.Time
	if due.Before(a.backedUntil) && !due.IsZero() {
		deadline = due.Add(grace)
	}
	a.due, a.armed = due, false
	if _ = a.file.SetReadDeadline(deadline); !a.interrupted.Load() {
		_ = a.conn.Read(a.poll) // a deadline is as good as the timer
	}
	if now := time.Now(); a.interrupted.Swap(false) || !due.IsZero() && now.Sub(due) > grace {
		a.backedUntil = now.Add(backedFor)
	}
}

func (a *kernelAlarm) interrupt() {
	if !a.interrupted.Swap(true) {
		_ = a.file.SetReadDeadline(time.Unix(1, 0))
	}
}

func (a *kernelAlarm) close() { _ = a.file.Close() }
