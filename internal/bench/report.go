//go:build linux

package main

import (
	"fmt"
	"slices"
	"time"
)

func progress(format string, args ...any) { fmt.Printf("    "+format+"\n", args...) }

func figure(what, format string, args ...any) {
	fmt.Printf("  %-34s %s\n", what, fmt.Sprintf(format, args...))
}

func target(text string, met bool) string {
	if met {
		return "(target " + text + ": met)"
	}
	return "(target " + text + ": MISSED)"
}

func spread(times []time.Duration) string {
	return fmt.Sprintf("mean %v, 99th percentile %v, worst %v of %d", rounded(mean(times)), rounded(percentile(times, 99)), rounded(slices.Max(times)), len(times))
}

func mean(times []time.Duration) (sum time.Duration) {
	for _, t := range times {
		sum += t
	}
	return sum / time.Duration(len(times))
}

func percentile(times []time.Duration, p int) time.Duration {
	return slices.Sorted(slices.Values(times))[min(len(times)*p/100, len(times)-1)]
}

func rounded(t time.Duration) time.Duration { return t.Round(100 * time.Microsecond) }
