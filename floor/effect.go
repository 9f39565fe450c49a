package floor

// Effect is a change that a member must be told of.
type Effect struct {
	Kind  Kind
	Who   MemberID
	Cause Cause

	Priority uint8 // of the request or turn
	Position int   // in the queue, from one; for Granted, where the request had waited
	ByVoice  bool  // speech made the request, not a key or a message
}

// Kind says what happened.
type Kind string

// The kinds of effect.
const (
	Granted      Kind = "granted"
	Queued       Kind = "queued"
	Moved        Kind = "moved" // to another position in the queue
	Denied       Kind = "denied"
	Withdrawn    Kind = "withdrawn" // the member left the queue
	Released     Kind = "released"  // the member gave the floor back
	Revoked      Kind = "revoked"
	TimeNearlyUp Kind = "time_nearly_up"
	Permitted    Kind = "permitted" // the member may now ask for the floor
	Forbidden    Kind = "forbidden" // the member may now only listen
	Alerted      Kind = "alerted"   // the member is a monitor, and a request awaits its decision
)

// Cause says why.
type Cause string

// The causes.
const (
	NoCause    Cause = ""
	Repeated   Cause = "repeated" // the answer to a request that had been made already
	Busy       Cause = "busy"
	QueueFull  Cause = "queue_full"
	ListenOnly Cause = "listen_only"
	Alone      Cause = "alone"
	Preempted  Cause = "preempted"
	TimeUp     Cause = "time_up"
	ByMonitor  Cause = "by_monitor"
	NoMedia    Cause = "no_media"
	Quiet      Cause = "quiet"
	OnHold     Cause = "on_hold"
	Left       Cause = "left"
)

func (f *Floor) emit(kind Kind, m *member, cause Cause) {
	f.effects = append(f.effects, Effect{
		Kind: kind, Who: m.id, Cause: cause, Priority: m.priority(), Position: m.position, ByVoice: m.byVoice,
	})
}
