package e2e

import (
	"flag"
	"fmt"
	"net/netip"
	"testing"
	"time"
)

var soakCalls = flag.Int("soak-calls", 0, "run the leak test with so many calls")

func TestMetricsCountCallsAndLegs(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	a, _ := r.dial("a", "8000"), r.dial("b", "8000")
	require(r, "calls and legs", fmt.Sprint(r.metric("railbridge_calls"), r.metric("railbridge_legs")), "1 2")
	a.hangUp()
	r.within(0, "one leg is left", func() bool { return r.metric("railbridge_legs") == 1 })
}

// It takes minutes, mostly waiting for the transactions to end and for a collection.
func TestCallsWithLostMessagesLeaveNothingBehind(t *testing.T) {
	if *soakCalls == 0 {
		t.Skip("make soak runs this")
	}
	need(t, "sipp", "sip-tester")
	r := startBinary(t, demo, "--rtp-ports", "10000-19999")
	measure := func() (files, goroutines, heap float64) {
		return r.metric("process_open_fds"), r.metric("go_goroutines"), r.metric("go_memstats_heap_alloc_bytes") / (1 << 20)
	}
	files, goroutines, heap := measure()
	sipp := netip.AddrPortFrom(loopback, uint16(freshPorts()))
	r.startSipp(t.TempDir(), sipp, "8000", "-sf", scenario("lossy"), "-m", fmt.Sprint(*soakCalls), "-r", "200", "-l", "5000", "-timeout", "300s")()
	_, _, peak := measure()
	r.within(time.Minute, "every leg has ended", func() bool { return r.metric("railbridge_legs")+r.metric("railbridge_calls") == 0 })
	time.Sleep(35 * time.Second)
	quiet := float64(time.Now().Unix())
	r.within(3*time.Minute, "a collection", func() bool {
		time.Sleep(time.Second)
		return r.metric("go_memstats_last_gc_time_seconds") > quiet
	})

	filesAfter, goroutinesAfter, heapAfter := measure()
	t.Logf("%d callers joined. Open files %v → %v; goroutines %v → %v; heap %.1f → %.1f → %.1f MiB",
		r.logged("member.joined"), files, filesAfter, goroutines, goroutinesAfter, heap, peak, heapAfter)
	// Go's maps keep the room of their fullest moment, and the measuring has a connection of its own.
	if filesAfter > files+1 || goroutinesAfter > goroutines+2 || heapAfter > heap+8 || r.logged("member.joined") != *soakCalls {
		t.Error("something was left behind")
	}
}
