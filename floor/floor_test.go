package floor

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"
)

// The members of every script.
var cast = map[string]struct {
	id     MemberID
	rights Rights
}{
	"system":   {},
	"a":        {1, Rights{MayTalk: true, Priority: 10}},
	"b":        {2, Rights{MayTalk: true, Priority: 10}},
	"c":        {3, Rights{MayTalk: true, Priority: 10}},
	"high":     {4, Rights{MayTalk: true, Priority: 100}},
	"monitor":  {5, Rights{MayTalk: true, Priority: 200, Monitor: true}},
	"leader":   {6, Rights{MayTalk: true, Priority: 5, Initial: true}},
	"listener": {7, Rights{Priority: 10}},
}

// script plays lines of "who does what → effects". All members send packets unless "cut".
type script struct {
	*Floor
	now           time.Time
	speaking, cut map[MemberID]bool
	activity      [8]Activity
}

func play(t *testing.T, rules Rules, present string, lines ...string) {
	t.Helper()
	s := &script{Floor: New(rules), now: time.Unix(1, 0), speaking: map[MemberID]bool{}, cut: map[MemberID]bool{}}
	for name := range strings.FieldsSeq(present) {
		s.Join(cast[name].id, cast[name].rights, s.now)
	}
	for i, line := range lines {
		step, want, _ := strings.Cut(line, "→")
		effects, err := s.do(append(strings.Fields(step), "system", "system"))
		got := describe(effects)
		if err != nil {
			got += err.Error()
		}
		if got != strings.TrimSpace(want) {
			t.Fatalf("line %d, %s\ngot: %s", i+1, line, got)
		}
	}
}

func (s *script) do(words []string) ([]Effect, error) {
	who, other := cast[words[0]].id, cast[words[2]].id
	number, _ := strconv.Atoi(words[2])
	rights := s.Rights(other)
	switch words[1] {
	case "joins":
		return s.Join(who, cast[words[0]].rights, s.now), nil
	case "leaves":
		return s.Leave(who, s.now), nil
	case "holds", "resumes":
		return s.Hold(who, words[1] == "holds", s.now), nil
	case "asks":
		return s.Request(who, Ask{Priority: uint8(number), NoQueue: words[2] == "now"}, s.now), nil
	case "releases":
		return s.Release(who, s.now), nil
	case "grants":
		return s.Grant(who, other, cast[words[3]].id, s.now)
	case "rejects":
		return s.Reject(who, other, s.now)
	case "revokes":
		return s.Revoke(who, other, s.now)
	case "limits":
		return s.SetLimit(who, number, s.now)
	case "selects", "deselects":
		rights.MayTalk = words[1] == "selects"
		return s.SetRights(who, other, rights, s.now)
	case "raises":
		rights.Priority = 150
		return s.SetRights(who, other, rights, s.now)
	case "speaks", "hushes":
		s.speaking[who] = words[1] == "speaks"
		return s.wait(20 * time.Millisecond), nil
	case "cut":
		s.cut[who] = true
		return nil, nil
	}
	d, err := time.ParseDuration(words[1])
	return s.wait(d), err
}

func (s *script) wait(d time.Duration) (effects []Effect) {
	for end := s.now.Add(d); s.now.Before(end); {
		s.now = s.now.Add(20 * time.Millisecond)
		for id := range MemberID(len(s.activity)) {
			if !s.cut[id] {
				s.activity[id].LastAudio = s.now
			}
			if s.speaking[id] {
				s.activity[id].LastVoice = s.now
			}
			effects = append(effects, s.Observe(id, s.activity[id], s.now)...)
		}
	}
	return effects
}

func describe(effects []Effect) string {
	var texts []string
	for _, e := range effects {
		for name, m := range cast {
			if text := fmt.Sprint(name, " ", e.Kind, " ", e.Cause); m.id == e.Who && (e.Kind == Queued || e.Kind == Moved) {
				texts = append(texts, fmt.Sprint(strings.TrimSpace(text), " ", e.Position))
			} else if m.id == e.Who {
				texts = append(texts, strings.TrimSpace(text))
			}
		}
	}
	return strings.Join(texts, ", ")
}

func TestTheQueueGoesByPriorityAndThenTime(t *testing.T) {
	play(t, Rules{Limit: 1, QueueLimit: 2}, "a b c high",
		"a asks → a granted",
		"a asks → a granted repeated",
		"b asks → b queued 1",
		"c asks → c queued 2",
		"b asks → b queued repeated 1",
		"high asks → c denied queue_full, high queued 1, b moved 2",
		"a releases → a released, high granted, b moved 1",
		"b releases → b withdrawn",
		"b releases →",
		"c asks now → c denied busy",
	)
}

func TestDenyAtTheLimit(t *testing.T) {
	play(t, Rules{Limit: 2, AtLimit: Deny}, "a b high",
		"a asks → a granted",
		"b asks → b granted",
		"high asks → high denied busy",
	)
}

func TestNoLimit(t *testing.T) {
	play(t, Rules{}, "a b c listener",
		"a asks → a granted",
		"b asks → b granted",
		"c asks → c granted",
		"listener asks → listener denied listen_only",
	)
}

