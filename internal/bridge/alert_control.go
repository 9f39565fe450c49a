package bridge

import (
	"fmt"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/place"
)

// AlertView is an alert at one moment.
type AlertView struct {
	ID       string            `json:"id"`
	Number   string            `json:"number"`
	Areas    []string          `json:"areas" doc:"None if the place of whoever raised it is unknown"`
	RaisedBy alert.Sender      `json:"raised_by"`
	Raised   time.Time         `json:"raised"`
	Ended    time.Time         `json:"ended,omitzero" required:"false"`
	EndedBy  string            `json:"ended_by,omitempty"`
	Call     uint64            `json:"call,omitempty" doc:"Its voice call, while it has one"`
	Members  []AlertMemberView `json:"members"`
	Messages int               `json:"messages"`
}

// AlertMemberView is a member with how the call to it stands.
type AlertMemberView struct {
	alert.Member
	Function string     `json:"function,omitempty"`
	State    string     `json:"state" enum:"told,waiting,calling,answered,connected,unreached,lost,left" doc:"Told is for an alert without a call. One who has answered is connected once a packet of its has come"`
	Cause    string     `json:"cause,omitempty"`
	Location *place.Fix `json:"location,omitempty"`
}

// Raise starts an alert, or widens the one that covers any of the areas. With no areas it is
// for the actor's own. number may be empty for the first emergency room, and voice for that room's rule.
func (b *Bridge) Raise(by access.Actor, number string, areas []string, voice string) (AlertView, error) {
	rooms := b.setup().Rooms
	at := slices.IndexFunc(rooms, func(r config.Room) bool { return r.Emergency != nil && (number == "" || r.Number.Matches(number)) })
	if at < 0 {
		return AlertView{}, refusal(NotFound, "there is no such emergency number")
	}
	room, own := &rooms[at], b.areasOf(by.Identity)
	for _, area := range areas {
		if b.places.Map().Area(area) == nil {
			return AlertView{}, refusal(Invalid, fmt.Sprintf("there is no area %.64q", area))
		} else if !access.May(by, access.ChooseArea, access.Subject{Own: slices.Contains(own, area)}) {
			return AlertView{}, refusal(Forbidden, "only a controller may raise an alert for another area than its own")
		}
	}
	switch {
	case !access.May(by, access.RaiseAlert, access.Subject{Room: room}):
		return AlertView{}, refusal(Forbidden, "not entitled to raise an alert")
	case len(areas) == 0 && (by.System || by.Administrator && len(own) == 0):
		return AlertView{}, refusal(Invalid, "name the areas")
	case len(areas) == 0:
		areas = own
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	select {
	case <-b.stopping:
		return AlertView{}, refusal(Unavailable, "the bridge is shutting down")
	default:
	}
	e := b.raise(room, b.senderOf(by), slices.Compact(slices.Sorted(slices.Values(areas))))
	if e.voice == nil && (voice == "automatic" || voice == "" && room.Emergency.Voice == "automatic") {
		e.startCall(party{Identity: by.Identity}, true)
	}
	e.gather()
	return e.view(), nil
}

// StartAlertCall starts the voice call of an alert by hand. Such a call outlasts the alert.
func (b *Bridge) StartAlertCall(by access.Actor, id string) (AlertView, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	e, err := b.alertFor(by, id)
	if err != nil {
		return AlertView{}, err
	}
	switch {
	case !e.allows(by, access.StartAlertCall):
		return AlertView{}, refusal(Forbidden, "not entitled to start this alert's call")
	case !e.Ended.IsZero():
		return AlertView{}, refusal(Conflict, "the alert has ended")
	case e.voice == nil:
		e.startCall(party{Identity: by.Identity}, false)
		e.gather()
	}
	return e.view(), nil
}

// EndAlert ends an alert, and its call if that began automatically.
func (b *Bridge) EndAlert(by access.Actor, id string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	e, err := b.alertFor(by, id)
	switch {
	case err != nil:
		return err
	case !e.allows(by, access.ManageAlert):
		return refusal(Forbidden, "only an entitled controller may end an alert")
	case e.Ended.IsZero():
		e.end(by.Name)
	}
	return nil
}

// Alerts returns those that the actor may see, the newest first. For a member, that tells it of them.
func (b *Bridge) Alerts(by access.Actor) []AlertView {
	b.mu.Lock()
	defer b.mu.Unlock()
	views := []AlertView{}
	for _, e := range slices.Backward(b.alerts) {
		if r := e.reach[by.Name]; r != nil && e.voice == nil && e.Ended.IsZero() {
			r.told = true
		}
		if e.allows(by, access.SeeAlert) {
			views = append(views, e.view())
		}
	}
	return views
}

// Alert returns one.
func (b *Bridge) Alert(by access.Actor, id string) (AlertView, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	e, err := b.alertFor(by, id)
	if err != nil {
		return AlertView{}, err
	}
	return e.view(), nil
}

// HasAlert reports whether an alert is running here, or has ended here lately.
func (b *Bridge) HasAlert(id string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.alert(id) != nil
}

// The functions below need Bridge.mu.

func (b *Bridge) alert(id string) *activeAlert {
	if at := slices.IndexFunc(b.alerts, func(e *activeAlert) bool { return e.ID == id }); at >= 0 {
		return b.alerts[at]
	}
	return nil
}

func (b *Bridge) alertFor(by access.Actor, id string) (*activeAlert, error) {
	switch e := b.alert(id); {
	case e == nil:
		return nil, refusal(NotFound, "there is no such alert")
	case !e.allows(by, access.SeeAlert):
		return nil, refusal(Forbidden, "this alert does not concern you")
	default:
		return e, nil
	}
}

func (e *activeAlert) allows(by access.Actor, action access.Action) bool {
	_, member := e.Member(by.Name)
	return access.May(by, action, access.Subject{Room: e.room, Member: member})
}

func (e *activeAlert) view() AlertView {
	v := AlertView{
		ID: e.ID, Number: e.room.Number.String(), Areas: append([]string{}, e.Areas...), RaisedBy: e.Raiser, Raised: e.Raised,
		Ended: e.Ended, EndedBy: e.EndedBy, Members: []AlertMemberView{}, Messages: e.Count(),
	}
	var attendees map[string]*attendee
	if e.voice != nil {
		v.Call, attendees = e.voice.call.ID, e.voice.call.attendees
	}
	for _, m := range e.Members() {
		member := AlertMemberView{Member: m, Function: eirene.Describe(m.Number), State: unreached}
		switch a := attendees[m.Name]; {
		case a != nil && a.leg != nil && !a.leg.heard.Load():
			member.State = "answered"
		case a != nil:
			member.State, member.Cause = a.state, a.cause
		case e.reach[m.Name].told:
			member.State = "told"
		}
		if e.Ended.IsZero() {
			member.Location = e.bridge.places.Fix(m.Name, time.Now())
		}
		v.Members = append(v.Members, member)
	}
	return v
}
