package place

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
	"github.com/paulmach/orb/planar"
)

// Map is the railway. It does not change once it is made.
type Map struct {
	Sections, Emergency []*Area

	lines     map[string]*Line
	areas     map[string]*Area
	byDesk    map[string][]*Area // the sections
	segments  *boxTree[segment]
	shapes    *boxTree[*Area]
	stretches map[string]*boxTree[*Area] // by line, with kilometres for the first axis
}

// NewMap takes its arguments over.
func NewMap(lines []*Line, sections, emergency []*Area) *Map {
	m := &Map{
		Sections: sections, Emergency: emergency,
		lines: make(map[string]*Line), areas: make(map[string]*Area), byDesk: make(map[string][]*Area), stretches: make(map[string]*boxTree[*Area]),
	}
	var segments []boxed[segment]
	for _, l := range lines {
		m.lines[l.Name], segments = l, append(segments, l.measure()...)
	}
	var shapes []boxed[*Area]
	stretches := make(map[string][]boxed[*Area])
	for i, a := range slices.Concat(sections, emergency) {
		if m.areas[a.Name], a.rank = a, i; a.Shape != nil {
			shapes = append(shapes, boxed[*Area]{a.Shape.Bound(), a})
		} else {
			stretches[a.Line] = append(stretches[a.Line], boxed[*Area]{orb.Bound{Min: orb.Point{a.FromKm}, Max: orb.Point{a.ToKm}}, a})
		}
	}
	for _, a := range sections {
		for _, duty := range a.Duties {
			m.byDesk[duty.Desk] = append(m.byDesk[duty.Desk], a)
		}
	}
	m.segments, m.shapes = newBoxTree(segments), newBoxTree(shapes)
	for line, areas := range stretches {
		m.stretches[line] = newBoxTree(areas)
	}
	return m
}

// Area finds a section or an emergency area by name.
func (m *Map) Area(name string) *Area { return m.areas[name] }

// SectionsOf names those for which any of the desks is responsible.
func (m *Map) SectionsOf(desks []string) []string {
	var sections []*Area
	for _, desk := range desks {
		sections = append(sections, m.byDesk[desk]...)
	}
	return namesInOrder(sections)
}

func namesInOrder(areas []*Area) (names []string) {
	slices.SortFunc(areas, byRank)
	for _, a := range slices.Compact(areas) {
		names = append(names, a.Name)
	}
	return names
}

func byRank(a, b *Area) int { return cmp.Compare(a.rank, b.rank) }

// complete works out coordinates from kilometres, heading from direction, and the reverse.
func (m *Map) complete(p Position) Position {
	if p.Km == nil {
		nearest := float64(lineWidth)
		m.segments.search(geo.NewBoundAroundPoint(p.point(), lineWidth), func(s segment) {
			if km, away := s.project(p.point()); away <= nearest {
				p.Line, p.Km, nearest = s.Name, &km, away
			}
		})
	}
	line := m.lines[p.Line]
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

func (m *Map) areasAt(p Position) (areas []*Area) {
	try := func(a *Area) {
		if a.contains(p) {
			areas = append(areas, a)
		}
	}
	if p.Lat != nil {
		m.shapes.search(p.point().Bound(), try)
	}
	if p.Km != nil {
		m.stretches[p.Line].search(orb.Point{*p.Km}.Bound(), try)
	}
	return areas
}

func (m *Map) sectionAt(p Position) *Area {
	if areas := m.areasAt(p); len(areas) > 0 {
		if first := slices.MinFunc(areas, byRank); first.rank < len(m.Sections) {
			return first
		}
	}
	return nil
}

// Stretch returns the kilometres that an area takes up on the line that runs furthest through it, if any does. For a shape they are good to 50 m.
func (m *Map) Stretch(a *Area) (line string, from, to float64) {
	if a.Shape == nil {
		return a.Line, a.FromKm, a.ToKm
	}
	const step = firstStep / 1000.0
	bound, inside := a.Shape.Bound(), make(map[string][]float64)
	m.segments.search(bound, func(s segment) {
		var corners []float64
		for _, corner := range bound.ToRing() {
			km, _ := s.project(corner)
			corners = append(corners, km)
		}
		for km := math.Floor(slices.Min(corners)/step) * step; km <= slices.Max(corners)+step; km += step {
			if point, _, ok := s.at(km); ok && planar.MultiPolygonContains(a.Shape, point) {
				inside[s.Name] = append(inside[s.Name], km)
			}
		}
	})
	for _, name := range slices.Sorted(maps.Keys(inside)) {
		if low, high := slices.Min(inside[name]), slices.Max(inside[name]); high-low > to-from {
			line, from, to = name, low, high
		}
	}
	return line, math.Round(from*100) / 100, math.Round(to*100) / 100
}
