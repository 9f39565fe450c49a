package place

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"
)

// The search for a neighbouring section goes in steps that grow by a tenth, in metres.
const (
	firstStep = 50
	longStep  = 500
)

// Farthest is how many metres that search goes.
const Farthest = 200_000

// Map is the railway. It does not change once it is made.
type Map struct {
	Lines     []*Line
	Sections  []*Area
	Emergency []*Area
}

// Area finds a section or an emergency area by name.
func (m *Map) Area(name string) *Area {
	for _, areas := range [][]*Area{m.Sections, m.Emergency} {
		if at := slices.IndexFunc(areas, func(a *Area) bool { return a.Name == name }); at >= 0 {
			return areas[at]
		}
	}
	return nil
}

// Line finds a line by name.
func (m *Map) Line(name string) *Line {
	if at := slices.IndexFunc(m.Lines, func(l *Line) bool { return l.Name == name }); at >= 0 {
		return m.Lines[at]
	}
	return nil
}

// complete works out coordinates from kilometres, heading from direction, and the reverse.
func (m *Map) complete(p Position) Position {
	if p.Km == nil {
		nearest := float64(lineWidth)
		for _, line := range m.Lines {
			if km, away := line.project(p.point()); away <= nearest {
				p.Line, p.Km, nearest = line.Name, &km, away
			}
		}
	}
	line := m.Line(p.Line)
	if line == nil {
		return p
	}
	point, up, ok := line.at(*p.Km)
	if ok && p.Lat == nil {
		p.setPoint(point)
	}
	switch {
	case !ok:
	case p.Direction == "" && p.Heading != nil && angleBetween(*p.Heading, up) < 90:
		p.Direction = Up
	case p.Direction == "" && p.Heading != nil && angleBetween(*p.Heading, up) > 90:
		p.Direction = Down
	case p.Direction == Up && p.Heading == nil:
		p.Heading = &up
	case p.Direction == Down && p.Heading == nil:
		p.Heading = new(math.Mod(up+180, 360))
	}
	return p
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

func (m *Map) sectionAt(p Position) *Area {
	if at := slices.IndexFunc(m.Sections, func(a *Area) bool { return a.contains(p) }); at >= 0 {
		return m.Sections[at]
	}
	return nil
}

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

// Stretch returns the kilometres that an area takes up on a line, if it is on one. For a shape they are good to 50 m.
func (m *Map) Stretch(a *Area) (line string, from, to float64) {
	if a.Shape == nil {
		return a.Line, a.FromKm, a.ToKm
	}
	for _, l := range m.Lines {
		low, high := math.Inf(1), math.Inf(-1)
		bound := a.Shape.Bound()
		for _, corner := range bound.ToRing() {
			km, _ := l.project(corner)
			low, high = min(low, km), max(high, km)
		}
		from, to = math.Inf(1), math.Inf(-1)
		for km := max(low-1, l.FirstKm); km <= high+1; km += firstStep / 1000.0 {
			if point, _, ok := l.at(km); ok && bound.Contains(point) && planar.MultiPolygonContains(a.Shape, point) {
				from, to = min(from, km), km
			}
		}
		if from < to {
			return l.Name, math.Round(from*100) / 100, math.Round(to*100) / 100
		}
	}
	return "", 0, 0
}
