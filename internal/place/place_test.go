package place

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"
	"pgregory.net/rapid"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func band(name string, south, north float64) *Area {
	return &Area{Name: name, Shape: orb.MultiPolygon{orb.Bound{Min: orb.Point{7.9, south}, Max: orb.Point{8.1, north}}.ToPolygon()}}
}

func at(lat float64, minute int) Position {
	return Position{Lat: &lat, Lon: new(8.0), Time: noon.Add(time.Duration(minute) * time.Minute)}
}

// railways has the same three sections as shapes, as shapes on a line, and as kilometres.
func railways() map[string]*Tracker {
	shapes := []*Area{band("a", 50, 50.1), band("b", 50.1, 50.2), band("c", 50.2, 50.3)}
	line := []*Line{{Name: "main", Track: orb.LineString{{8, 50}, {8, 50.15}, {8, 50.3}}, FirstKm: 100}}
	var stretches []*Area
	for i, name := range []string{"a", "b", "c"} {
		stretches = append(stretches, &Area{Name: name, Line: "main", FromKm: 100 + 11.132*float64(i), ToKm: 100 + 11.132*float64(i+1)})
	}
	trackers := make(map[string]*Tracker)
	for name, m := range map[string]*Map{"shapes": NewMap(nil, shapes, nil), "shapes on a line": NewMap(line, shapes, nil), "kilometres": NewMap(line, stretches, nil)} {
		trackers[name] = new(Tracker)
		trackers[name].Configure(m, 200, 5*time.Minute)
	}
	return trackers
}

func nameOf(a *Area) string {
	if a == nil {
		return "-"
	}
	return a.Name
}

func TestAJourneyThroughEachKindOfSection(t *testing.T) {
	for kind, tracker := range railways() {
		for minute, step := range []struct {
			lat  float64
			want string // previous, present, next, areas
		}{
			{50.15, "- b - [b]"}, {50.1502, "- b - [b]"}, {50.16, "a b c [b]"}, {50.201, "a b c [b c]"}, {50.203, "b c - [c]"},
			{50.199, "b c b [b c]"}, {50.19, "c b a [b]"}, {50.1899, "c b a [b]"}, {49, "b  - []"},
		} {
			p := at(step.lat, minute)
			fix, err := tracker.Report("train", "api", p, p.Time)
			if got := fmt.Sprintf("%s %s %s %v", nameOf(tracker.Map().Previous(fix)), fix.Section, nameOf(tracker.Map().Next(fix, Farthest)), fix.Areas); err != nil || got != step.want {
				t.Errorf("%s at %v: got %q, %v; want %q", kind, step.lat, got, err, step.want)
			}
			if minute == 0 && len(tracker.Map().Around(fix)) != 2 {
				t.Errorf("%s: around a standing train are %v", kind, tracker.Map().Around(fix))
			}
		}
		if tracker.Fix("train", noon.Add(13*time.Minute)).Stale || !tracker.Fix("train", noon.Add(14*time.Minute)).Stale {
			t.Errorf("%s: it does not grow stale after five minutes", kind)
		}
	}
}

func TestScatterAtABoundaryNeverChangesTheSection(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for kind, tracker := range railways() {
			first := ""
			for minute, metres := range rapid.SliceOfN(rapid.Float64Range(-190, 190), 2, 20).Draw(t, "scatter") {
				p := at(50.1+metres/111_320, minute)
				fix, _ := tracker.Report("train", "api", p, p.Time)
				if minute == 0 {
					first = fix.Section
				}
				if fix.Section == "" || fix.Section != first {
					t.Fatalf("%s: from %q to %q", kind, first, fix.Section)
				}
			}
		}
	})
}

