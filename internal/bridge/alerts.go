package bridge

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/internal/record"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/sip"
)

// endedAlertsKept are shown by the API. The others are in the recordings.
const endedAlertsKept = 20

// activeAlert is an alert with its recording, its call and the ways to its members.
// It is guarded by Bridge.mu, which the unexported functions of this file need.
type activeAlert struct {
	alert.Alert
	bridge *Bridge
	room   *config.Room
	tape   *record.Tape
	over   chan struct{}

	prompts   map[*config.Predefined]*mixer.Tone // of its room
	inherited bool                               // from another process
	suspended *savedAlert                        // as it was when the bridge began to shut down

	voice    *emergencyCall // nil while it has no call
	fallback bool           // the fallback controllers are among its members
	reach    map[string]*reach

	sounds  map[int]*mixer.Tone // by message
	askedBy map[int]askedReceipts
	files   int
}

// newAlert gives one that has no id that of its recording.
func (b *Bridge) newAlert(a alert.Alert, room *config.Room, recording string) *activeAlert {
	e := &activeAlert{
		Alert: a, bridge: b, inherited: a.ID != "", room: room, prompts: b.setup().prompts, over: make(chan struct{}),
		reach: make(map[string]*reach), sounds: make(map[int]*mixer.Tone), askedBy: make(map[int]askedReceipts),
	}
	e.tape = b.recorder.Resume(recording, record.Subject{Kind: record.KindAlert, Number: room.Number.String(), Alert: a.ID}, time.Now())
	e.ID, b.alerts = cmp.Or(a.ID, e.tape.ID()), append(b.alerts, e)
	return e
}

// raise returns the alert that covers any of the areas, widened to them all, or else a new one.
// All whose place is unknown share one, as they share the fallback controllers.
func (b *Bridge) raise(room *config.Room, by alert.Sender, areas []string) *activeAlert {
	at := slices.IndexFunc(b.alerts, func(e *activeAlert) bool {
		return e.Ended.IsZero() && sameRoom(e.room, room) && (e.Covers(areas) || len(areas)+len(e.Areas) == 0)
	})
	if at < 0 {
		at = len(b.alerts)
		b.newAlert(alert.Alert{Areas: slices.Clone(areas), Raiser: by, Raised: time.Now()}, room, "")
	}
	e := b.alerts[at]
	e.widen(areas)
	news := e.news(event.AlertRaised, by.Name, append(senderDetails(by), slog.Any("areas", slices.Clone(e.Areas)))...)
	news.Fault = true
	e.note(news)
	e.fallback = e.fallback || len(areas) == 0 || by.Location != nil && by.Location.Stale
	if user := b.users.Find(by.Name); !by.System && (user == nil || !user.HTTPOnly) {
		e.enrol(alert.Member{Name: by.Name, Number: by.Number, Reason: alert.Raised}, by.Name)
	}
	return e
}

// widen leaves an area to the alert that it has.
func (e *activeAlert) widen(areas []string) {
	for _, area := range areas {
		covers := func(other *activeAlert) bool {
			return other.Ended.IsZero() && sameRoom(other.room, e.room) && slices.Contains(other.Areas, area)
		}
		if !slices.ContainsFunc(e.bridge.alerts, covers) {
			e.Areas = append(e.Areas, area)
			e.note(e.news(event.AlertWidened, "", slog.String("area", area)))
		}
	}
}

// gather takes in the controllers and all who are in the areas, and calls those who are not in the call.
func (e *activeAlert) gather() {
	e.gatherControllers()
	for _, name := range slices.AppendSeq(e.bridge.places.Inside(e.Areas), maps.Keys(e.reach)) {
		if fix := e.bridge.places.Fix(name, time.Now()); fix != nil {
			e.place(name, *fix)
		}
	}
	for _, m := range e.Members() {
		e.contact(m)
	}
	if e.voice != nil {
		e.voice.ensureControl()
	}
}

// desksOf returns all of the areas', whatever their role and direction.
func (b *Bridge) desksOf(areas []string) (desks []string) {
	for _, area := range areas {
		desks = append(desks, b.places.Map().Area(area).Desks("", place.Position{})...)
	}
	return desks
}

func (e *activeAlert) gatherControllers() {
	if !e.Ended.IsZero() {
		return
	}
	b := e.bridge
	var holders []string
	desks := b.desksOf(e.Areas)
	if e.fallback = e.fallback || len(desks) == 0; e.fallback {
		desks = append(desks, b.setup().Locations.Fallback...)
	}
	for _, desk := range desks {
		to := b.destinationOf(desk)
		m := alert.Member{Name: to.name(), Number: desk, Reason: alert.Responsible}
		if to.User != nil {
			m.Number = to.User.Number
		}
		holders = append(holders, m.Name)
		e.add(m, desk)
	}
	for _, m := range e.Members() {
		if e.reach[m.Name].responsible = slices.Contains(holders, m.Name); m.Reason == alert.Responsible && !e.reach[m.Name].responsible && !e.isInCall(m.Name) {
			e.remove(m.Name, "another controller has taken over")
		}
	}
}

