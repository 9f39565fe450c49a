//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"regexp"
	"time"
)

func setUpCalls() error {
	const rate, calls = 500, 15000
	if path, _ := exec.LookPath("sipp"); path == "" {
		progress("sipp is not installed (Debian's package sip-tester)")
		return nil
	}
	return with(startBridge, workload{2, 2, 1, openRooms + 1, aLaw}, func(s *subject) error {
		// Each call lasts a second, and sipp sends the bridge's audio back.
		sipp := exec.Command("sipp", "-sn", "uac", "-s", fmt.Sprint(openRooms), "-r", fmt.Sprint(rate), "-m", fmt.Sprint(calls), "-d", "1000", "-l", "4000",
			"-rtp_echo", "-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-p", "25060", "-mp", "25070", "-cp", "25080", "-buff_size", "4000000",
			"-nostdin", "-timeout", "90s", s.bridge.sip.String())
		var output []byte
		var took time.Duration
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			began := time.Now()
			output, _ = sipp.CombinedOutput() // its own counts say more than its status
			took = time.Since(began)
		}()
		r, err := s.observe(calls / rate * time.Second)
		<-ended
		if err != nil || len(r.delays) == 0 {
			return fmt.Errorf("the running call broke: %w", err)
		}
		succeeded := "no"
		if found := regexp.MustCompile(`Successful call .*\| +(\d+)`).FindSubmatch(output); found != nil {
			succeeded = string(found[1])
		}
		figure("Calls", "%s of %d succeeded, in %v; %.0f MiB resident %s", succeeded, calls, took.Round(100*time.Millisecond), s.residentKiB()/1024,
			target("all, in 32s", succeeded == fmt.Sprint(calls) && took < 32*time.Second))
		// One frame may be on its way at either end of the time.
		figure("The running call", "%d of %d frames came through unchanged; delay %s %s", r.intact, r.spoken, spread(r.delays), target("all", r.intact >= r.spoken-1))
		progress("%.2f %% of all calls' frames ran late; the senders ran up to %v late", 100*r.late, rounded(r.lag))
		return nil
	})
}