func TestKilometresAndCoordinatesAgree(t *testing.T) {
	m := NewMap([]*Line{{Name: "bend", Track: orb.LineString{{8, 50}, {8, 50}, {8, 50.1}, {8.2, 50.1}}, FirstKm: -3}}, nil, nil)
	rapid.Check(t, func(t *rapid.T) {
		km := rapid.Float64Range(-3, 22).Draw(t, "km")
		p := m.complete(Position{Line: "bend", Km: &km, Direction: Down})
		back := m.complete(Position{Lat: p.Lat, Lon: p.Lon, Heading: p.Heading})
		if math.Abs(*back.Km-km) > 0.001 || back.Direction != Down && math.Abs(km-8.132) > 0.001 {
			t.Fatalf("km %v came back as %v, going %s", km, *back.Km, back.Direction)
		}
	})
}

func TestAnUnknownDirectionCallsBothControllers(t *testing.T) {
	a := Area{Duties: []Duty{{"1", "primary", Up}, {"2", "primary", "south"}, {"3", "power", ""}}}
	for want, p := range map[string]Position{"[1 2]": {}, "[1]": {Direction: Up, Heading: new(350.0)}, "[2]": {Direction: Down, Heading: new(200.0)}} {
		if got := fmt.Sprint(a.Desks("primary", p)); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

const collection = `{"type": "FeatureCollection", "features": [
	{"type": "Feature", "properties": {"NAME": "North"}, "geometry": {"type": "Polygon", "coordinates": [[[7,50,99],[9,50,99],[9,52,99],[7,52,99],[7,50,99]], [[7.9,50.9],[8.1,50.9],[8,51.1]]]}},
	{"type": "Feature", "properties": {"name": "metres"}, "geometry": {"type": "Polygon", "coordinates": [[[4e5,55e5],[5e5,55e5],[5e5,56e5]]]}},
	{"type": "Feature", "properties": null, "geometry": null}]}`

func TestGeoJSON(t *testing.T) {
	drawing, err := ReadDrawing([]byte(collection))
	if err != nil {
		t.Fatal(err)
	}
	shape, err := drawing.Shape("north")
	if a := (Area{Shape: shape}); err != nil || !a.contains(at(50.5, 0)) || a.contains(at(51, 0)) {
		t.Errorf("a polygon with a hole: %v, %v", shape, err)
	}
	for name, want := range map[string]string{"metres": "WGS 84", "south": "no polygon"} {
		if _, err := drawing.Shape(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: want %q, got %v", name, want, err)
		}
	}
}

func FuzzDrawing(f *testing.F) {
	f.Add([]byte(collection))
	f.Add([]byte(`{"type": "MultiLineString", "coordinates": [[[8,50],[8,51]]]}`))
	f.Add([]byte(`{"type": "GeometryCollection", "geometries": [null]}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		drawing, err := ReadDrawing(data)
		if err != nil {
			return
		}
		if shape, err := drawing.Shape("north"); err == nil && math.IsNaN((&Area{Shape: shape}).distance(at(50, 0))) {
			t.Error("no distance to a shape that was taken")
		}
		if track, err := drawing.Track("north"); err == nil && len(track) < 2 {
			t.Error("a track of one point was taken")
		}
	})
}

func TestTheTreeFindsWhatASearchOfAllFinds(t *testing.T) {
	box := rapid.Custom(func(t *rapid.T) orb.Bound {
		corner := func() orb.Point {
			return orb.Point{float64(rapid.IntRange(0, 9).Draw(t, "x")), float64(rapid.IntRange(0, 9).Draw(t, "y"))}
		}
		return corner().Bound().Extend(corner())
	})
	rapid.Check(t, func(t *rapid.T) {
		var items []boxed[int]
		var got, want []int
		sought := box.Draw(t, "sought")
		for i, b := range rapid.SliceOfN(box, 0, 40).Draw(t, "boxes") {
			if items = append(items, boxed[int]{b, i}); b.Intersects(sought) {
				want = append(want, i)
			}
		}
		newBoxTree(items).search(sought, func(i int) { got = append(got, i) })
		if slices.Sort(got); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
