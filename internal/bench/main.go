//go:build linux

// Command bench measures the real binary over SIP, beside a program that does
// nothing but the same socket I/O. docs/performance.md has the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"time"
)

const (
	roomSize = 10
	warmUp   = 6 * time.Second // legs lock to their source after five

	targetRatio = 2.5
	targetDelay = 25 * time.Millisecond
	targetGrant = 25 * time.Millisecond
)

var (
	binaryPath = flag.String("binary", "bin/railbridge", "the bridge to measure")
	legCount   = flag.Int("legs", 200, "legs, in rooms of ten with two speaking")
	rounds     = flag.Int("rounds", 3, "rounds; the median counts")
	length     = flag.Duration("time", 10*time.Second, "the measured part of each round")
	railway    = flag.Int("railway", 0, "in place of all that, time an emergency to so many phones, and calls to a controller")
	asBare     = flag.Bool("bare", false, "be the bare sockets (the benchmark starts this itself)")
)

func main() {
	flag.Parse()
	run := compare
	if *asBare {
		run = serveBare
	} else if *railway > 0 {
		run = timeRailwayCalls
	}
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func compare() error {
	if *legCount < roomSize || *legCount > 4000 || *legCount%roomSize != 0 || *rounds < 1 || *length < 2*time.Second {
		return errors.New("want -legs in tens up to 4000, -rounds of 1 or more, and -time of 2s or more")
	}
	fmt.Printf("%d A-law legs in rooms of %d, two speaking in each, all sending; %d rounds of %v\n\n", *legCount, roomSize, *rounds, *length)
	var bareCosts, bridgeCosts, delays, grants []time.Duration
	for round := 1; round <= *rounds; round++ {
		bare, err := measure(startBare)
		if err != nil {
			return fmt.Errorf("bare sockets: %w", err)
		}
		bridge, err := measure(startBridge)
		if err != nil {
			return fmt.Errorf("bridge: %w", err)
		}
		fmt.Printf("round %d: bare sockets %v, bridge %v; %.2f %% of the bridge's packets arrived; worst delay %v; the senders ran up to %v late\n",
			round, bare.cost, bridge.cost, 100*bridge.delivered, rounded(slices.Max(bridge.delays)), rounded(bridge.lag))
		bareCosts, bridgeCosts = append(bareCosts, bare.cost), append(bridgeCosts, bridge.cost)
		delays, grants = append(delays, bridge.delays...), append(grants, bridge.grants...)
	}

	bare, bridge := percentile(bareCosts, 50), percentile(bridgeCosts, 50)
	ratio := float64(bridge) / float64(bare)
	fmt.Printf("\nCPU per leg and frame   bare sockets %v, bridge %v\n", bare, bridge)
	fmt.Printf("Ratio                   %.2f (target %v: %s)\n", ratio, targetRatio, verdict(ratio <= targetRatio))
	printSpread("Packet in to packet out", delays, targetDelay, 99)
	printSpread("Floor request to grant", grants, targetGrant, 99)
	return nil
}

// printSpread holds a percentile of the times against the target.
func printSpread(what string, times []time.Duration, target time.Duration, judged int) {
	var sum time.Duration
	for _, t := range times {
		sum += t
	}
	fmt.Printf("%-23s mean %v, 99th percentile %v, worst %v of %d (target %v for %d %%: %s)\n", what, rounded(sum/time.Duration(len(times))),
		rounded(percentile(times, 99)), rounded(slices.Max(times)), len(times), target, judged, verdict(percentile(times, judged) <= target))
}

func percentile(times []time.Duration, p int) time.Duration {
	return slices.Sorted(slices.Values(times))[min(len(times)*p/100, len(times)-1)]
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

func rounded(t time.Duration) time.Duration { return t.Round(100 * time.Microsecond) }
