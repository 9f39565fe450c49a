package latch

import (
	"net/netip"
	"testing"
	"time"
)

func TestWhoIsHeardAndWhereAudioGoes(t *testing.T) {
	const (
		phone, moved, natted = "127.0.0.2:4000", "127.0.0.2:4002", "127.0.0.2:61000"
		private, gateway     = "127.0.0.9:4000", "127.0.1.5:4000"
		stranger, stale      = "127.0.0.66:4000", "127.0.0.2:3000"
		nowhere              = "invalid AddrPort"
	)
	// A step is signalling, or a packet that is heard or ignored.
	type step struct {
		ms             int
		action, addr   string
		wantSendsAudio string
	}
	for name, steps := range map[string][]step{
		"the signalling host gets audio at once": {{0, "signal", phone, phone}},
		"so does a configured range":             {{0, "signal", gateway, gateway}},
		"any other host must send first":         {{0, "signal", private, nowhere}, {9000, "heard", private, private}},
		"behind NAT": {
			{0, "signal", private, nowhere}, {10, "ignored", stranger, nowhere}, {20, "heard", natted, natted},
			{30, "ignored", moved, natted}, {9000, "ignored", private, natted}, {9000, "heard", natted, natted},
		},
		"behind NAT and late to send":          {{0, "signal", private, nowhere}, {9000, "ignored", stranger, nowhere}, {9000, "heard", natted, natted}},
		"behind NAT with a new announcement":   {{0, "signal", private, nowhere}, {1, "heard", natted, natted}, {20, "signal", "127.0.0.9:4002", natted}},
		"nothing is learnt mid-call":           {{0, "signal", phone, phone}, {5001, "ignored", natted, phone}},
		"the announced address beats a racer":  {{0, "signal", phone, phone}, {1, "heard", natted, natted}, {2, "heard", phone, phone}, {3, "ignored", natted, phone}},
		"the port's previous peer is not ours": {{0, "signal", phone, phone}, {1, "ignored", stale, phone}},
		"unless it calls again":                {{0, "signal", stale, stale}, {1, "heard", stale, stale}},
		"the port moves": {
			{0, "signal", phone, phone}, {8990, "heard", phone, phone}, {9000, "signal", moved, moved},
			{9020, "heard", phone, moved}, {9600, "ignored", phone, moved}, {9700, "heard", moved, moved},
		},
		"a refresh keeps a live source": {
			{0, "signal", private, nowhere}, {1, "heard", natted, natted}, {8990, "heard", natted, natted},
			{9000, "signal", private, natted}, {9010, "ignored", moved, natted},
		},
		"a refresh replaces a dead one": {
			{0, "signal", private, nowhere}, {1, "heard", natted, natted}, {9000, "signal", private, natted},
			{9010, "heard", moved, moved}, {9020, "ignored", natted, moved},
		},
	} {
		l := Latch{
			Policy: Policy{Trusted: []netip.Prefix{netip.MustParsePrefix("127.0.1.0/24")}, Window: 5 * time.Second},
			Stale:  netip.MustParseAddrPort(stale),
		}
		for i, s := range steps {
			addr, now := netip.MustParseAddrPort(s.addr), time.UnixMilli(int64(s.ms))
			if s.action == "signal" {
				l.Signal(addr, netip.MustParseAddr("127.0.0.2"), now)
			} else if heard := l.Admit(addr, now); heard != (s.action == "heard") {
				t.Errorf("%s, step %d: %s is not %s", name, i, s.addr, s.action)
			}
			if got := l.Destination().String(); got != s.wantSendsAudio {
				t.Errorf("%s, step %d: audio goes to %s, want %s", name, i, got, s.wantSendsAudio)
			}
		}
	}
}
