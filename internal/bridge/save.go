package bridge

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/state"
	"github.com/railbridge/railbridge/sip"
)

// This file is the saved form of calls and alerts. It is stored, so a field keeps its name and meaning for good.

// The kinds of a seat's entries, with which their names begin.
const (
	callEntry    = "call."
	coreEntry    = "core." // what the call's worker owns
	legEntry     = "leg."
	alertEntry   = "alert."
	messageEntry = "message."
)

// railwaySeat has all alerts and all calls to controllers, because they share queues and pre-empt each other.
// It sorts first, and so is resumed first.
const railwaySeat = "alerts"

// seatOf is empty for a call that no other caller can meet.
func seatOf(room *config.Room, number string) string {
	switch {
	case room == nil:
		return ""
	case room.Controllers != nil || room.Emergency != nil:
		return railwaySeat
	}
	return "room-" + number
}

func (r *running) seatName() string {
	return cmp.Or(seatOf(r.Room, r.Number), fmt.Sprint("call-", r.ID))
}

type savedParty struct {
	directory.Identity
	Level    int              `json:"Level"`
	Private  bool             `json:"Private,omitempty"`
	Nameless bool             `json:"Nameless,omitempty"`
	Position *eirene.Position `json:"Position,omitempty"`
}

type savedCallee struct {
	Who    savedParty `json:"Who"`
	Target sip.Target `json:"Target"`
}

type savedLeg struct {
	Call     uint64         `json:"Call"`
	Who      savedParty     `json:"Who"`
	Shown    *savedParty    `json:"Shown,omitempty"` // if another has answered
	Back     sip.Target     `json:"Back"`
	Peer     netip.AddrPort `json:"Peer"`
	Incoming bool           `json:"Incoming"`

	// A console's leg has none of these.
	Dialog    *sip.Snapshot  `json:"Dialog,omitempty"`
	Media     netip.AddrPort `json:"Media,omitzero"`
	FloorPort uint16         `json:"FloorPort,omitempty"`

	Held bool `json:"Held,omitempty"`
}

type savedCall struct {
	ID        uint64    `json:"ID"`
	Number    string    `json:"Number"`
	Room      string    `json:"Room"`
	Kind      string    `json:"Kind"`
	Direct    bool      `json:"Direct"`
	Level     int       `json:"Level"`
	Started   time.Time `json:"Started"`
	Alert     string    `json:"Alert,omitempty"`
	Recording string    `json:"Recording,omitempty"`

	Attendees   []savedAttendee   `json:"Attendees,omitempty"`
	Controllers *savedControllers `json:"Controllers,omitempty"`
}

type savedAttendee struct {
	Name   string       `json:"Name"`
	Number string       `json:"Number"`
	State  string       `json:"State"`
	Added  bool         `json:"Added,omitempty"`
	Back   *savedCallee `json:"Back,omitempty"`
}

type savedControllers struct {
	Driver   savedParty `json:"Driver"`
	Desks    []string   `json:"Desks"`
	Fallback []string   `json:"Fallback"`
	Dialled  bool       `json:"Dialled"`
	Answered bool       `json:"Answered"`
	Shown    string     `json:"Shown"`
}

type savedAlert struct {
	ID        string        `json:"ID"`
	Room      string        `json:"Room"`
	Recording string        `json:"Recording"`
	Areas     []string      `json:"Areas"`
	Raiser    alert.Sender  `json:"Raiser"`
	Raised    time.Time     `json:"Raised"`
	Fallback  bool          `json:"Fallback"`
	Files     int           `json:"Files"`
	Members   []savedMember `json:"Members"`
	Voice     *savedVoice   `json:"Voice,omitempty"`
}

type savedMember struct {
	alert.Member
	Dial      string       `json:"Dial"`
	Back      *savedCallee `json:"Back,omitempty"`
	WasInside bool         `json:"WasInside,omitempty"`
	Told      bool         `json:"Told,omitempty"`
	Played    []int        `json:"Played,omitempty"`
}

type savedVoice struct {
	Starter   savedParty `json:"Starter"`
	Automatic bool       `json:"Automatic"`
}

type savedMessage struct {
	Alert   string         `json:"Alert"`
	Message alert.Message  `json:"Message"`
	Asked   *askedReceipts `json:"Asked,omitempty"`
}

func (p party) saved() savedParty {
	return savedParty{p.Identity, p.level, p.private, p.nameless, p.position}
}

func (c *callee) saved() *savedCallee {
	if c == nil {
		return nil
	}
	return &savedCallee{c.party.saved(), c.target}
}

// mark has value read under Bridge.mu, a little later.
func (b *Bridge) mark(seat, name string, value func() any) {
	b.state.Mark(seat, name, func() any {
		b.mu.Lock()
		defer b.mu.Unlock()
		return value()
	})
}

