package api

import (
	"github.com/paulmach/orb"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/place"
)

// Room is a number that can be dialled.
type Room struct {
	Number   string       `json:"number" doc:"A number, or a pattern of them"`
	Name     string       `json:"name,omitempty"`
	Kind     string       `json:"kind" enum:"conference,driver_to_controller,emergency"`
	Recorded bool         `json:"recorded"`
	Messages []Predefined `json:"messages,omitempty"`
}

// Predefined is a message that is sent by its name.
type Predefined struct {
	Name   string `json:"name"`
	Text   string `json:"text"`
	Spoken bool   `json:"spoken"`
}

// Area is a section or an emergency area.
type Area struct {
	Name        string           `json:"name"`
	Section     bool             `json:"section" doc:"False for one that is only an emergency area"`
	Polygons    orb.MultiPolygon `json:"polygons,omitempty" doc:"As the coordinates of a GeoJSON MultiPolygon"`
	Line        string           `json:"line,omitempty"`
	FromKm      *float64         `json:"from_km,omitempty"`
	ToKm        *float64         `json:"to_km,omitempty"`
	Controllers []place.Duty     `json:"controllers"`
}

// areaList takes long to work out, and so is kept until a reload.
type areaList struct {
	of    *place.Map
	areas []Area
}

func (a *API) statusRoutes() {
	route(a, "list-rooms", "GET /rooms", "The numbers that one may dial", func(c *caller, _ *none) (*body[[]Room], error) {
		return reply(a.rooms(c), nil)
	})

	route(a, "list-areas", "GET /areas", "The sections and the emergency areas", func(*caller, *none) (*body[[]Area], error) {
		list := a.areas.Load()
		if railway := a.bridge.Map(); list == nil || list.of != railway {
			list = &areaList{railway, areasOf(railway)}
			a.areas.Store(list)
		}
		return reply(list.areas, nil)
	})

	route(a, "list-trunks", "GET /trunks", "The trunks and their state", func(c *caller, _ *none) (*body[[]bridge.TrunkView], error) {
		return reply(a.bridge.Trunks(), forbidUnless(c.Has(access.SeeAll), "controllers and administrators"))
	})

	route(a, "list-alarms", "GET /alarms", "The faults that stand, such as a full disk", func(c *caller, _ *none) (*body[[]event.Alarm], error) {
		alarms := a.bridge.Events().Alarms()
		for i := 0; a.bridge.Node() != nil && i < len(alarms); i++ {
			alarms[i].Node = a.bridge.Node().Name()
		}
		return reply(gather(a, c, alarms, func(x, y event.Alarm) int { return x.Since.Compare(y.Since) }), forbidUnless(c.Has(access.SeeAll), "controllers and administrators"))
	})
}

func (a *API) rooms(c *caller) []Room {
	rooms := []Room{}
	for _, r := range a.bridge.Config().Rooms {
		room := Room{Number: r.Number.String(), Name: r.Name, Kind: r.Kind(), Recorded: r.Record}
		if r.Emergency != nil {
			for _, m := range r.Emergency.Messages {
				room.Messages = append(room.Messages, Predefined{Name: m.Name, Text: m.Text, Spoken: m.Sound() != nil})
			}
		}
		if access.May(c.Actor, access.SeeRoom, access.Subject{Room: &r}) {
			rooms = append(rooms, room)
		}
	}
	return rooms
}

func areasOf(railway *place.Map) []Area {
	areas := []Area{}
	for i, group := range [][]*place.Area{railway.Sections, railway.Emergency} {
		for _, area := range group {
			v := Area{Name: area.Name, Section: i == 0, Polygons: area.Shape, Controllers: append([]place.Duty{}, area.Duties...)}
			if line, from, to := railway.Stretch(area); line != "" {
				v.Line, v.FromKm, v.ToKm = line, &from, &to
			}
			areas = append(areas, v)
		}
	}
	return areas
}
