// Package alert holds a railway emergency alert: whom it concerns, what has
// been sent to them, and what each has received and read. It does no I/O.
package alert

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/place"
)

// The reasons for which somebody is a member.
const (
	Raised      = "raised"
	InArea      = "in_area"
	Responsible = "controller"
	Joined      = "joined"
)

// Sender is who raised an alert or sent a message, and where it was then.
type Sender struct {
	Name     string     `json:"name"`
	Number   string     `json:"functional_number,omitempty"`
	Function string     `json:"function,omitempty"`
	Role     string     `json:"role,omitempty"`
	System   bool       `json:"system,omitempty" doc:"It is an outside system"`
	Location *place.Fix `json:"location,omitempty"`
}

// String is for a phone's display.
func (s Sender) String() string {
	text := cmp.Or(s.Function, s.Name)
	if s.Location != nil {
		text += ", " + s.Location.String()
	}
	return text
}

// Member is somebody whom an alert concerns.
type Member struct {
	Name   string `json:"name"`
	Number string `json:"functional_number,omitempty"`
	Reason string `json:"reason" enum:"raised,in_area,controller,joined"`
}

// Alert is not safe for concurrent use.
type Alert struct {
	ID     string
	Areas  []string // none if the raiser's place is unknown
	Raiser Sender
	Raised time.Time

	Ended   time.Time
	EndedBy string

	members  map[string]Member
	messages []*message
}

// Add reports whether the member is new. It is owed all messages so far.
func (a *Alert) Add(m Member) bool {
	if a.members == nil {
		a.members = make(map[string]Member)
	}
	_, known := a.members[m.Name]
	if !known {
		a.members[m.Name] = m
	}
	return !known
}

// Remove takes a member out. Its receipts stay.
func (a *Alert) Remove(name string) { delete(a.members, name) }

// Member finds one by name.
func (a *Alert) Member(name string) (m Member, found bool) {
	m, found = a.members[name]
	return m, found
}

// Members returns the controllers first, and then the others by name.
func (a *Alert) Members() []Member {
	rank := func(m Member) int { return map[bool]int{false: 1}[m.Reason == Responsible] }
	return slices.SortedFunc(maps.Values(a.members), func(x, y Member) int {
		return cmp.Or(rank(x)-rank(y), cmp.Compare(x.Name, y.Name))
	})
}

// Covers reports whether the alert is for any of some areas.
func (a *Alert) Covers(areas []string) bool {
	return slices.ContainsFunc(areas, func(area string) bool { return slices.Contains(a.Areas, area) })
}

// CoversAll reports whether the alert is for every one of some areas.
func (a *Alert) CoversAll(areas []string) bool {
	return !slices.ContainsFunc(areas, func(area string) bool { return !slices.Contains(a.Areas, area) })
}