// Flush waits until all changes so far would survive a crash, but never for long. It reports false if one missed the last save.
func (b *Bridge) Flush() bool { return b.state.Flush() }

// Keep is for the leg's dialog.
func (l *leg) Keep(s sip.Snapshot) {
	if !s.Ended {
		l.snapshot.Store(&s)
		l.save()
	}
	if s.Answered || s.Ended {
		l.bridge.Flush()
	}
}

func (l *leg) save() {
	l.call.saveOutline()
	l.bridge.mark(l.call.seatName(), legEntry+l.key, l.saved)
	l.bridge.mark(l.call.seatName(), state.Secret+l.key, func() any {
		if s := l.snapshot.Load(); s != nil && s.Secrets != nil && !l.ended {
			return json.RawMessage(s.Secrets)
		}
		return nil
	})
}

func (l *leg) saved() any {
	if l.ended {
		return nil
	}
	s := savedLeg{
		Call: l.call.ID, Who: l.who.saved(), Back: l.back.target, Peer: l.peer, Incoming: l.incoming,
		Dialog: l.snapshot.Load(), Held: l.held(),
	}
	if l.shown != l.who {
		s.Shown = new(l.shown.saved())
	}
	if s.Dialog != nil {
		s.Media, s.FloorPort, s.Held = l.media.LocalAddr(), l.media.FloorPort(), s.Dialog.Held
	}
	return s
}

// Save is for the call's worker.
func (r *running) Save(core call.State) {
	r.coreState.Store(&core)
	r.save()
}

func (r *running) save() {
	r.saveOutline()
	r.markEntry(coreEntry, func(r *running) any { return cmp.Or(r.coreState.Load(), new(call.State)) })
}

// saveOutline leaves out the worker's part, which grows with the call.
func (r *running) saveOutline() { r.markEntry(callEntry, (*running).saved) }

// markEntry goes by the id, which a call that is resumed here again has too.
func (r *running) markEntry(kind string, value func(*running) any) {
	b := r.bridge
	b.mark(r.seatName(), fmt.Sprint(kind, r.ID), func() any {
		if r := b.calls[r.ID]; r != nil && !r.ended {
			return value(r)
		}
		return nil
	})
}

func (r *running) saved() any {
	s := savedCall{ID: r.ID, Number: r.Number, Kind: r.Room.Kind(), Direct: r.Direct, Level: r.level, Started: r.started, Alert: r.Alert}
	if r.Room != nil {
		s.Room = r.Room.Number.String()
	}
	if r.Tape != nil {
		s.Recording = r.Tape.ID()
	}
	for _, name := range slices.Sorted(maps.Keys(r.attendees)) {
		switch a := r.attendees[name]; a.state {
		case connected:
			s.Attendees = append(s.Attendees, savedAttendee{Name: name, Number: a.number, State: a.state, Added: a.added})
		case lost, left:
			s.Attendees = append(s.Attendees, savedAttendee{name, a.number, a.state, a.added, a.back.saved()})
		}
	}
	if p, isOne := r.plan.(*controllerCall); isOne {
		s.Controllers = &savedControllers{p.who.saved(), slices.Clone(p.desks), slices.Clone(p.fallback), p.dialled, p.answered, p.shownDriver}
	}
	return s
}

func (e *activeAlert) save() {
	e.bridge.mark(railwaySeat, alertEntry+e.ID, func() any {
		if e.suspended != nil {
			return e.suspended
		} else if e.Ended.IsZero() {
			return e.saved()
		}
		return nil
	})
}

func (e *activeAlert) saved() *savedAlert {
	s := &savedAlert{
		ID: e.ID, Room: e.room.Number.String(), Recording: e.tape.ID(), Areas: slices.Clone(e.Areas), Raiser: e.Raiser, Raised: e.Raised,
		Fallback: e.fallback, Files: e.files,
	}
	for _, m := range e.Members() {
		r := e.reach[m.Name]
		saved := savedMember{Member: m, Dial: r.number, WasInside: r.wasInside, Told: r.told, Played: slices.Sorted(maps.Keys(r.played))}
		if r.back != nil && r.back.target.RegisteredAs() == "" { // a registration is saved by itself
			saved.Back = r.back.saved()
		}
		s.Members = append(s.Members, saved)
	}
	if e.voice != nil {
		s.Voice = &savedVoice{e.voice.starter.saved(), e.voice.automatic}
	}
	return s
}

func (e *activeAlert) saveMessage(id int) {
	e.bridge.mark(railwaySeat, fmt.Sprint(messageEntry, e.ID, ".", id), func() any {
		if !e.Ended.IsZero() && e.suspended == nil {
			return nil
		}
		s := savedMessage{Alert: e.ID, Message: e.Kept(id)}
		if asked, wanted := e.askedBy[id]; wanted {
			s.Asked = &asked
		}
		return s
	})
}
