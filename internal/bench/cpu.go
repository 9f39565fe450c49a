//go:build linux

package main

import (
	"bytes"
	"fmt"
	"time"
)

// contender is a program under a workload, and the most that it may cost against the bare sockets.
type contender struct {
	name     string
	start    starter
	workload workload
	limit    float64
	costs    []time.Duration
}

func compareCPU() error {
	w := standard(*legCount)
	contenders := []*contender{
		{name: "bare sockets", start: startBare, workload: w},
		{name: "Railbridge", start: startBridge, workload: w, limit: 1.6},
		{name: "with floor, AVC and recording", start: startAssured, workload: w.in(assuredRooms), limit: 2},
		{name: "the same with pings", start: startAssured, workload: w.in(pingedRooms), limit: 2.5},
	}
	if reason := whyNoJanus(); reason == "" {
		contenders = append(contenders, &contender{name: "Janus AudioBridge", start: startJanus, workload: w})
	} else {
		progress("Janus is %s", reason)
	}
	for round := 1; round <= *rounds; round++ {
		for _, c := range contenders {
			r, err := measure(c.start, c.workload)
			if err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			progress("round %d, %s: %v", round, c.name, r)
			c.costs = append(c.costs, r.cost)
		}
	}
	for _, c := range contenders {
		cost := percentile(c.costs, 50)
		ratio, verdict := float64(cost)/float64(percentile(contenders[0].costs, 50)), ""
		if c.limit > 0 {
			verdict = target(fmt.Sprint(c.limit), ratio <= c.limit)
		}
		figure(c.name, "%v, %.2f × bare %s", cost, ratio, verdict)
	}
	return nil
}

// startAssured fails unless AVC comes to assure every call.
func startAssured(s *subject, legs []*leg) error {
	if err := startBridge(s, legs); err != nil {
		return err
	}
	for range 100 {
		if time.Sleep(100 * time.Millisecond); bytes.Count(s.bridge.get("/api/v1/calls"), []byte(`"state":"assured"`)) == len(legs)/smallRoom {
			return nil
		}
	}
	return fmt.Errorf("AVC does not assure all %d calls", len(legs)/smallRoom)
}

func measureScale() error {
	curves := []curve{{name: "Railbridge"}, {name: "Bare sockets"}}
	for _, share := range []int{10, 33, 67, 100} {
		legs := max(*fullLoad*share/100/smallRoom, 1) * smallRoom
		for i, start := range []starter{startBridge, startBare} {
			r, err := measure(start, standard(legs))
			if err != nil {
				return fmt.Errorf("%s with %d legs: %w", curves[i].name, legs, err)
			}
			curves[i].points = append(curves[i].points, point{legs, r.cost})
		}
		figure(fmt.Sprint(legs, " legs"), "%v; bare sockets %v", curves[0].last().cost, curves[1].last().cost)
	}
	few, many := curves[0].points[0], curves[0].last()
	figure("Most legs against fewest", "%.2f × %s", float64(many.cost)/float64(few.cost), target("1", many.cost <= few.cost))

	const listeners, speakers = 1000, 3
	small, err := measure(startBridge, standard(listeners))
	if err != nil {
		return err
	}
	large, err := measure(startBridge, workload{listeners + speakers, listeners + speakers, speakers, openRooms, aLaw})
	if err != nil {
		return fmt.Errorf("the large call: %w", err)
	}
	figure("1,000 listeners and 3 talkers", "%v, and %v in rooms of ten %s", large.cost, small.cost, target("no more", large.cost <= small.cost))
	return plot(*plotPath, curves)
}

func measureCodecs() error {
	const legs = 60 // of Opus, on one core
	for _, c := range []*codec{aLaw, secureALaw, g722Codec, opus} {
		var costs [2]time.Duration
		for i, rooms := range []int{openRooms, limitedRooms} {
			r, err := measure(startBridge, workload{legs, smallRoom, 2, rooms, c})
			if costs[i] = r.cost; err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		}
		figure(c.name, "%v with everyone heard, %v with a talker limit", costs[0], costs[1])
	}
	return nil
}
