// Package call is one communication: its members and its profile's rules. It
// joins signalling, media, mixer, floor and supervision.
//
// A call belongs to one worker, and no method is safe to call from elsewhere.
package call

import (
	"log/slog"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

// Host is told what a call's members ask for beyond the call itself. Its methods must not wait.
type Host interface {
	// End must lead to [Call.End]. The call does not hang up by itself, or the host might call its members back.
	End(sip.Cause)

	// EndAlert has refused run on the call's worker if the alert goes on.
	EndAlert(by directory.Identity, refused func(err error, now time.Time))

	// Save is given the state soon after each change.
	Save(State)
}

// Spec says what a call is.
type Spec struct {
	ID     uint64
	Number string
	Alert  string
	Room   *config.Room // nil for a call between two parties
	Direct bool         // the members' keys are for each other
	Host   Host
	Tape   Tape // nil unless it is recorded
}

// Call is one communication.
type Call struct {
	spec     Spec
	room     *config.Room
	settings *Settings
	started  time.Time

	members   []*Member // by id
	waiting   []*Member // guests who have yet to give the PIN
	lastID    MemberID
	places    map[string]MemberID // by name; only in a railway call
	lastCause string              // of the last to leave

	ringing, ending, aborted bool
	inherited, doubting      bool
	changed                  bool // since the frame in which it was
	saved                    int

	mixer    mixer.Mixer
	channels []*mixer.Channel
	legs     []*media.Leg // of the members
	common   media.Frame
	solo     media.Frame
	frames   int
	paced    bool      // some member's packets leave between frames too
	retimed  int       // the frame in which the tick's place was last weighed
	spoken   time.Time // when speech last came for the mix

	tape            Tape
	recorded        mixer.Channel
	recordedFrame   media.Frame
	recordedPrompts []*mixer.Tone

	floor  *floor.Floor            // nil if everyone is heard
	rights map[string]floor.Rights // as changed during the call, by user, so that redialling does not undo it

	spareCandidates []spareCandidate // kept for its memory

	voice   media.Voice
	pitches ownPitches

	supervisor     *supervision.Supervisor // nil without AVC
	assuring       bool                    // AVC is running, or its warning is
	outsideInvoker string                  // who started the running AVC through the API, without being a member
}

// New returns a call with no members.
func New(spec Spec, settings *Settings) *Call {
	c := &Call{spec: spec, room: spec.Room, settings: settings, tape: spec.Tape}
	if c.room == nil {
		c.room = &config.Room{AVC: settings.config.Calls.AVC.Profile()}
	}
	c.voice = voiceOptions(c.room)
	if c.voice.Spectral {
		c.pitches = ownPitchesOf(&settings.config.Tones, c.room)
	}
	if c.room.Controllers != nil || c.room.Emergency != nil {
		c.places = make(map[string]MemberID)
	}
	if c.tape != nil {
		c.recorded = mixer.Channel{Source: nobody{}, Assured: true}
		c.channels = append(c.channels, &c.recorded)
	}
	if c.room.Floor != nil {
		c.floor, c.rights = floor.New(floorRules(c.room.Floor)), make(map[string]floor.Rights)
	}
	if c.room.AVC != nil {
		c.supervisor = c.newSupervisor()
	}
	return c
}

// Begin starts the call, unless its first member has done so.
func (c *Call) Begin(now time.Time) {
	if c.started.IsZero() {
		c.started = now
		c.publish(nil, now, event.Event{Kind: event.CallStarted, Details: []slog.Attr{slog.String("call_kind", c.spec.Room.Kind())}})
	}
}

// Finish comes after the last member has left. With no reason, that is the reason.
func (c *Call) Finish(reason string, now time.Time) {
	if reason == "" {
		reason = "the last member left: " + c.lastCause
	}
	if !c.started.IsZero() {
		c.publish(nil, now, event.Event{Kind: event.CallEnded, Cause: reason, Details: []slog.Attr{duration(c.started, now)}})
	}
	if c.tape != nil {
		c.tape.Close()
	}
}

var internalError = sip.Cause{Reason: "internal error", Failed: true}

// Abort has everyone hung up on after a panic.
func (c *Call) Abort() {
	c.aborted, c.supervisor = true, nil
	c.spec.Host.End(internalError)
}

// End hangs up on everyone.
func (c *Call) End(cause sip.Cause) {
	c.ending = true
	for _, m := range slices.Concat(c.members, c.waiting) {
		m.hangUp(cause)
	}
}

// Publish tells of something that has happened around the call, and puts it into the journal.
func (c *Call) Publish(e event.Event, now time.Time) { c.publish(nil, now, e) }

// publish fills in the call, the time and the member, who may be nil.
func (c *Call) publish(m *Member, now time.Time, e event.Event) {
	e.Time, e.Call, e.Number, e.Alert = now, c.spec.ID, c.spec.Number, c.spec.Alert
	if m != nil {
		e.Member, e.Name, e.Private = uint32(m.id), m.identity.Name, m.Private
		e.Guest = m.identity.Guest
	}
	c.changed = true
	c.settings.Events.Publish(e)
	if c.tape != nil {
		c.tape.Note(e)
	}
}

// Journal notes what has been published elsewhere.
func (c *Call) Journal(e event.Event) {
	if c.tape != nil {
		c.tape.Note(e)
	}
}
