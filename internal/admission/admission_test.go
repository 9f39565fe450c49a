package admission

import (
	"net/netip"
	"strings"
	"testing"
)

var phone = netip.MustParseAddr("127.0.0.2")

func TestScreening(t *testing.T) {
	draining, overloaded := Node{Draining: true}, Node{Overloaded: true}
	for _, c := range []struct {
		call Call
		node Node
		want Verdict
	}{
		{Call{Priority: Lowest}, Node{}, Admitted},
		{Call{Priority: 1}, draining, Draining},
		{Call{Emergency: true}, draining, Admitted},
		{Call{Priority: 3, Returns: true}, draining, Admitted},
		{Call{Priority: Lowest}, overloaded, Overloaded},
		{Call{Priority: 3}, overloaded, Admitted},
	} {
		if got := Screen(c.call, c.node); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestOnlyAnEmergencyPreemptsWithoutEnd(t *testing.T) {
	if MayPreempt(Lowest, 1) || !MayPreempt(3, 3) || MayPreempt(1, 4) || !MayPreempt(Emergency, 1000) {
		t.Error("the wrong calls may pre-empt")
	}
}

func TestShortages(t *testing.T) {
	var l Ledger[string]
	l.Add("phone", Claim{Priority: Lowest, Source: phone})
	l.Add("train", Claim{Priority: Lowest, Trunk: "gsmr"})
	tight := Limits{Legs: 3, CallsPerSource: 1, Channels: 1}
	for _, c := range []struct {
		claim  Claim
		limits Limits
		want   Shortage
	}{
		{Claim{Priority: 1, Source: phone}, tight, SourceFull},
		{Claim{Priority: Emergency, Source: phone}, tight, NoShortage},
		{Claim{Priority: 1, Source: phone.Next()}, tight, NoShortage},
		{Claim{Priority: 1}, tight, NoShortage}, // a call that we make
		{Claim{Trunk: "gsmr"}, tight, TrunkFull},
		{Claim{Trunk: "pbx"}, tight, NoShortage},
		{Claim{}, Limits{Legs: 2}, BridgeFull},
	} {
		if got := l.Shortage(c.claim, c.limits); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
	for _, leg := range []string{"phone", "train", "train"} {
		l.Remove(leg)
	}
	if l.Legs() != 0 || l.Busy("gsmr") != 0 || len(l.bySource)+len(l.byTrunk) != 0 {
		t.Errorf("something is left: %+v", l)
	}
}

func TestWhoIsPreemptedFirst(t *testing.T) {
	victims := func(claim Claim, shortage Shortage, count int) string {
		var l Ledger[string]
		l.Add("old", Claim{Priority: 4, Trunk: "gsmr"})
		l.Add("new", Claim{Priority: 4})
		l.Add("driver", Claim{Priority: 3, Trunk: "gsmr"})
		l.Add("emergency", Claim{Priority: 0})
		l.Add("leaving", Claim{Priority: 4})
		l.MarkPreempted("leaving")
		var order []string
		for range count {
			if victim, found := l.Preempt(claim, shortage); found {
				order = append(order, victim)
			}
		}
		return strings.Join(order, " ")
	}
	for want, got := range map[string]string{
		"new old driver leaving": victims(Claim{Priority: 0}, BridgeFull, 4),
		"new old leaving":        victims(Claim{Priority: 3}, BridgeFull, 3),
		"old driver":             victims(Claim{Priority: 2, Trunk: "gsmr"}, TrunkFull, 2),
		"":                       victims(Claim{Priority: 4}, BridgeFull, 1),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
