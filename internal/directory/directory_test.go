package directory

import (
	"strings"
	"testing"
)

func TestPatterns(t *testing.T) {
	for text, c := range map[string]struct{ matches, misses string }{
		"502":       {"502", "5020 0502 50"},
		"0501":      {"0501", "501"},
		"yard7":     {"yard7", "Yard7 yard"},
		"8xXX":      {"8000 8999", "800 80000 9000 8XXX 8a00"},
		"71*":       {"71 71000101", "7 72 71a 71*"},
		"+49*":      {"+4930", "4930"},
		"8000-8499": {"8000 8250 8499", "7999 8500 82 82500 82a0"},
	} {
		var p Pattern
		if err := p.UnmarshalText([]byte(text)); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		for numbers, want := range map[string]bool{c.matches: true, c.misses + " ": false} {
			for number := range strings.SplitSeq(numbers, " ") {
				if p.Matches(number) != want {
					t.Errorf("%s matches %q: want %v", text, number, want)
				}
			}
		}
	}
	for _, text := range []string{"", "9-1", "1-100", "8*1", "80 00", "a@b"} {
		if new(Pattern).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q was taken", text)
		}
	}
}

func TestAGuestsClaimsCountForNothing(t *testing.T) {
	user := Identity{Name: "driver1", Role: "driver", Number: "20471101"}
	guest := user
	guest.Guest = true
	for text, want := range map[string][2]bool{
		"anyone": {true, true}, "guest": {false, true}, "user:driver1": {true, false}, "role: driver": {true, false},
		"number:2*": {true, false}, "role:controller": {false, false},
	} {
		var s Selector
		if err := s.UnmarshalText([]byte(text)); err != nil || [2]bool{s.Picks(user), s.Picks(guest)} != want {
			t.Errorf("%s: want %v, %v", text, want, err)
		}
	}
}

func FuzzPattern(f *testing.F) {
	f.Add("8XX*", "8123")
	f.Add("10-20", "15")
	f.Fuzz(func(t *testing.T, text, number string) {
		var p, again Pattern
		if p.UnmarshalText([]byte(text)) == nil && (again.UnmarshalText([]byte(p.String())) != nil || again.Matches(number) != p.Matches(number)) {
			t.Fatalf("%q prints as %q, which means something else", text, p)
		}
	})
}
