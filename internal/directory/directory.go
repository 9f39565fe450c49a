// Package directory knows the users, and which of them a rule means.
package directory

import (
	"errors"
	"slices"
	"strings"
)

// Identity is who a caller has proved to be. A guest has only a name, which is its own claim.
type Identity struct {
	Name   string
	Guest  bool
	Trunk  string // the one that vouches for it, if any
	Role   string
	Number string // the functional number

	Priority uint8 // on the floor
}

// User is an identity with its secret.
type User struct {
	Identity
	Password string

	// CallPriority is the q735 level of its calls, where zero is the highest.
	CallPriority int
}

// Directory finds users by id or functional number.
type Directory map[string]*User

// Add enters a user under both names.
func (d Directory) Add(user User) {
	d[user.Name] = &user
	if user.Number != "" {
		d[user.Number] = &user
	}
}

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
	*s = Selector{Kind: strings.TrimSpace(kind), Value: strings.TrimSpace(value)}
	switch {
	case s.Kind == "number":
		return s.pattern.UnmarshalText([]byte(s.Value))
	case slices.Contains([]string{"anyone", "guest", "users"}, s.Kind) && s.Value == "",
		slices.Contains([]string{"user", "role", "trunk"}, s.Kind) && s.Value != "":
		return nil
	}
	return errors.New("want anyone, guest, users, user:ID, role:NAME, trunk:NAME or number:PATTERN")
}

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
