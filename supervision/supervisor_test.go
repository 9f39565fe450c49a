package supervision

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const (
	ms    = time.Millisecond
	frame = 20 * ms
)

var limits = Thresholds{AudioTimeout: 400 * ms, Loss: 0.2, Reports: 2, MissedIntervals: 3, ShortestSilence: 2 * time.Second}

// The command line may still choose another seed, or more checks.
func init() { _ = flag.Set("rapid.seed", "1") }

// peer makes the evidence of one member.
type peer struct {
	Evidence
	uplinkCut, downlinkCut, mute, unobserved bool
	reportEvery, keepAliveEvery              time.Duration
	reportedLoss                             float64
	loses                                    func(packet int64) bool
	packets                                  int64
	lastHeld                                 time.Time

	seen       Evidence // by the supervisor
	noProgress bool     // in the last report that it has seen
}

func (p *peer) tick(now time.Time) {
	p.packets++
	p.Sent = p.packets
	if p.uplinkCut {
		return
	}
	if !p.mute && (p.loses == nil || !p.loses(p.packets)) {
		p.Lost += p.packets - p.Expected - 1
		p.LastAudio, p.LastRTP, p.LastSign, p.Expected = now, now, now, p.packets
	}
	if p.keepAliveEvery > 0 && now.Sub(p.LastSign) >= p.keepAliveEvery {
		p.LastSign = now
	}
	if p.reportEvery > 0 && now.Sub(p.LastReport) >= p.reportEvery {
		p.Reports, p.LastReport, p.LastSign, p.ReportedLoss = p.Reports+1, now, now, p.reportedLoss
		if !p.downlinkCut {
			p.ReportedHighest = p.packets
		}
	}
}

func (p *peer) show(now time.Time) Evidence {
	if p.Held {
		p.lastHeld = now
	}
	if p.ReportedHighest > p.seen.ReportedHighest {
		p.noProgress = false
	} else if p.Reports > p.seen.Reports && p.seen.ReportedHighest > 0 && p.LastReport.Sub(p.lastHeld) >= limits.AudioTimeout {
		p.noProgress = true
	}
	p.seen = p.Evidence
	return p.seen
}

// stale reports whether, at a time, the evidence is bad or older than the supervisor has promised.
func (p *peer) stale(promise Health, at time.Time) bool {
	uplinkAge, uplinkLimit := at.Sub(p.seen.LastAudio), limits.AudioTimeout
	if p.seen.Paused {
		uplinkAge, uplinkLimit = at.Sub(p.seen.LastSign), min(promise.Uplink.Detection, 30*time.Second)
	}
	return p.seen.Held || uplinkAge > uplinkLimit || p.noProgress ||
		p.seen.ReportedHighest > 0 && at.Sub(p.seen.LastReport) > min(promise.Downlink.Detection, 30*time.Second)
}

type call struct {
	*Supervisor
	peers   [4]*peer // by member; nil if not in the call
	now     time.Time
	lease   Lease
	effects []Effect
}

func newCall(rules Rules, peers ...*peer) *call {
	rules.Thresholds, rules.Recovery, rules.SpeechHold = limits, 2*time.Second, 700*ms
	c := &call{Supervisor: New(rules), now: time.Unix(1000, 0)}
	for i, p := range peers {
		c.peers[i+1] = p
		c.Join(MemberID(i+1), c.now)
	}
	return c
}

func (c *call) step() {
	c.now = c.now.Add(frame)
	for id, p := range c.peers {
		if p != nil {
			if p.tick(c.now); !p.unobserved {
				c.Observe(MemberID(id), p.show(c.now), c.now)
			}
		}
	}
	var effects []Effect
	c.lease, effects = c.Step(c.now)
	c.effects = append(c.effects, effects...)
}

func (c *call) run(d time.Duration) *call {
	for range d / frame {
		c.step()
	}
	return c
}

func (c *call) assures() bool { return c.lease.ToneUntil.After(c.now) }
func (c *call) warns() bool   { return !c.lease.WarnFrom.IsZero() && !c.lease.WarnFrom.After(c.now) }

// breaks returns the causes of the breaks since it was last asked.
func (c *call) breaks() string {
	var causes []string
	for _, e := range c.effects {
		if e.Kind == Broken {
			causes = append(causes, string(e.Cause))
		}
	}
	c.effects = nil
	return strings.Join(causes, " ")
}

