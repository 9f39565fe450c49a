package bridge

import (
	"cmp"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/place"
)

// UserView is a user at one moment.
type UserView struct {
	ID       string     `json:"id"`
	Role     string     `json:"role,omitempty"`
	Numbers  []string   `json:"functional_numbers" doc:"It acts under the last"`
	Function string     `json:"function,omitempty" doc:"That one in words"`
	Reach    []string   `json:"reach"`
	Phones   int        `json:"phones" doc:"How many are registered"`
	Busy     bool       `json:"busy"`
	Sections []string   `json:"sections,omitempty" doc:"Those that it is responsible for"`
	Location *place.Fix `json:"location,omitempty"`
}

// Users returns all who have a phone. Only one who sees all gets the others' positions.
func (b *Bridge) Users(by access.Actor) []UserView {
	views := []UserView{}
	for _, user := range b.users.Users() {
		if !user.HTTPOnly {
			views = append(views, b.viewOf(user, by))
		}
	}
	return views
}

// User returns one by id or by functional number.
func (b *Bridge) User(by access.Actor, name string) (UserView, error) {
	user := b.users.Find(name)
	if user == nil || user.HTTPOnly {
		return UserView{}, refusal(NotFound, "there is no such user, and nobody holds such a number")
	}
	return b.viewOf(user, by), nil
}

func (b *Bridge) viewOf(user *directory.User, by access.Actor) UserView {
	v := UserView{
		ID: user.Name, Role: user.Role, Numbers: append([]string{}, b.users.Numbers(user.Name)...), Function: eirene.Describe(user.Number),
		Reach: user.Reach, Phones: len(b.phonesOf(user, 0)),
	}
	if b.setup().Access.Controllers.Has(user.Identity) {
		v.Sections = b.sectionsOf(user.Name)
	}
	if access.May(by, access.SeePosition, access.Subject{Own: by.Name == user.Name}) {
		v.Location = b.places.Fix(user.Name, time.Now())
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	v.Busy = len(b.legsOf[user.Name])+len(b.legsElsewhere(user.Name)) > 0
	return v
}

// sectionsOf returns those for which a user holds a desk.
func (b *Bridge) sectionsOf(name string) []string {
	return b.places.Map().SectionsOf(append(b.users.Numbers(name), name))
}

// TrainView is anybody with a position, also from beyond a trunk.
type TrainView struct {
	Name     string    `json:"name"`
	Train    string    `json:"train,omitempty"`
	Function string    `json:"function,omitempty"`
	Location place.Fix `json:"location"`
}

// Positions returns all that the actor may see.
func (b *Bridge) Positions(by access.Actor) []TrainView {
	views := []TrainView{}
	for name, fix := range b.places.All(time.Now()) {
		number := name
		if user := b.users.Find(name); user != nil {
			number = user.Number
		}
		if access.May(by, access.SeePosition, access.Subject{Own: by.Name == name}) {
			views = append(views, TrainView{Name: name, Train: eirene.Train(number), Function: eirene.Describe(number), Location: fix})
		}
	}
	slices.SortFunc(views, func(x, y TrainView) int { return cmp.Compare(x.Name, y.Name) })
	return views
}

// ControllerView is an entry of a driver's list.
type ControllerView struct {
	When     string `json:"when" enum:"previous,present,next,nearby,fallback" doc:"Nearby stands for previous and next while the train's direction is unknown"`
	Section  string `json:"section,omitempty"`
	Role     string `json:"role"`
	Number   string `json:"number" doc:"What to dial"`
	Function string `json:"function,omitempty"`
	User     string `json:"user,omitempty" doc:"Who holds the desk"`
}

// Controllers lists those who were, are and will be responsible for a train.
func (b *Bridge) Controllers(name string) []ControllerView {
	views, railway, fix := []ControllerView{}, b.places.Map(), b.places.Fix(name, time.Now())
	add := func(v ControllerView) {
		if user := b.users.Find(v.Number); user != nil {
			v.User = user.Name
		}
		v.Function = b.functionOf(v.Number)
		views = append(views, v)
	}
	list := func(when string, section *place.Area) {
		for _, role := range []string{"primary", "secondary", "power"} {
			for i := 0; section != nil && i < len(section.Desks(role, fix.Position)); i++ {
				add(ControllerView{When: when, Section: section.Name, Role: role, Number: section.Desks(role, fix.Position)[i]})
			}
		}
	}
	if fix == nil || fix.Stale || fix.Section == "" {
		for _, desk := range b.setup().Locations.Fallback {
			add(ControllerView{When: "fallback", Role: "primary", Number: desk})
		}
	}
	if fix == nil {
		return views
	}
	previous := railway.Previous(*fix)
	list("previous", previous)
	if !fix.Stale {
		list("present", railway.Area(fix.Section))
	} else {
		list("nearby", railway.Area(fix.Section))
	}
	list("next", railway.Next(*fix, place.Farthest))
	if fix.Direction == "" && fix.Heading == nil {
		for _, section := range slices.DeleteFunc(railway.Around(*fix), func(a *place.Area) bool { return a == previous }) {
			list("nearby", section)
		}
	}
	return views
}

// TrunkView is a trunk at one moment.
type TrunkView struct {
	Name     string `json:"name"`
	State    string `json:"state" enum:"up,down,unchecked"`
	Channels int    `json:"channels"`
	Busy     int    `json:"busy"`
}

// Trunks returns them all.
func (b *Bridge) Trunks() []TrunkView {
	b.mu.Lock()
	defer b.mu.Unlock()
	views := []TrunkView{}
	for _, t := range b.setup().trunks {
		v := TrunkView{Name: t.Name, State: "unchecked", Channels: t.Channels, Busy: b.ledger.Busy(t.Name)}
		if t.down.Load() {
			v.State = "down"
		} else if t.checked.Load() {
			v.State = "up"
		}
		views = append(views, v)
	}
	return views
}
