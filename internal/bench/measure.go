//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// subject is a running program with the legs connected to it.
type subject struct {
	process *exec.Cmd
	mixes   bool

	// timeGrants is nil for a subject without a floor.
	timeGrants func() ([]time.Duration, error)
	cleanUp    []func() error
}

// start runs the process, and returns its standard output.
func (s *subject) start() (*bufio.Reader, error) {
	s.process.Stderr = os.Stderr
	s.process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := s.process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return bufio.NewReader(output), s.process.Start()
}

func (s *subject) stop() {
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Signal(syscall.SIGTERM)
		_ = s.process.Wait()
	}
	for _, clean := range s.cleanUp {
		_ = clean()
	}
}

// cpu returns the user and system time of the whole process.
func (s *subject) cpu() (time.Duration, error) {
	const schedulerClock = 2
	var now unix.Timespec
	err := unix.ClockGettime(int32(^s.process.Process.Pid<<3|schedulerClock), &now)
	return time.Duration(now.Nano()), err
}

type result struct {
	cost           time.Duration // for one leg and frame
	delivered      float64
	lag            time.Duration
	delays, grants []time.Duration
}

func measure(start func(*subject, []*leg) error) (r result, err error) {
	s := new(subject)
	defer s.stop()
	legs, err := openLegs(s, *legCount)
	if err != nil {
		return r, err
	}
	if err := start(s, legs); err != nil {
		return r, err
	}
	load := newLoad(legs)
	load.run(warmUp)

	load.reset()
	before, _ := s.cpu()
	load.run(*length)
	after, err := s.cpu()
	if err != nil {
		return r, fmt.Errorf("reading the CPU time: %w", err)
	}
	frames := len(legs) * int(*length/frameTime)
	r = result{cost: ((after - before) / time.Duration(frames)).Round(10), delivered: float64(load.received) / float64(frames), delays: load.delays, lag: load.lag}
	if r.delivered < 0.99 {
		return r, fmt.Errorf("only %.1f %% of the packets arrived, so the figures would mean nothing", 100*r.delivered)
	}
	if !s.mixes {
		return r, nil
	}
	if err := load.checkAudio(); err != nil {
		return r, err
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		r.grants, err = s.timeGrants()
	}()
	load.run(*length + time.Second)
	<-done
	return r, err
}
