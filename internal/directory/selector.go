package directory

import (
	"errors"
	"slices"
	"strings"
)

// Selector picks callers: anyone, guest, users, user:ID, role:NAME, trunk:NAME or number:PATTERN.
type Selector struct {
	Kind, Value string
	pattern     Pattern
}

// Anyone picks every caller, and Users all but the guests.
var (
	Anyone = Selector{Kind: "anyone"}
	Users  = Selector{Kind: "users"}
)

// UnmarshalText reads a selector.
func (s *Selector) UnmarshalText(text []byte) error {
	kind, value, _ := strings.Cut(string(text), ":")
	if *s = (Selector{Kind: strings.ToLower(strings.TrimSpace(kind)), Value: strings.TrimSpace(value)}); s.Kind == "role" {
		s.Value = strings.ToLower(s.Value)
	}
	switch {
	case s.Kind == "number":
		return s.pattern.UnmarshalText([]byte(s.Value))
	case slices.Contains([]string{"anyone", "guest", "users"}, s.Kind) && s.Value == "",
		slices.Contains([]string{"user", "role", "trunk"}, s.Kind) && s.Value != "":
		return nil
	}
	return errors.New("want anyone, guest, users, user:ID, role:NAME, trunk:NAME or number:PATTERN")
}

// Role picks the users of a role.
func Role(name string) Selector { return Selector{Kind: "role", Value: name} }

// Picks reports whether the selector means the caller. A guest's claims count for nothing.
func (s Selector) Picks(who Identity) bool {
	if who.Guest {
		return s.Kind == "anyone" || s.Kind == "guest"
	}
	switch s.Kind {
	case "user":
		return who.Name == s.Value
	case "role":
		return who.Role == s.Value
	case "trunk":
		return who.Trunk == s.Value
	case "number":
		return s.pattern.Matches(who.Number)
	}
	return s.Kind != "guest"
}

// Group is the callers that any of its selectors picks.
type Group []Selector

// Has reports whether the caller is in the group.
func (g Group) Has(who Identity) bool {
	return slices.ContainsFunc(g, func(s Selector) bool { return s.Picks(who) })
}
