//go:build linux

// Command bench measures the real binary over SIP, so that a machine can be sized.
// docs/performance.md has the method.
package main

import (
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"time"
)

var (
	binaryPath = flag.String("binary", "bin/railbridge", "the bridge to measure")
	legCount   = flag.Int("legs", 200, "legs for cpu, delay, memory and jitter, in tens")
	fullLoad   = flag.Int("full", 1500, "legs that the machine should hold, in tens")
	rounds     = flag.Int("rounds", 3, "rounds of cpu and railway; the median counts")
	length     = flag.Duration("time", 8*time.Second, "the measured part of a short run")
	tries      = flag.Int("tries", 4, "attempts at a short run on a virtual machine whose host is busy")
	soakTime   = flag.Duration("soak", 20*time.Minute, "the length of soak")
	plotPath   = flag.String("plot", "", "where scale writes its plot, as SVG")
)

type part struct {
	name, what string
	run        func() error
}

// The last runs only when it is named.
var parts = []part{
	{"cpu", "CPU for a leg and frame, beside the bare sockets and Janus", compareCPU},
	{"scale", "the same against the number of legs, and in one large call", measureScale},
	{"codecs", "the same for each codec", measureCodecs},
	{"delay", "packet in to packet out, and floor request to grant", measureDelay},
	{"memory", "the idle bridge, and memory for a leg", measureMemory},
	{"jitter", "late frames on a poor network", func() error { return with(startBridge, standard(*legCount), (*subject).impair) }},
	{"hold", "the full load for a minute; then with jitter, loss and a cut link", holdFullLoad},
	{"overload", "calls are offered far beyond what the bridge can hold", overload},
	{"setup", "sipp makes 500 calls a second beside a running call", setUpCalls},
	{"railway", "an emergency to 500 phones, and calls to a controller", timeRailwayCalls},
	{"soak", "memory while calls come and go", soak},
}

func main() {
	if len(os.Args) > 1 && os.Args[1] == bareArgument {
		exitOn(serveBare(os.Args[2:]))
	}
	flag.Usage = usage
	flag.Parse()
	chosen, err := choose(flag.Args())
	exitOn(err)
	exitOn(isolate())
	// The senders must not wait for this program's own collector, or for a thread to run on.
	debug.SetGCPercent(-1)
	debug.SetMemoryLimit(1 << 30)
	runtime.GOMAXPROCS(runtime.NumCPU() + 2)
	for i, p := range chosen {
		fmt.Printf("\n[%d/%d] %s: %s\n", i+1, len(chosen), p.name, p.what)
		exitOn(p.run())
	}
}

func usage() {
	fmt.Fprintln(os.Stderr, "bench [FLAGS] [PARTS]\n\nWith no part named, all run but the last:")
	for _, p := range parts {
		fmt.Fprintf(os.Stderr, "  %-9s %s\n", p.name, p.what)
	}
	flag.PrintDefaults()
}

func choose(names []string) (chosen []part, err error) {
	for _, legs := range []int{*legCount, *fullLoad} {
		if legs < smallRoom || legs > mostLegs || legs%smallRoom != 0 || min(*rounds, *tries) < 1 || *length < 2*time.Second || *soakTime < time.Minute {
			return nil, fmt.Errorf("want legs in tens up to %d, -rounds and -tries of 1 or more, -time of 2s or more, and -soak of 1m or more", mostLegs)
		}
	}
	for _, name := range names {
		at := slices.IndexFunc(parts, func(p part) bool { return p.name == strings.ToLower(name) })
		if at < 0 {
			return nil, fmt.Errorf("there is no part %q; -h lists them, and flags come first", name)
		}
		chosen = append(chosen, parts[at])
	}
	if chosen == nil {
		chosen = parts[:len(parts)-1]
	}
	return chosen, nil
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}
