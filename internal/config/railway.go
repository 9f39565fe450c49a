package config

import (
	"time"

	"github.com/paulmach/orb"

	"github.com/railbridge/railbridge/internal/place"
)

// Locations holds the rules for positions.
type Locations struct {
	StaleAfter time.Duration `yaml:"stale_after" min:"1s" max:"168h"`
	Margin     float64       `yaml:"margin_m" min:"0" max:"10000"`
	CallAhead  time.Duration `yaml:"call_ahead" min:"0s" max:"10m"`
	Fallback   []string      `yaml:"fallback" form:"number"`
}

func (l *Locations) setDefaults() { l.StaleAfter, l.Margin = 5*time.Minute, 200 }

// Points are longitude and latitude, in GeoJSON's order.
type Points [][]float64

func (p *Points) check(at locator) {
	for i, point := range *p {
		if len(point) != 2 {
			at.index(i).fail("want [longitude, latitude]")
		}
	}
}

func (p *Points) points() (points []orb.Point) {
	for _, point := range *p {
		points = append(points, orb.Point(point))
	}
	return points
}

// Line is a railway line, whose kilometres count up along its track.
type Line struct {
	Name    string  `yaml:"name" required:"true"`
	Track   Points  `yaml:"track"`
	GeoJSON string  `yaml:"geojson"`
	FirstKm float64 `yaml:"first_km" min:"-100000" max:"100000"`

	track orb.LineString
}

func (l *Line) check(at locator) {
	var err error
	switch {
	case !isLabel(l.Name):
		at.key("name").fail(labelRule)
	case l.GeoJSON != "" && l.Track != nil:
		at.fail("takes track or geojson, not both")
	case l.GeoJSON != "":
		if drawing, ok := at.key("geojson").drawing(l.GeoJSON); ok {
			l.track, err = drawing.Track(l.Name)
			at.key("geojson").failOn(err)
		}
	case l.Track != nil:
		l.track = l.Track.points()
		at.key("track").failOn(place.CheckPoints(l.track, 2))
	}
}

// Area is a section or an emergency area.
type Area struct {
	Name        string  `yaml:"name" required:"true"`
	Polygon     Points  `yaml:"polygon"`
	GeoJSON     string  `yaml:"geojson"`
	Line        string  `yaml:"line"`
	FromKm      float64 `yaml:"from_km" min:"-100000" max:"100000"`
	ToKm        float64 `yaml:"to_km" min:"-100000" max:"100000"`
	Controllers []Duty  `yaml:"controllers"`

	shape orb.MultiPolygon
}

func (a *Area) check(at locator) {
	var err error
	switch {
	case !isLabel(a.Name):
		at.key("name").fail(labelRule)
	case a.shape != nil: // imported, and it goes before any kilometres beside it
		a.Line = ""
	case at.origin().file != "" && a.Line == "":
		at.fail("needs a polygon, or line, from_km and to_km")
	case at.countInFile("polygon", "geojson", "line") != 1:
		at.fail("needs one of polygon, geojson and line")
	case a.GeoJSON != "":
		if drawing, ok := at.key("geojson").drawing(a.GeoJSON); ok {
			a.shape, err = drawing.Shape(a.Name)
			at.key("geojson").failOn(err)
		}
	case a.Line == "":
		ring, err := place.Ring(a.Polygon.points())
		a.shape = orb.MultiPolygon{{ring}}
		at.key("polygon").failOn(err)
	case at.countInFile("from_km", "to_km") != 2 || a.FromKm >= a.ToKm:
		at.key("line").fail("needs from_km, and a to_km beyond it")
	}
}

// Duty makes a desk responsible for an area.
type Duty struct {
	Desk      string `yaml:"desk" form:"number" required:"true"`
	Role      string `yaml:"role" oneof:"primary secondary power"`
	Direction string `yaml:"direction" oneof:"up down north east south west"`
}

func (d *Duty) setDefaults() { d.Role = "primary" }

// Position is where a user is until it reports otherwise.
type Position struct {
	Lat  *float64 `yaml:"lat"`
	Lon  *float64 `yaml:"lon"`
	Line string   `yaml:"line"`
	Km   *float64 `yaml:"km"`
}

func (p *Position) check(at locator) { at.failOn(p.Report().Check()) }

// Report returns the position with no time, so that it never grows stale.
func (p *Position) Report() place.Position {
	return place.Position{Lat: p.Lat, Lon: p.Lon, Line: p.Line, Km: p.Km}
}

// drawing reads a GeoJSON file once, however many areas it holds.
func (l locator) drawing(name string) (drawing *place.Drawing, ok bool) {
	if drawing, ok = l.decoder.drawings[name]; ok {
		return drawing, drawing != nil
	}
	data, err := l.readFile(name, maxImportSize)
	if err == nil {
		text, _ := toUTF8(data, "") // a name that is found proves the guess
		drawing, err = place.ReadDrawing(text)
	}
	if err != nil {
		l.fail("%s: %v", name, err)
	}
	l.decoder.drawings[name] = drawing
	return drawing, drawing != nil
}

// Map returns the railway.
func (c *Config) Map() *place.Map {
	areas := func(configured []Area) (all []*place.Area) {
		for _, a := range configured {
			area := &place.Area{Name: a.Name, Shape: a.shape, Line: a.Line, FromKm: a.FromKm, ToKm: a.ToKm}
			for _, duty := range a.Controllers {
				area.Duties = append(area.Duties, place.Duty(duty))
			}
			all = append(all, area)
		}
		return all
	}
	var lines []*place.Line
	for _, l := range c.Lines {
		lines = append(lines, &place.Line{Name: l.Name, Track: l.track, FirstKm: l.FirstKm})
	}
	return place.NewMap(lines, areas(c.Sections), areas(c.EmergencyAreas))
}