func TestTheToneNeverSoundsOnStaleEvidence(t *testing.T) {
	sounded := 0
	rapid.Check(t, func(t *rapid.T) {
		c := newCall(Rules{Automatic: true, TakeInJoiners: rapid.Bool().Draw(t, "take in"), StopOnBreak: rapid.Bool().Draw(t, "stop")},
			&peer{reportEvery: time.Second}, &peer{})
		anyone := func(t *rapid.T) MemberID { return MemberID(rapid.IntRange(1, 3).Draw(t, "member")) }
		pass := func(t *rapid.T) {
			for range rapid.IntRange(1, 200).Draw(t, "frames") {
				if c.step(); !c.assures() {
					continue
				}
				sounded++
				supervised, end := 0, c.lease.ToneUntil
				for id, p := range c.peers {
					if !c.Supervises(MemberID(id)) {
						continue
					}
					supervised++
					if p.stale(c.Health(MemberID(id)), end) {
						t.Fatalf("the tone is leased until %v, and member %d has %+v", end, id, *p)
					}
				}
				if supervised < 2 || end.Sub(c.now) > 100*ms {
					t.Fatalf("a lease of %v over %d links", end.Sub(c.now), supervised)
				}
			}
		}
		change := func(change func(*peer)) func(*rapid.T) {
			return func(t *rapid.T) {
				if p := c.peers[anyone(t)]; p != nil {
					change(p)
				}
				pass(t)
			}
		}
		mend := func(t *rapid.T) {
			for _, p := range c.peers {
				if p != nil {
					p.uplinkCut, p.downlinkCut, p.mute, p.unobserved, p.Held, p.Paused = false, false, false, false, false, false
				}
			}
			pass(t)
		}
		t.Repeat(map[string]func(*rapid.T){
			"pass": pass, "mend": mend, "mend again": mend,
			"cut uplink":   change(func(p *peer) { p.uplinkCut = true }),
			"cut downlink": change(func(p *peer) { p.downlinkCut = true }),
			"mute":         change(func(p *peer) { p.mute = true }),
			"pause":        change(func(p *peer) { p.mute, p.Paused = true, true }),
			"hold":         change(func(p *peer) { p.Held = true }),
			"overlook":     change(func(p *peer) { p.unobserved = true }),
			"stall":        func(t *rapid.T) { c.now = c.now.Add(time.Duration(rapid.IntRange(1, 3000).Draw(t, "ms")) * ms) },
			"start":        func(t *rapid.T) { c.Start(anyone(t), c.now) },
			"extend":       func(t *rapid.T) { c.Extend(anyone(t), c.now) },
			"come or go": func(t *rapid.T) {
				if who := anyone(t); c.peers[who] == nil {
					c.peers[who] = &peer{reportEvery: time.Second}
					c.Join(who, c.now)
				} else {
					c.peers[who] = nil
					c.Leave(who)
				}
			},
		})
	})
	if sounded < 1000 {
		t.Errorf("the tone sounded in only %d frames, which proves little", sounded)
	}
}