func TestPreemptionTakesTheLowestAndAClaimOnlyLowers(t *testing.T) {
	play(t, Rules{Limit: 2, AtLimit: Preempt}, "a b c high monitor",
		"high asks → high granted",
		"a asks → a granted",
		"b asks 255 → b queued 1",
		"monitor asks 10 → monitor queued 2",
		"monitor releases → monitor withdrawn",
		"monitor asks → a revoked preempted, monitor granted",
		"system raises b → high revoked preempted, b granted",
	)
}

func TestALoweredLimitDrainsAndARaisedOneGrants(t *testing.T) {
	play(t, Rules{Limit: 3, AtLimit: Preempt}, "a b c high monitor",
		"a asks → a granted",
		"b asks → b granted",
		"c asks → c granted",
		"a limits 1 → only a monitor may do that",
		"monitor limits -1 → a talker limit cannot be negative",
		"monitor limits 1 →",
		"high asks → high queued 1",
		"monitor grants high → more talkers hold the floor than the limit allows",
		"a releases → a released",
		"b releases → b released, c revoked preempted, high granted",
		"a asks → a queued 1",
		"system limits 0 → a granted",
	)
}

func TestAMonitorDecidesAtTheLimit(t *testing.T) {
	play(t, Rules{Limit: 2, AtLimit: Preempt, Moderated: true}, "a b c high monitor",
		"a asks → a granted",
		"b asks → b granted",
		"high asks → high queued 1, monitor alerted",
		"c asks → c queued 2, monitor alerted",
		"a grants c → only a monitor may do that",
		"monitor grants a → that member has no pending request",
		"monitor grants c high → that member does not hold the floor",
		"monitor grants listener → no such member",
		"monitor grants c b → b revoked by_monitor, c granted by_monitor",
		"monitor rejects high → high denied by_monitor",
		"monitor asks → a revoked preempted, monitor granted",
		"monitor revokes c → c revoked by_monitor",
		"a asks → a granted",
		"b asks → b queued 1, monitor alerted",
		"monitor holds → monitor released on_hold, b granted",
		"high asks → a revoked preempted, high granted",
		"c asks → c queued 1",
		"monitor resumes → monitor alerted",
	)
}

func TestSelectingWhoMayTalk(t *testing.T) {
	play(t, Rules{Limit: 1}, "a b listener monitor",
		"a asks → a granted",
		"b asks → b queued 1",
		"monitor deselects a → a revoked listen_only, a forbidden, b granted",
		"a asks → a denied listen_only",
		"monitor selects listener → listener permitted",
		"listener asks → listener queued 1",
	)
}

func TestAnInitialTalkerGoesFirstWhoeverAskedBefore(t *testing.T) {
	rules := Rules{Limit: 1, AtLimit: Preempt, InitialTime: 5 * time.Second}
	play(t, rules, "high leader",
		"high asks → high queued 1",
		"wait 4s →",
		"leader asks → leader granted",
		"wait 900ms →",
		"wait 100ms → leader revoked preempted, high granted",
	)
	play(t, rules, "a leader",
		"a asks → a queued 1",
		"wait 4980ms →",
		"wait 20ms → a granted",
		"leader asks → leader queued 1",
	)
	play(t, rules, "a b", // nobody waits for one who is not there
		"a asks → a granted",
		"leader joins →",
		"leader asks → a revoked preempted, leader granted",
		"leader releases → leader released",
		"b asks → b granted",
		"leader asks → leader queued 1",
	)
}

func TestTheTimeLimit(t *testing.T) {
	play(t, Rules{Limit: 1, TalkTime: 30 * time.Second, TalkWarning: 5 * time.Second}, "a b",
		"a asks → a granted",
		"b asks → b queued 1",
		"wait 25s →",
		"a asks → a granted repeated",
		"wait 20ms → a time_nearly_up",
		"wait 4980ms →",
		"wait 20ms → a revoked time_up, b granted",
	)
}

func TestAPlaceIsFreedWhenItsTalkerGoes(t *testing.T) {
	play(t, Rules{Limit: 1, MediaTimeout: 4 * time.Second}, "a",
		"a asks → a denied alone",
		"b joins →",
		"c joins →",
		"a asks → a granted",
		"b asks → b queued 1",
		"a holds → a released on_hold, b granted",
		"a asks → a denied on_hold",
		"c asks → c queued 1",
		"b cut →",
		"wait 3980ms →",
		"wait 20ms → b revoked no_media, c granted",
		"b asks → b queued 1",
		"c leaves → c released left, b granted",
		"a leaves → b revoked alone",
	)
}

func TestAskingByVoice(t *testing.T) {
	play(t, Rules{Limit: 1, AtLimit: Preempt, VoiceHold: time.Second}, "a b high monitor",
		"a speaks → a granted",
		"b speaks → b queued 1",
		"a hushes →",
		"wait 960ms →",
		"wait 20ms → a released quiet, b granted",
		"high speaks → b revoked preempted, high granted",
		"wait 20ms → b queued 1",
		"monitor revokes high → high revoked by_monitor, b granted",
		"wait 5s →", // it talks on, and must pause before it may ask again
		"high hushes →",
		"wait 1s →",
		"high speaks → b revoked preempted, high granted",
		"high asks → high granted repeated", // now it holds the floor by key
		"high hushes → b queued 1",
		"b hushes →",
		"wait 5s → b withdrawn quiet",
	)
}