// place takes in one who has entered the area. One who has left it stays if the operator wants that, and it has been reached.
func (e *activeAlert) place(name string, fix place.Fix) {
	m, member := e.Member(name)
	switch inside := e.Covers(fix.Areas); {
	case !e.Ended.IsZero():
	case inside && !member && e.bridge.destinationOf(name).Exists():
		m = alert.Member{Name: name, Number: name, Reason: alert.InArea}
		if user := e.bridge.users.Find(name); user != nil {
			m.Number = user.Number
		}
		e.add(m, name)
		e.reach[name].wasInside = true
	case inside && member:
		e.reach[name].wasInside = true
	case inside || !member || !e.reach[name].wasInside || e.reach[name].responsible:
	case e.room.Emergency.OutsideArea == "leave" || e.voice != nil && !e.isInCall(name):
		e.remove(name, "out of the emergency's area")
	}
}

// isInCall is also true of one who is being called back.
func (e *activeAlert) isInCall(name string) bool {
	if e.voice == nil {
		return false
	}
	a := e.voice.call.attendees[name]
	return a != nil && (a.state == connected || a.state == lost)
}

func (e *activeAlert) add(m alert.Member, number string) {
	if e.enrol(m, number) {
		e.contact(m)
	}
}

func (e *activeAlert) enrol(m alert.Member, number string) (isNew bool) {
	if isNew = e.Add(m); isNew {
		e.reach[m.Name] = &reach{number: number, played: make(map[int]bool)}
		e.note(e.news(event.AlertMemberAdded, m.Name, slog.String("functional_number", m.Number), slog.String("reason", m.Reason)))
	}
	return isNew
}

func (e *activeAlert) contact(m alert.Member) {
	if e.voice != nil {
		e.voice.fetch(m)
	}
	e.deliver(m.Name)
}

func (e *activeAlert) remove(name, reason string) {
	e.Remove(name)
	delete(e.reach, name)
	news := e.news(event.AlertMemberRemoved, name)
	news.Cause = reason
	e.note(news)
	if e.voice != nil && e.voice.call.attendees[name] != nil {
		e.voice.call.attendees[name].dismiss(reason)
		delete(e.voice.call.attendees, name)
	}
}

// end takes an automatic call with it. Those whom no BYE tells are told by text.
func (e *activeAlert) end(by string) {
	b, reason := e.bridge, by+" ended the alert"
	e.Ended = time.Now()
	for _, m := range e.Members() {
		if e.voice == nil || !e.voice.automatic || !e.isInCall(m.Name) {
			e.notify(m.Name, e.title()+" is over: "+reason)
		}
	}
	if e.voice != nil && e.voice.automatic {
		e.voice.call.end(sip.Cause{Reason: reason, Tell: true})
	}
	e.note(e.news(event.AlertEnded, by))
	e.close(by)
	if e.voice != nil {
		for _, a := range e.voice.call.attendees {
			if !e.isInCall(a.name) {
				a.dismiss(reason)
			}
		}
	}
	excess := -endedAlertsKept
	for _, other := range b.alerts {
		excess += map[bool]int{true: 1}[!other.Ended.IsZero()]
	}
	b.alerts = slices.DeleteFunc(b.alerts, func(old *activeAlert) bool {
		if old.Ended.IsZero() || old.voice != nil || excess <= 0 {
			return false
		}
		excess--
		return true
	})
}

func (e *activeAlert) close(by string) {
	e.Ended, e.EndedBy, e.sounds = time.Now(), by, nil
	e.tape.Close()
	close(e.over)
	for id := range e.Count() {
		e.saveMessage(id + 1)
	}
}

func (e *activeAlert) news(kind event.Kind, name string, details ...slog.Attr) event.Event {
	return event.Event{Time: time.Now(), Kind: kind, Alert: e.ID, Name: name, Details: details}
}

// note publishes an event, and puts it into the journals of the alert and of its call.
func (e *activeAlert) note(news event.Event) {
	if e.bridge.events.Publish(news); !news.Routine {
		e.save()
	}
	e.tape.Note(news)
	if e.voice != nil && e.voice.call.Tape != nil {
		e.voice.call.Tape.Note(news)
	}
}

func (b *Bridge) senderOf(by access.Actor) alert.Sender {
	return alert.Sender{
		Name: by.Name, Number: by.Number, Function: eirene.Describe(by.Number), Role: by.Role, System: by.System,
		Location: b.places.Fix(by.Name, time.Now()),
	}
}

func senderDetails(s alert.Sender) []slog.Attr {
	return append([]slog.Attr{slog.String("functional_number", s.Number), slog.String("sender", cmp.Or(s.Function, s.Name))}, locationDetails(s.Location)...)
}
