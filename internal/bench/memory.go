//go:build linux

package main

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

func measureMemory() error {
	s := &subject{load: startLoad()}
	defer s.stop()
	w := standard(*fullLoad)
	legs, err := w.openLegs(s)
	if err = errors.Join(err, s.serve("")); err != nil {
		return err
	}
	time.Sleep(time.Second)
	before, _ := s.cpu()
	time.Sleep(*length)
	after, err := s.cpu()
	idle, empty := 100*float64(after-before)/float64(*length), s.residentKiB()
	figure("Idle", "%.3f %% of a core, %.0f MiB resident %s", idle, empty/1024, target("0.5 %", idle < 0.5))
	if err = errors.Join(err, s.join(legs)); err != nil {
		return err
	}
	time.Sleep(warmUp)
	_, err = s.observe(*length)
	perLeg := (s.residentKiB() - empty) / float64(len(legs))
	figure("Resident memory for a leg", "%.1f KiB, with %d legs %s", perLeg, len(legs), target("48", perLeg <= 48))
	return err
}

// soak replaces a call of ten, four times a second. Half the calls have a floor, AVC and a recording.
func soak() error {
	s := &subject{load: startLoad()}
	defer s.stop()
	if err := s.serve(""); err != nil {
		return err
	}
	calls := make([]func() error, *legCount/smallRoom)
	var peaks [4]float64 // of each quarter
	made, began, pace := 0, time.Now(), time.Tick(time.Second/4)
	for told := began; time.Since(began) < *soakTime; made++ {
		end := &calls[made%len(calls)]
		if <-pace; *end != nil {
			if err := (*end)(); err != nil {
				return err
			}
		}
		var err error
		if *end, err = s.beginCall([]int{openRooms, assuredRooms}[made%2] + made%1000); err != nil {
			return err
		}
		quarter := min(int(4*time.Since(began) / *soakTime), 3)
		if peaks[quarter] = max(peaks[quarter], s.residentKiB()/1024); time.Since(told) >= time.Minute {
			metrics := s.bridge.metrics()
			progress("%v: %.0f MiB resident, %.0f goroutines, %.0f files", time.Since(began).Round(time.Minute), s.residentKiB()/1024, numberAfter(metrics, "go_goroutines"), numberAfter(metrics, "process_open_fds"))
			told = time.Now()
			s.load.takeCounts()
		}
	}
	figure(fmt.Sprint(made*smallRoom, " legs came and went"), "most resident in each quarter: %.0f MiB %s", peaks, target("flat within 10 %", peaks[3] <= 1.1*slices.Max(peaks[:2])))
	return nil
}

func (s *subject) beginCall(room int) (end func() error, err error) {
	call, w := &subject{load: s.load, bridge: s.bridge}, standard(smallRoom).in(room)
	legs, err := w.openLegs(call)
	var hangUps []func() error
	for _, l := range legs {
		hangUp, failed := call.joinOne(l)
		hangUps, err = append(hangUps, hangUp), errors.Join(err, failed)
	}
	return func() (err error) {
		for _, hangUp := range hangUps {
			err = errors.Join(err, hangUp())
		}
		s.load.remove(legs)
		call.load = nil
		call.stop()
		return err
	}, err
}
