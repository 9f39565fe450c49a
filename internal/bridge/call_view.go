package bridge

import (
	"cmp"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/eirene"
)

// CallView is a call at one moment.
type CallView struct {
	ID       uint64    `json:"id"`
	Number   string    `json:"number"`
	Name     string    `json:"name,omitempty" doc:"Its room's"`
	Kind     string    `json:"kind" enum:"conference,direct,driver_to_controller,emergency"`
	Priority int       `json:"priority" doc:"0 is the highest, 4 the lowest"`
	Ringing  bool      `json:"ringing" doc:"Its caller waits for an answer"`
	Started  time.Time `json:"started"`
	Alert    string    `json:"alert,omitempty"`
	Node     string    `json:"node,omitempty" doc:"Where in a cluster it is mixed"`
	Driver   string    `json:"driver,omitempty"`
	call.View
	Called []CalledView `json:"called" doc:"Those who are wanted in the call, and are not in it"`
}

// CalledView is somebody whom a call wants.
type CalledView struct {
	Name     string `json:"name"`
	Function string `json:"function,omitempty"`
	State    string `json:"state" enum:"waiting,calling,unreached,lost,left"`
	Cause    string `json:"cause,omitempty"`
	Place    int    `json:"place_in_queue,omitempty" doc:"Among the calls that wait for this controller, from 1"`
}

// Calls returns those that the actor may see, by priority and then by age.
func (b *Bridge) Calls(by access.Actor) []CallView {
	b.mu.Lock()
	var pending []func() (CallView, error)
	for _, r := range b.calls {
		if !r.ended && r.isVisibleTo(by) {
			pending = append(pending, r.askForView(by))
		}
	}
	b.mu.Unlock()
	views := []CallView{}
	for _, await := range pending {
		if v, err := await(); err == nil {
			views = append(views, v)
		}
	}
	slices.SortFunc(views, CallView.Compare)
	return views
}

// Compare orders calls by priority and then by age.
func (v CallView) Compare(other CallView) int {
	return cmp.Or(cmp.Compare(v.Priority, other.Priority), v.Started.Compare(other.Started), cmp.Compare(v.ID, other.ID))
}

// HasCall reports whether a call is running here.
func (b *Bridge) HasCall(id uint64) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.calls[id] != nil && !b.calls[id].ended
}

// Call returns one.
func (b *Bridge) Call(by access.Actor, id uint64) (CallView, error) {
	b.mu.Lock()
	r, err := b.callFor(by, id)
	if err != nil {
		b.mu.Unlock()
		return CallView{}, err
	}
	await := r.askForView(by)
	b.mu.Unlock()
	return await()
}

// The functions below need Bridge.mu, and what they return must be called without it.

func (b *Bridge) callFor(by access.Actor, id uint64) (*running, error) {
	switch r := b.calls[id]; {
	case r == nil || r.ended:
		return nil, refusal(NotFound, "there is no such call")
	case !r.isVisibleTo(by):
		return nil, refusal(Forbidden, "this call does not concern you")
	default:
		return r, nil
	}
}

func (r *running) isVisibleTo(by access.Actor) bool {
	concerned := r.attendees[by.Name] != nil || slices.ContainsFunc(r.bridge.legsOf[by.Name], func(l *leg) bool { return l.call == r })
	return access.May(by, access.SeeCall, access.Subject{Member: concerned})
}

// ask has the worker answer a question about its call.
func ask[T any](r *running, question func(c *call.Call, now time.Time) T) (await func() (T, error)) {
	answer := make(chan T, 1)
	r.do(func(c *call.Call, now time.Time) {
		defer close(answer)
		answer <- question(c, now)
	})
	return func() (value T, err error) {
		answered := false
		select {
		case value, answered = <-answer:
		case <-r.bridge.stopping:
		}
		if !answered {
			err = refusal(Unavailable, "the call is ending")
		}
		return value, err
	}
}

func (r *running) askForView(by access.Actor) func() (CallView, error) {
	b := r.bridge
	v := CallView{ID: r.ID, Number: r.Number, Kind: r.Room.Kind(), Priority: r.level, Ringing: r.ringing, Started: r.started, Alert: r.Alert, Called: r.called()}
	if b.node != nil {
		v.Node = b.node.Name()
	}
	if r.Room != nil {
		v.Name = r.Room.Name
	}
	if p, isOne := r.plan.(*controllerCall); isOne && (by.Has(access.SeeHiddenName) || !p.who.private) {
		v.Driver = p.driver.name
	}
	showsPlaces := by.Has(access.SeePosition) || r.plan != nil
	await := ask(r, (*call.Call).View)
	return func() (_ CallView, err error) {
		v.View, err = await()
		for i := range v.Members {
			switch m := &v.Members[i]; {
			case m.Private && !access.May(by, access.SeeHiddenName, access.Subject{Own: m.Name == by.Name}):
				m.Name, m.Number, m.Function, m.Role = "anonymous", "", "", ""
			case !m.Guest && showsPlaces:
				m.Location = b.places.Fix(m.Name, time.Now())
			}
		}
		return v, err
	}
}

func (r *running) called() []CalledView {
	b, called := r.bridge, []CalledView{}
	for _, a := range r.attendees {
		if a.leg == nil && a.state != "" {
			called = append(called, CalledView{Name: a.name, Function: b.functionOf(a.number), State: a.state, Cause: a.cause, Place: b.placeInQueue(a)})
		}
	}
	for _, to := range r.dials {
		called = append(called, CalledView{Name: to.name(), Function: b.functionOf(to.Number), State: calling})
	}
	slices.SortFunc(called, func(x, y CalledView) int { return cmp.Compare(x.Name, y.Name) })
	return called
}

func (b *Bridge) functionOf(number string) string {
	if user := b.users.Find(number); user != nil {
		number = user.Number
	}
	return eirene.Describe(number)
}
