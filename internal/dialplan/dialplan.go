// Package dialplan says where a number leads a caller, or why it leads nowhere. It is pure.
// The bridge and `railbridge check --dial` ask the same [Plan.Route].
package dialplan

import (
	"slices"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

// Directory knows who holds which number now.
type Directory interface {
	// Find returns the user of an id or a functional number, or nil.
	Find(name string) *directory.User
	IsFunction(number string) bool
}

// Plan is a configuration, and the numbers as they are held.
type Plan struct {
	Config *config.Config
	Users  Directory
}

// Caller is who dials.
type Caller struct {
	directory.Identity
	Via *config.Trunk // nil for a phone of ours
}

// Route is where a call goes.
type Route struct {
	Room *config.Room // nil for a call between two parties
	To   Destination

	// Desk is the controller's own number, if the caller has dialled that and Room's rules apply.
	Desk string
}

// Refusal says why a call goes nowhere.
type Refusal uint8

// The refusals.
const (
	NotRefused Refusal = iota
	NoSuchNumber
	NotForGuests
	NoTransit
	NotEntitled
)

// Route takes a number as a room's, or else a user's, or else a trunk's.
func (p Plan) Route(who Caller, number string) (Route, Refusal) {
	dialled := p.Config.Room(number)
	route := Route{Room: dialled, To: p.Destination(number)}
	if dialled == nil {
		route.Room = p.directRoom(who, route.To)
		route.Desk = number
	}
	switch {
	case route.Room == nil && !route.To.Exists():
		return route, NoSuchNumber
	case IsClosedTo(who.Identity, dialled):
		return route, NotForGuests
	case route.Room == nil && !route.To.OpenTo(who):
		return route, NoTransit
	case !access.May(access.Caller(who.Identity), access.Dial, access.Subject{Room: route.Room}):
		return route, NotEntitled
	}
	return route, NotRefused
}

// IsClosedTo reports whether a caller is turned away for being a guest. room is nil for any other number.
func IsClosedTo(who directory.Identity, room *config.Room) bool {
	return who.Guest && (room == nil || !room.Guests)
}

// Knows reports whether a number leads anywhere for anybody.
func (p Plan) Knows(number string) bool {
	return p.Config.Room(number) != nil || p.Destination(number).Exists()
}

// KnowsForALoginTrunk is Knows for a caller who may be a trunk that has yet to log in.
func (p Plan) KnowsForALoginTrunk(number string) bool {
	return slices.ContainsFunc(p.Config.Trunks, func(t config.Trunk) bool {
		return t.Password != "" && p.Knows(t.RewriteIn.Apply(number))
	})
}

// IsController reports whether a destination is a user who is one.
func (p Plan) IsController(to Destination) bool {
	return to.User != nil && p.Config.Access.Controllers.Has(to.User.Identity)
}

// directRoom returns the room whose rules hold for a driver who dials a controller's own number.
func (p Plan) directRoom(who Caller, to Destination) *config.Room {
	if !p.IsController(to) || to.User.Name == who.Name {
		return nil
	}
	for i := range p.Config.Rooms {
		room := &p.Config.Rooms[i]
		if room.Controllers != nil && room.Controllers.DirectFrom.Has(who.Identity) {
			return room
		}
	}
	return nil
}
