package place

import (
	"cmp"
	"slices"

	"github.com/paulmach/orb/geo"
)

// The search for a neighbouring section goes in steps that grow by a tenth, in metres.
const (
	firstStep = 50
	longStep  = 500
)

// Farthest is how many metres that search goes.
const Farthest = 200_000

// Next returns the section that a train comes to next, if that is within so many metres.
func (m *Map) Next(f Fix, within float64) *Area { return m.neighbour(f, 1, min(within, Farthest)) }

// Previous returns the section that a train came from, or else the one behind it.
func (m *Map) Previous(f Fix) *Area {
	if f.Previous != "" {
		return m.Area(f.Previous)
	}
	return m.neighbour(f, -1, Farthest)
}

// Around returns the sections on either side of a train whose direction is unknown.
func (m *Map) Around(f Fix) (sections []*Area) {
	ways := []Position{{Heading: new(0.0)}, {Heading: new(90.0)}, {Heading: new(180.0)}, {Heading: new(270.0)}}
	if f.Km != nil {
		ways = []Position{{Direction: Down}, {Direction: Up}}
	}
	for _, way := range ways {
		f.Direction, f.Heading = way.Direction, way.Heading
		if section := m.neighbour(f, 1, Farthest); section != nil && !slices.Contains(sections, section) {
			sections = append(sections, section)
		}
	}
	return sections
}

// neighbour allows for a train within the margin, which is in one section already and still counts as in another.
func (m *Map) neighbour(f Fix, sign, within float64) (found *Area) {
	physically := m.sectionAt(f.Position)
	for metres := 0.0; metres < within; {
		metres = min(metres+min(firstStep+metres/10, longStep), within)
		there, ok := m.advance(f.Position, sign*metres)
		switch section := m.sectionAt(there); {
		case !ok:
			return nil
		case section == nil:
		case section.Name == f.Section:
			found, physically = nil, nil
		case section == physically:
			found = section
		default:
			return cmp.Or(found, section)
		}
	}
	return found
}

// advance moves a position on by some metres, or back: along its line if it has one, else straight.
func (m *Map) advance(p Position, metres float64) (moved Position, ok bool) {
	switch {
	case p.Direction == Down && p.Km != nil:
		moved = Position{Line: p.Line, Km: new(*p.Km - metres/1000), Direction: Down}
	case p.Direction == Up && p.Km != nil:
		moved = Position{Line: p.Line, Km: new(*p.Km + metres/1000), Direction: Up}
	case p.Heading != nil && p.Lat != nil:
		moved.Heading = p.Heading
		moved.setPoint(geo.PointAtBearingAndDistance(p.point(), *p.Heading, metres))
	default:
		return p, false
	}
	return m.complete(moved), true
}
