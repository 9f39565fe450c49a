package place

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
)

// Area is a section or an emergency area: a shape, or a stretch of a line.
type Area struct {
	Name         string
	Shape        orb.MultiPolygon
	Line         string
	FromKm, ToKm float64
	Duties       []Duty

	rank int // in the map, where the sections come first
}

// Duty makes a desk responsible for an area.
type Duty struct {
	Desk      string `json:"desk" doc:"A functional number, or a user's id"`
	Role      string `json:"role"`
	Direction string `json:"direction,omitempty" doc:"Only for trains that go this way"`
}

var compass = map[string]float64{"north": 0, "east": 90, "south": 180, "west": 270}

// covers is also true if the train's direction is unknown: better one controller too many than none.
func (d Duty) covers(p Position) bool {
	if heading, named := compass[d.Direction]; named {
		return p.Heading == nil || angleBetween(*p.Heading, heading) <= 90
	}
	return d.Direction == "" || p.Direction == "" || d.Direction == p.Direction
}

// Desks returns those in a role, or in any if role is empty, that answer for a train at p.
func (a *Area) Desks(role string, p Position) (desks []string) {
	if a == nil { // the configuration has changed
		return nil
	}
	for _, duty := range a.Duties {
		if (role == "" || duty.Role == role) && duty.covers(p) && !slices.Contains(desks, duty.Desk) {
			desks = append(desks, duty.Desk)
		}
	}
	return desks
}

func (a *Area) contains(p Position) bool {
	if a.Shape != nil {
		return p.Lat != nil && planar.MultiPolygonContains(a.Shape, p.point())
	}
	return p.Line == a.Line && a.FromKm <= *p.Km && *p.Km <= a.ToKm
}

// distance returns the metres from a position to the area.
func (a *Area) distance(p Position) float64 {
	nearest := math.Inf(1)
	switch {
	case a.contains(p):
		return 0
	case a.Shape == nil && p.Line == a.Line:
		return 1000 * max(a.FromKm-*p.Km, *p.Km-a.ToKm)
	case p.Lat == nil:
		return nearest
	}
	for _, polygon := range a.Shape {
		for _, ring := range polygon {
			for i := 1; i < len(ring); i++ {
				_, distance := nearestOn(ring[i-1], ring[i], p.point())
				nearest = min(nearest, distance)
			}
		}
	}
	return nearest
}
