//go:build linux

package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// warmUp lets the legs lock to their sources, which takes five seconds.
const warmUp = 6 * time.Second

const mostStolen = 0.02

// subject is a running program with legs connected to it.
type subject struct {
	process *exec.Cmd
	load    *load
	cleanUp []func() error

	echoes bool    // it does not mix
	bridge *bridge // nil for any other program
}

// starter runs a program, and adds the legs to the load as it connects them.
type starter func(*subject, []*leg) error

// with gives use a subject under the workload, once that has settled.
func with(start starter, w workload, use func(*subject) error) error {
	s := &subject{load: startLoad()}
	defer s.stop()
	legs, err := w.openLegs(s)
	if err == nil {
		err = start(s, legs)
	}
	if err != nil {
		return err
	}
	time.Sleep(warmUp)
	return use(s)
}

// measure is for a short run whose figures would mean nothing if the audio did not arrive.
func measure(start starter, w workload) (r result, err error) {
	err = with(start, w, func(s *subject) (err error) {
		if r, err = s.observeUndisturbed(*length); err == nil && r.delivered < 0.99 {
			err = fmt.Errorf("only %.1f %% of the packets arrived", 100*r.delivered)
		}
		return err
	})
	return r, err
}

// start runs the process, and returns its standard output.
func (s *subject) start() (*bufio.Reader, error) {
	s.process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := s.process.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return bufio.NewReader(output), s.process.Start()
}

func (s *subject) stop() {
	if s.load != nil {
		s.load.stop()
	}
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Process.Kill()
		_ = s.process.Wait()
	}
	for _, clean := range s.cleanUp {
		_ = clean()
	}
}

func (s *subject) tempDir() (string, error) {
	dir, err := os.MkdirTemp("", "railbridge-bench")
	s.cleanUp = append(s.cleanUp, func() error { return os.RemoveAll(dir) })
	return dir, err
}

// cpu returns the user and system time of the whole process.
func (s *subject) cpu() (time.Duration, error) {
	const schedulerClock = 2
	var now unix.Timespec
	err := unix.ClockGettime(int32(^s.process.Process.Pid<<3|schedulerClock), &now)
	return time.Duration(now.Nano()), os.NewSyscallError("reading the CPU time", err)
}

// residentKiB returns zero if the process is gone.
func (s *subject) residentKiB() float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	return numberAfter(status, "VmRSS:")
}

// numberAfter adds up the numbers on all lines that begin with name.
func numberAfter(text []byte, name string) (sum float64) {
	for _, found := range regexp.MustCompile(`(?m)^`+name+`(?:\{.*\})?\s+(\S+)`).FindAllSubmatch(text, -1) {
		number, _ := strconv.ParseFloat(string(found[1]), 64)
		sum += number
	}
	return sum
}

type result struct {
	counts
	cost      time.Duration // for one leg and frame
	delivered float64       // in the worse direction
	late      float64       // the share of the bridge's frames
	stolen    float64       // the share of the time that the host of a virtual machine took
}

// judge takes the bridge's metrics from before and after the counts.
func judge(c counts, before, after []byte) result {
	grown := func(name string) float64 {
		return numberAfter(after, "railbridge_"+name) - numberAfter(before, "railbridge_"+name)
	}
	return result{
		counts: c, delivered: min(float64(c.received), float64(c.expected)-grown("packets_lost_total")) / float64(c.expected),
		late: grown("late_frames_total") / max(grown("frames_total"), 1),
	}
}

// observeUndisturbed tries again, a few times, while the host of a virtual machine takes its cores away.
func (s *subject) observeUndisturbed(d time.Duration) (r result, err error) {
	for try := 1; ; try++ {
		if r, err = s.observe(d); r.stolen <= mostStolen || try == *tries {
			return r, err
		}
		progress("again, because the host took %.1f %% of the time", 100*r.stolen)
	}
}

// stolenTime is summed over the cores.
func stolenTime() time.Duration {
	const column, tick = 8, 10 * time.Millisecond
	stat, _ := os.ReadFile("/proc/stat")
	var ticks int64
	if fields := strings.Fields(string(stat)); len(fields) > column {
		ticks, _ = strconv.ParseInt(fields[column], 10, 64)
	}
	return time.Duration(ticks) * tick
}

// observe measures for a while, and fails unless every leg then hears what it should.
func (s *subject) observe(d time.Duration) (r result, err error) {
	metricsBefore := s.bridge.metrics()
	stolen := stolenTime()
	before, _ := s.cpu()
	s.load.takeCounts()
	time.Sleep(d)
	counted := s.load.takeCounts()
	after, err := s.cpu()
	if err != nil {
		return r, err
	}
	r = judge(counted, metricsBefore, s.bridge.metrics())
	r.stolen = float64(stolenTime()-stolen) / float64(d) / float64(runtime.NumCPU())
	r.cost = ((after - before) / time.Duration(r.expected)).Round(10)
	if s.echoes {
		return r, nil
	}
	return r, s.checkAudio()
}

func (s *subject) checkAudio() error {
	var legs []*leg
	s.load.change(func() { legs = slices.Clone(s.load.legs) })
	for _, l := range legs {
		var snapshot leg
		s.load.change(func() {
			snapshot = *l
			for i := range snapshot.heard {
				snapshot.heard[i] = slices.Clone(snapshot.heard[i])
			}
		})
		if err := snapshot.checkAudio(); err != nil {
			return err
		}
	}
	return nil
}

func (r result) String() string {
	return fmt.Sprintf("%.3f %% of the packets arrived, %.2f %% of the frames ran late, %v a leg and frame; senders up to %v late, %.1f %% stolen", 100*r.delivered, 100*r.late, r.cost, rounded(r.lag), 100*r.stolen)
}