func TestLossIsAFaultOnlyIfItLasts(t *testing.T) {
	for name, c := range map[string]struct {
		loses  func(packet int64) bool
		within time.Duration // zero: never
	}{
		"every second packet":    {func(n int64) bool { return n%2 == 0 }, 1400 * ms},
		"every fourth":           {func(n int64) bool { return n%4 == 0 }, 2 * time.Second},
		"200 ms in every 400":    {func(n int64) bool { return n%20 < 10 }, 2 * time.Second},
		"100 ms in every 400":    {func(n int64) bool { return n%20 < 5 }, 7 * time.Second},
		"360 ms in every 700":    {func(n int64) bool { return n%35 < 18 }, 4 * time.Second},
		"300 ms in every second": {func(n int64) bool { return n%50 < 15 }, 7 * time.Second},
		"every sixth":            {func(n int64) bool { return n%6 == 0 }, 0},
		"360 ms every 3 seconds": {func(n int64) bool { return n%150 < 18 }, 0},
	} {
		p := new(peer)
		call := newCall(Rules{Automatic: true}, p, new(peer)).run(10 * time.Second)
		p.loses = c.loses
		want, d := "loss", c.within
		if d == 0 {
			want, d = "", time.Minute
		}
		if got := call.run(d).breaks(); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestReportedLoss(t *testing.T) {
	for _, c := range []struct {
		every   time.Duration
		loss    float64
		reports time.Duration // that it takes
	}{{5 * time.Second, 0.21, 2}, {2 * time.Second, 0.25, 2}, {time.Second, 0.5, 2}, {time.Second, 0.25, 4}, {500 * ms, 0.5, 3}, {200 * ms, 0.5, 6}} {
		p := &peer{reportEvery: c.every, reportedLoss: 0.2}
		call := newCall(Rules{Automatic: true}, p, new(peer)).run(10*c.every + frame)
		p.reportedLoss = c.loss
		if early, late := call.run(c.every).breaks(), call.run((c.reports-1)*c.every).breaks(); early != "" || late != "reported_loss" {
			t.Errorf("%+v: %q after one report, and then %q", c, early, late)
		}
	}
}

func TestSilenceIsJudgedByTheLearntInterval(t *testing.T) {
	for _, c := range []struct {
		peer  peer
		cause string
		after time.Duration
	}{
		{peer{reportEvery: 200 * ms}, "reports_stopped", 2 * time.Second},
		{peer{reportEvery: 5 * time.Second}, "reports_stopped", 15 * time.Second},
		{peer{keepAliveEvery: time.Second, mute: true, Evidence: Evidence{Paused: true}}, "signs_of_life_stopped", 3 * time.Second},
	} {
		call := newCall(Rules{Automatic: true}, &c.peer, new(peer)).run(time.Minute + frame)
		health := call.Health(1)
		c.peer.reportEvery, c.peer.keepAliveEvery = 0, 0
		if early, late := call.run(c.after-frame).breaks(), call.run(frame).breaks(); early != "" || late != c.cause ||
			max(health.Uplink.Detection, health.Downlink.Detection) != c.after {
			t.Errorf("%s: %q and then %q, having promised %+v", c.cause, early, late, health)
		}
	}
}

func TestADownlinkThatNeverWorkedIsFound(t *testing.T) {
	c := newCall(Rules{Automatic: true}, &peer{reportEvery: time.Second, downlinkCut: true}, new(peer))
	if got := c.run(1100 * ms).breaks(); got != "not_arriving" || c.assures() {
		t.Errorf("got %q", got)
	}
}

func TestAMemberWithoutMediaKeepsTheToneAway(t *testing.T) {
	c := newCall(Rules{Automatic: true}, new(peer), new(peer), &peer{uplinkCut: true})
	for range 150 {
		if c.step(); c.assures() {
			t.Fatal("the tone sounds")
		}
	}
	if got := c.breaks(); got != "no_media" || !c.Running() {
		t.Errorf("got %q", got)
	}
}

func TestAStallIsAFault(t *testing.T) {
	for _, mode := range []Mode{Positive, Negative} {
		c := newCall(Rules{Mode: mode, Automatic: true}, new(peer), new(peer)).run(time.Second)
		if c.now = c.now.Add(100 * ms); c.assures() || c.warns() != (mode == Negative) {
			t.Errorf("mode %d: the lease %+v outlasts 100 ms", mode, c.lease)
		}
		c.now = c.now.Add(time.Second)
		if got := c.run(time.Second).breaks(); got != "supervision_stalled" || c.assures() || c.warns() != (mode == Negative) {
			t.Errorf("mode %d: got %q and %+v", mode, got, c.lease)
		}
	}
}

func TestFramesLeftOutAreAFaultIfThatLasts(t *testing.T) {
	for _, mode := range []Mode{Positive, Negative} {
		c := newCall(Rules{Mode: mode, Automatic: true}, new(peer), new(peer)).run(time.Second)
		overload := func(served, leftOut time.Duration) (assured bool) {
			for range 20 {
				c.now = c.now.Add(leftOut)
				assured = c.run(served).assures() || assured
			}
			return assured
		}
		if overload(2*time.Second, 300*ms); c.breaks() != "" {
			t.Errorf("mode %d: an alarm for a few short stalls", mode)
		}
		overload(200*ms, 120*ms)
		if assured, got := overload(200*ms, 120*ms), c.breaks(); got != "supervision_stalled" || assured || c.warns() != (mode == Negative) {
			t.Errorf("mode %d: got %q and %+v", mode, got, c.lease)
		}
		if !c.run(5 * time.Second).Assured(c.now) {
			t.Errorf("mode %d: AVC is not restored", mode)
		}
	}
}

func TestAWarningNeverEndsUnheard(t *testing.T) {
	a, b := new(peer), new(peer)
	c := newCall(Rules{Mode: Negative, Automatic: true}, a, b).run(time.Second)
	a.uplinkCut, b.uplinkCut = true, true
	c.run(time.Second)
	a.uplinkCut, b.uplinkCut = false, false
	for _, who := range []MemberID{1, 2} {
		if !c.run(5 * time.Second).warns() {
			t.Fatalf("the warning ended before member %d acknowledged it", who)
		}
		c.Acknowledge(who, c.now)
	}
	if c.run(frame).warns() {
		t.Error("the warning goes on")
	}
}

func TestAutomaticAVCStartsAgainOnlyForANewPair(t *testing.T) {
	c := newCall(Rules{Automatic: true}, new(peer), new(peer), new(peer)).run(time.Second)
	if got := fmt.Sprint(c.Stop(1), c.Leave(3)); got != "[{refused 1 not_entitled}] [{stopped 3 member_left}]" || c.run(time.Minute).Running() {
		t.Fatalf("got %s, and running is %v", got, c.Running())
	}
	c.Leave(2)
	if got := c.Start(1, c.now); !slices.Equal(got, []Effect{{StartFailed, 1, TooFew}}) {
		t.Errorf("a member alone got %v", got)
	}
	if c.Join(3, c.now); !c.run(time.Second).assures() {
		t.Error("no tone for the new pair")
	}
}

func TestAFaultThatGetsWorseIsANewFault(t *testing.T) {
	p := &peer{reportEvery: time.Second}
	c := newCall(Rules{Mode: Negative, Automatic: true}, p, new(peer)).run(5 * time.Second)
	for i, step := range []struct {
		change func()
		want   string
	}{
		{func() { p.reportEvery = 0 }, "reports_stopped"},
		{func() { p.uplinkCut = true }, "audio_stopped"},
		{func() { p.uplinkCut, p.reportEvery = false, time.Second }, ""},
		{func() { p.uplinkCut = true }, "audio_stopped"}, // and no more when its reports are missed
		{func() { p.Held = true }, ""},
		{func() { p.Held = false }, "audio_stopped"},
	} {
		step.change()
		if got := c.run(20 * time.Second).breaks(); got != step.want || c.warns() != (got != "") {
			t.Fatalf("step %d: got %q, want %q", i, got, step.want)
		}
		c.Acknowledge(2, c.now)
		c.run(frame)
	}
}

func TestAfterAnOutageTheToneWaitsForNewsOfTheDownlink(t *testing.T) {
	p := &peer{reportEvery: 5 * time.Second}
	c := newCall(Rules{Automatic: true}, p, new(peer)).run(20100 * ms)
	p.uplinkCut, p.downlinkCut = true, true
	c.run(time.Second)
	p.uplinkCut = false
	for range 1000 {
		if c.step(); c.assures() {
			t.Fatal("the tone is back while the downlink is dead")
		}
	}
	if p.downlinkCut = false; !c.run(7 * time.Second).assures() {
		t.Error("the tone does not return")
	}
}

func TestAMemberWhoWasCutOffLearnsOfTheWarningItMissed(t *testing.T) {
	p := new(peer)
	c := newCall(Rules{Mode: Negative, Automatic: true}, p, new(peer)).run(time.Second)
	p.uplinkCut = true
	c.run(time.Second).Acknowledge(2, c.now)
	c.run(time.Second)
	if p.uplinkCut = false; !slices.Contains(c.run(frame).effects, Effect{Kind: MissedWarning, Who: 1}) {
		t.Errorf("got %v", c.effects)
	}
}

func TestASlowerDetectionIsTold(t *testing.T) {
	p := &peer{reportEvery: 5 * time.Second}
	c := newCall(Rules{Automatic: true}, p, new(peer)).run(20 * time.Second)
	c.effects, p.mute, p.Paused = nil, true, true
	if c.run(frame); !slices.Equal(c.effects, []Effect{{Kind: LinkChanged, Who: 1}}) || c.Health(1).Uplink.Detection != 15*time.Second {
		t.Errorf("got %v with %+v", c.effects, c.Health(1))
	}
}

func TestAnEarlyFirstReportIsNoHabit(t *testing.T) {
	p := &peer{reportEvery: 500 * ms}
	c := newCall(Rules{Automatic: true}, p, new(peer)).run(600 * ms)
	if p.reportEvery = 5 * time.Second; c.run(time.Minute).breaks() != "" {
		t.Error("a false alarm")
	}
}

func TestRecoveryCountsFromTheFirstGoodFrame(t *testing.T) {
	shunter := &peer{}
	c := newCall(Rules{Mode: Positive, Automatic: true}, &peer{}, shunter).run(2 * time.Second)
	shunter.Held = true
	c.run(time.Second)
	shunter.Held = false
	c.step()
	if c.run(2*time.Second - frame).assures() {
		t.Error("the tone returned before two good seconds")
	}
	if !c.run(frame).assures() {
		t.Error("the tone did not return after two good seconds")
	}
}

func TestADoubtingNodeAssuresNothing(t *testing.T) {
	for _, mode := range []Mode{Positive, Negative} {
		c := newCall(Rules{Mode: mode, Automatic: true}, new(peer), new(peer)).run(time.Second)
		c.Doubt(true)
		for range 500 {
			if c.step(); c.assures() || c.Assured(c.now) || c.warns() != (mode == Negative) {
				t.Fatalf("mode %d: the lease is %+v", mode, c.lease)
			}
		}
		if got := c.breaks(); got != "cluster_out_of_reach" {
			t.Errorf("mode %d: got %q", mode, got)
		}
		if c.Doubt(false); !c.run(2*time.Second + frame).Assured(c.now) {
			t.Errorf("mode %d: AVC is not restored", mode)
		}
	}
}
