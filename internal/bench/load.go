//go:build linux

package main

import (
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/zaf/g711"
	"golang.org/x/sys/unix"
)

const (
	// Phones do not tick together: each leg sends in one of 20 phases.
	phases   = 20
	stepTime = frameTime / phases

	drainEvery  = 4
	reportEvery = 10 // frames, as the bridge asks of a supervised link
	seldomEvery = 250
)

// counts are what the generator has seen since they were last taken.
type counts struct {
	expected, received int
	spoken, intact     int // frames of the speaker in a call of two
	delays             []time.Duration
	lag                time.Duration // the most that the generator itself ran late
}

// load sends and receives for all legs, on one thread.
type load struct {
	stopped sync.WaitGroup

	mu       sync.Mutex
	stopping bool
	legs     []*leg
	byPhase  [phases][]*leg
	random   *rand.Rand
	counts

	// Each packet is held back by up to jitter, or lost.
	jitter time.Duration
	loss   float64
	held   [4 * phases][]*leg

	step    int
	packet  [2048]byte
	control [64]byte
}

func startLoad() *load {
	l := &load{random: rand.New(rand.NewPCG(1, 2))}
	l.stopped.Go(l.run)
	return l
}

func (l *load) change(do func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	do()
}

func (l *load) stop() {
	l.change(func() { l.stopping = true })
	l.stopped.Wait()
}

func (l *load) add(added *leg) {
	l.change(func() {
		phase := l.random.IntN(phases)
		l.legs, l.byPhase[phase] = append(l.legs, added), append(l.byPhase[phase], added)
	})
}

func (l *load) remove(gone []*leg) {
	isGone := func(other *leg) bool { return slices.Contains(gone, other) }
	l.change(func() {
		l.legs = slices.DeleteFunc(l.legs, isGone)
		for phase := range l.byPhase {
			l.byPhase[phase] = slices.DeleteFunc(l.byPhase[phase], isGone)
		}
	})
}

func (l *load) takeCounts() (c counts) {
	l.change(func() { c, l.counts = l.counts, counts{} })
	return c
}

// run asks for real-time priority, because phones do not wait for the bridge's CPU. It works without.
func (l *load) run() {
	runtime.LockOSThread()
	_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: 1, Flags: unix.SCHED_FLAG_RESET_ON_FORK}, 0)
	for next, more := time.Now(), true; more; next = next.Add(stepTime) {
		// Go's timers are only good to a millisecond.
		for wait := time.Until(next); wait > 0; wait = time.Until(next) {
			pause := unix.NsecToTimespec(int64(wait))
			_ = unix.Nanosleep(&pause, nil)
		}
		l.change(func() {
			l.lag, more = max(l.lag, time.Since(next)), !l.stopping
			l.runStep()
		})
	}
}

func (l *load) runStep() {
	l.step++
	for _, leg := range l.byPhase[l.step%phases] {
		at := (l.step + l.random.IntN(1+int(l.jitter/stepTime))) % len(l.held)
		l.held[at] = append(l.held[at], leg)
	}
	now := &l.held[l.step%len(l.held)]
	for _, leg := range *now {
		l.send(leg)
		// Most turns spare the read that would find nothing.
		for more := true; more; {
			more = l.receive(leg) && leg.sent%drainEvery == 0
		}
	}
	*now = (*now)[:0]
}

func (l *load) send(leg *leg) {
	l.expected++
	packet := leg.nextPacket(l.packet[:0])
	if leg.place == 0 && leg.sent%loopFrames == 0 {
		leg.markerSent = time.Now()
	}
	if leg.place == 0 && leg.roomSize == 2 {
		l.spoken++
	}
	if l.loss == 0 || l.random.Float64() >= l.loss {
		transfer(unix.SYS_WRITE, leg.fd, packet)
	}
	if leg.owesReport() {
		transfer(unix.SYS_WRITE, leg.fd, leg.report(l.packet[:0]))
	}
}

// transfer reads or writes without telling Go's scheduler. It returns less than zero on a failure.
func transfer(call uintptr, fd int, data []byte) int {
	n, _, _ := unix.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)))
	return int(n)
}

func (l *load) receive(leg *leg) (more bool) {
	n, controlSize := 0, 0
	if leg.speaker == nil {
		n = transfer(unix.SYS_READ, leg.fd, l.packet[:])
	} else {
		n, controlSize, _, _, _ = unix.Recvmsg(leg.fd, l.packet[:], l.control[:], 0)
	}
	payload := leg.take(l.packet[:max(n, 0)])
	if payload == nil {
		return n > 0
	}
	l.received++
	if controlSize == 0 {
		return true
	}
	if leg.roomSize == 2 && leg.speaker.said(payload) {
		l.intact++
	}
	if sent := &leg.speaker.markerSent; !sent.IsZero() && g711.DecodeAlawFrame(payload[len(payload)/2]) > markerLevel*3/4 {
		var arrived unix.Timespec
		_, _ = binary.Decode(l.control[unix.SizeofCmsghdr:], binary.NativeEndian, &arrived)
		l.delays, *sent = append(l.delays, time.Duration(arrived.Nano()-sent.UnixNano())), time.Time{}
	}
	return true
}
