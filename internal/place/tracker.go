package place

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/paulmach/orb/geo"
)

const (
	// leastMove, in metres, keeps the scatter of a standing train's positions from turning it round.
	leastMove = 50

	// clockSlack is how far ahead of ours a sender's clock may be.
	clockSlack = time.Minute
)

// ErrOutdated means that a newer position is known.
var ErrOutdated = errors.New("a newer position is known already")

// Tracker keeps everybody's last position. It is safe for concurrent use.
type Tracker struct {
	mu         sync.Mutex
	railway    *Map
	margin     float64
	staleAfter time.Duration
	trails     map[string]trail
	inside     map[string]map[string]bool // the names in each area
}

// Configure comes first, and may come again. margin is the metres beyond an area's edge before one has left it.
func (t *Tracker) Configure(railway *Map, margin float64, staleAfter time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.railway, t.margin, t.staleAfter = railway, margin, staleAfter; t.trails == nil {
		t.trails, t.inside = make(map[string]trail), make(map[string]map[string]bool)
	}
	for name, last := range t.trails {
		t.keep(name, t.placedAnew(last.Fix))
	}
}

func (t *Tracker) keep(name string, next trail) {
	for _, area := range t.trails[name].Areas {
		delete(t.inside[area], name)
	}
	for _, area := range next.Areas {
		if t.inside[area] == nil {
			t.inside[area] = make(map[string]bool)
		}
		t.inside[area][name] = true
	}
	t.trails[name] = next
}

func (t *Tracker) placedAnew(last Fix) trail {
	next := Fix{Position: last.Position, Source: last.Source}
	t.locate(&next, last)
	return trail{next, next.Position}
}

// Map returns the railway.
func (t *Tracker) Map() *Map {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.railway
}

// Adopt takes a fix that was made before a restart, or on another node, unless a newer one is known.
func (t *Tracker) Adopt(name string, f Fix, now time.Time) (_ Fix, adopted bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if adopted = f.Check() == nil && !f.Time.Before(t.trails[name].Time); adopted {
		t.keep(name, t.placedAnew(f))
	}
	return t.aged(t.trails[name].Fix, now), adopted
}

type trail struct {
	Fix
	anchor Position // where it was when its direction was last worked out
}

// Report takes a position, and returns where that puts its owner.
func (t *Tracker) Report(name, source string, p Position, now time.Time) (Fix, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch err := p.Check(); {
	case err != nil:
		return Fix{}, err
	case p.Line != "" && t.railway.lines[p.Line] == nil:
		return Fix{}, fmt.Errorf("there is no line %.64q", p.Line)
	case p.Time.After(now.Add(clockSlack)):
		return Fix{}, errors.New("the position's time is in the future")
	case p.Time.After(now):
		p.Time = now
	}
	p = t.railway.complete(p)
	last := t.trails[name]
	if p.Time.Before(last.Time) {
		return Fix{}, ErrOutdated
	}
	next := trail{Fix: Fix{Position: p, Source: source}, anchor: p}
	if p.Heading == nil && p.Direction == "" && !last.Time.IsZero() {
		next.inferDirection(last)
		next.Position = t.railway.complete(next.Position)
	}
	t.locate(&next.Fix, last.Fix)
	t.keep(name, next)
	return t.aged(next.Fix, now), nil
}

func (t *trail) inferDirection(last trail) {
	switch from := last.anchor; {
	case t.Km != nil && t.Line == from.Line && math.Abs(*t.Km-*from.Km)*1000 >= leastMove:
		t.Direction = map[bool]string{true: Up, false: Down}[*t.Km > *from.Km]
	case t.Lat != nil && from.Lat != nil && geo.Distance(from.point(), t.point()) >= leastMove:
		t.Heading = new(bearing(from.point(), t.point()))
	default:
		t.Heading, t.Direction, t.anchor = last.Heading, last.Direction, from
	}
}

// locate enters an area at its edge, and leaves it only beyond the margin. So a
// train on a boundary keeps its controller, and is in an emergency on either side.
func (t *Tracker) locate(f *Fix, last Fix) {
	areas := t.railway.areasAt(f.Position)
	for _, name := range last.Areas {
		if area := t.railway.Area(name); area != nil && area.distance(f.Position) <= t.margin {
			areas = append(areas, area)
		}
	}
	f.Areas = namesInOrder(areas)
	f.Section, f.Previous = last.Section, last.Previous
	if slices.Contains(f.Areas, last.Section) {
		return
	}
	if f.Section = ""; last.Section != "" {
		f.Previous = last.Section
	}
	if section := t.railway.sectionAt(f.Position); section != nil {
		f.Section = section.Name
	}
	if f.Previous == f.Section {
		f.Previous = ""
	}
}

func (t *Tracker) aged(f Fix, now time.Time) Fix {
	f.Stale = !f.Time.IsZero() && now.Sub(f.Time) > t.staleAfter
	return f
}

// Fix returns somebody's last position, or nil.
func (t *Tracker) Fix(name string, now time.Time) *Fix {
	t.mu.Lock()
	defer t.mu.Unlock()
	if last, known := t.trails[name]; known {
		return new(t.aged(last.Fix, now))
	}
	return nil
}

// All returns everybody's last position.
func (t *Tracker) All(now time.Time) map[string]Fix {
	t.mu.Lock()
	defer t.mu.Unlock()
	fixes := make(map[string]Fix, len(t.trails))
	for name, last := range t.trails {
		fixes[name] = t.aged(last.Fix, now)
	}
	return fixes
}

// Inside names those whose last position is in any of the areas, some perhaps twice.
func (t *Tracker) Inside(areas []string) (names []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, area := range areas {
		names = slices.AppendSeq(names, maps.Keys(t.inside[area]))
	}
	return names
}

// MakeRoom reports whether fewer than limit positions are kept. If need be, it first drops those that unwanted picks.
func (t *Tracker) MakeRoom(limit int, unwanted func(name string, last Fix) bool) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.trails) < limit {
		return true
	}
	for name, last := range t.trails {
		if unwanted(name, last.Fix) {
			t.forget(name)
		}
	}
	return len(t.trails) < limit
}

// Forget drops a position.
func (t *Tracker) Forget(name string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.forget(name)
}

func (t *Tracker) forget(name string) {
	t.keep(name, trail{})
	delete(t.trails, name)
}
