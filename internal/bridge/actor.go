package bridge

import "github.com/railbridge/railbridge/internal/directory"

// Actor is who asks something of the bridge from outside a call.
type Actor struct {
	directory.Identity

	System        bool // an outside system, and no user
	Administrator bool
	Controller    bool
	SeesAll       bool // every call, alert and position
	RaisesAlerts  bool // for any area, and ends them
}

// RefusalKind sorts refusals for those who must name a status.
type RefusalKind uint8

// The kinds.
const (
	Invalid RefusalKind = iota
	Forbidden
	NotFound
	Conflict
	TooLarge
	TooMany
	Unavailable
)

// Refusal is the error of a request that changed nothing.
type Refusal struct {
	Kind   RefusalKind
	Reason string
}

func (r *Refusal) Error() string { return r.Reason }

func refusal(kind RefusalKind, reason string) error { return &Refusal{kind, reason} }
