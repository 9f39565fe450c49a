package bridge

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
