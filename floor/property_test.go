package floor

import (
	"flag"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// The command line may still choose another seed, or more checks.
func init() { _, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "500") }

// history knows the floor only by the effects, as the members do.
type history struct {
	*Floor
	rules         Rules
	now, upSince  time.Time
	present, held map[MemberID]bool
	talking       map[MemberID]bool
	position      map[MemberID]int
	asked         map[MemberID]int // in order of queueing
	requests      int
}

func (h *history) apply(t *rapid.T, effects []Effect) {
	for _, e := range effects {
		switch e.Kind {
		case Granted:
			if limit := h.Limit(); e.Cause != Repeated && limit > 0 && len(h.talking) >= limit {
				t.Fatalf("%d was granted beside %d talkers, with a limit of %d", e.Who, len(h.talking), limit)
			}
			h.talking[e.Who] = true
			delete(h.position, e.Who)
		case Queued, Moved:
			if h.position[e.Who] == 0 {
				h.requests++
				h.asked[e.Who] = h.requests
			}
			h.position[e.Who] = e.Position
		case Denied, Withdrawn:
			delete(h.position, e.Who)
		case Released, Revoked:
			delete(h.talking, e.Who)
		default:
		}
	}
}

func (h *history) check(t *rapid.T) {
	talkers, waiting := h.Talkers(), h.Waiting()
	if len(talkers) != len(h.talking) || len(waiting) != len(h.position) {
		t.Fatalf("talkers %v and queue %v, but members were told %v and %v", talkers, waiting, h.talking, h.position)
	}
	for _, id := range slices.Concat(talkers, waiting) {
		if !h.present[id] || h.held[id] || !h.Rights(id).MayTalk || h.talking[id] == (h.position[id] > 0) {
			t.Fatalf("%d is among talkers %v or queue %v", id, talkers, waiting)
		}
	}
	initialTalker := false
	for id := range h.present {
		initialTalker = initialTalker || h.Rights(id).Initial && h.now.Sub(h.upSince) < h.rules.InitialTime
	}
	for i, id := range waiting {
		if h.position[id] != i+1 {
			t.Fatalf("queue %v, but members were told %v", waiting, h.position)
		}
		_, priority := h.Position(id)
		if _, ahead := h.Position(waiting[max(i-1, 0)]); !initialTalker && (ahead < priority || ahead == priority && h.asked[waiting[max(i-1, 0)]] > h.asked[id]) {
			t.Fatalf("queue %v is out of order at %d", waiting, id)
		}
	}
	if free := h.Limit() == 0 || len(talkers) < h.Limit(); free && len(waiting) > 0 && !initialTalker {
		t.Fatalf("a place is free while %v wait", waiting)
	}
}

func TestRandomHistoriesKeepTheRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		seconds := func(name string) time.Duration {
			return time.Duration(rapid.IntRange(0, 3).Draw(t, name)) * time.Second
		}
		rules := Rules{
			Limit: rapid.IntRange(0, 3).Draw(t, "limit"), AtLimit: Policy(rapid.IntRange(0, 2).Draw(t, "policy")),
			QueueLimit: rapid.IntRange(0, 4).Draw(t, "queue"), Moderated: rapid.Bool().Draw(t, "moderated"),
			TalkTime: 3 * seconds("talk"), TalkWarning: time.Second, InitialTime: seconds("initial"), VoiceHold: seconds("voice"), MediaTimeout: seconds("media"),
		}
		h := &history{
			Floor: New(rules), rules: rules, now: time.Unix(1, 0), present: map[MemberID]bool{}, held: map[MemberID]bool{},
			talking: map[MemberID]bool{}, position: map[MemberID]int{}, asked: map[MemberID]int{},
		}
		anyone := func(t *rapid.T) MemberID { return MemberID(rapid.IntRange(0, 6).Draw(t, "member")) }
		rights := func(t *rapid.T) Rights {
			kind := rapid.IntRange(0, 7).Draw(t, "kind")
			return Rights{MayTalk: kind != 7, Monitor: kind == 6, Initial: kind == 5, Priority: uint8(rapid.IntRange(1, 3).Draw(t, "priority"))}
		}
		join := func(t *rapid.T, who MemberID) {
			if h.apply(t, h.Join(who, rights(t), h.now)); who != System {
				h.present[who] = true
			}
			if len(h.present) == 2 && h.upSince.IsZero() {
				h.upSince = h.now
			}
		}
		command := func(do func(t *rapid.T) ([]Effect, error)) func(*rapid.T) {
			return func(t *rapid.T) { effects, _ := do(t); h.apply(t, effects) }
		}
		ask := func(t *rapid.T) {
			h.apply(t, h.Request(anyone(t), Ask{uint8(rapid.IntRange(0, 4).Draw(t, "claim")), rapid.IntRange(0, 5).Draw(t, "now") == 5}, h.now))
		}
		for who := range MemberID(6) {
			join(t, who)
		}
		t.Repeat(map[string]func(*rapid.T){
			"":    h.check,
			"ask": ask, "ask more": ask, "ask again": ask,
			"join":    func(t *rapid.T) { join(t, anyone(t)) },
			"release": func(t *rapid.T) { h.apply(t, h.Release(anyone(t), h.now)) },
			"leave": func(t *rapid.T) {
				who := anyone(t)
				delete(h.present, who)
				delete(h.held, who)
				h.apply(t, h.Leave(who, h.now))
			},
			"hold": func(t *rapid.T) {
				who := anyone(t)
				h.held[who] = h.present[who] && !h.held[who]
				h.apply(t, h.Hold(who, h.held[who], h.now))
			},
			"time passes": func(t *rapid.T) {
				h.now = h.now.Add(time.Duration(rapid.IntRange(20, 1500).Draw(t, "ms")) * time.Millisecond)
				for who := range MemberID(7) {
					activity := rapid.SampledFrom([]Activity{{LastAudio: h.now}, {h.now, h.now}, {}}).Draw(t, "activity")
					h.apply(t, h.Observe(who, activity, h.now))
				}
			},
			"grant":  command(func(t *rapid.T) ([]Effect, error) { return h.Grant(anyone(t), anyone(t), anyone(t), h.now) }),
			"reject": command(func(t *rapid.T) ([]Effect, error) { return h.Reject(anyone(t), anyone(t), h.now) }),
			"revoke": command(func(t *rapid.T) ([]Effect, error) { return h.Revoke(anyone(t), anyone(t), h.now) }),
			"rights": command(func(t *rapid.T) ([]Effect, error) { return h.SetRights(System, anyone(t), rights(t), h.now) }),
			"limit": command(func(t *rapid.T) ([]Effect, error) {
				return h.SetLimit(System, rapid.IntRange(0, 3).Draw(t, "limit"), h.now)
			}),
		})
	})
}
