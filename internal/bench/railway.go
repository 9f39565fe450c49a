//go:build linux

package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

const railwayPhones, setUpsTimed = 500, 200

// timeRailwayCalls runs the demo with more trains in the north, each with a phone that answers at once.
func timeRailwayCalls() error {
	var tones, texts, setUps []time.Duration
	for round := 1; round <= *rounds; round++ {
		t, err := runRailway()
		if err != nil {
			return err
		}
		progress("round %d: the last of %d phones heard the tone after %v, and had the message after %v; all heard the caller",
			round, len(t.tones), rounded(slices.Max(t.tones)), rounded(slices.Max(t.texts)))
		tones, texts, setUps = append(tones, t.tones...), append(texts, t.texts...), append(setUps, t.setUps...)
	}
	figure("Emergency to its tone", "%s %s", spread(tones), target("1s", slices.Max(tones) <= time.Second))
	figure("Message to each phone", "%s %s", spread(texts), target("1s", slices.Max(texts) <= time.Second))
	figure("1200 to the answer", "%s %s", spread(setUps), target("100ms", slices.Max(setUps) <= 100*time.Millisecond))
	return nil
}

type railwayTimes struct{ tones, texts, setUps []time.Duration }

func runRailway() (t railwayTimes, err error) {
	s := new(subject)
	defer s.stop()
	if err := s.serve(trains(railwayPhones - 1)); err != nil {
		return t, err
	}
	fleet := &fleet{subject: s, stop: make(chan struct{})}
	defer close(fleet.stop)
	for i := range railwayPhones {
		name := map[bool]string{true: "controller1", false: fmt.Sprint("train", i)}[i == 0]
		if err := fleet.register(name); err != nil {
			return t, err
		}
	}
	go fleet.sendAudio()
	for range setUpsTimed {
		took, err := fleet.timeCall("1200", true)
		if t.setUps = append(t.setUps, took); err != nil {
			return t, err
		}
	}
	fleet.listenAfresh()

	raised := time.Now()
	if _, err := fleet.timeCall("299", false); err != nil {
		return t, err
	}
	if t.tones, err = fleet.await("the attention tone", raised, func(p *cabPhone) time.Time { return p.tone }); err != nil {
		return t, err
	}
	if _, err = fleet.await("the caller's voice", raised, func(p *cabPhone) time.Time { return p.voice }); err != nil {
		return t, err
	}
	sender, err := fleet.signaller("driver1")
	if err != nil {
		return t, err
	}
	sent := time.Now()
	if err := succeed(sender, testphone.Request{Method: "MESSAGE", Number: "299", ContentType: "text/plain", Body: "#obstacle"}); err != nil {
		return t, err
	}
	t.texts, err = fleet.await("the message", sent, func(p *cabPhone) time.Time { return p.text })
	return t, err
}

func trains(count int) string {
	var users strings.Builder
	for i := 1; i <= count; i++ {
		fmt.Fprintf(&users, "  - {id: train%d, password: demo-train%[1]d, role: driver, number: 21%04[1]d01, position: {lat: 50.3, lon: 8.0}}\n", i)
	}
	return users.String()
}
