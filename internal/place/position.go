// Package place knows where the trains are, and which controllers answer for each part of the railway.
package place

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/paulmach/orb"
)

// The directions along a line: Up is towards higher kilometres.
const (
	Up   = "up"
	Down = "down"
)

const fastest = 1000 // km/h

// Position is one report: coordinates, a line kilometre, or both.
type Position struct {
	Lat       *float64 `json:"lat,omitempty" doc:"Degrees north, WGS 84"`
	Lon       *float64 `json:"lon,omitempty" doc:"Degrees east"`
	Line      string   `json:"line,omitempty"`
	Km        *float64 `json:"km,omitempty"`
	Speed     *float64 `json:"speed_kmh,omitempty"`
	Heading   *float64 `json:"heading,omitempty" doc:"Degrees clockwise from north"`
	Direction string   `json:"direction,omitempty" enum:"up,down" doc:"Up is towards higher kilometres"`

	Time time.Time `json:"time,omitzero" required:"false" doc:"When it was measured; now, if left out. A position from the configuration has none, and never grows stale"`
}

// Check returns what is wrong with a report.
func (p Position) Check() error {
	within := func(value *float64, low, high float64) bool { return value == nil || low <= *value && *value <= high }
	switch {
	case (p.Lat == nil) != (p.Lon == nil):
		return errors.New("lat and lon go together")
	case (p.Line == "") != (p.Km == nil):
		return errors.New("line and km go together")
	case p.Lat == nil && p.Km == nil:
		return errors.New("a position needs lat and lon, or line and km")
	case !within(p.Lat, -90, 90) || !within(p.Lon, -180, 180):
		return errors.New("lat is from -90 to 90, and lon from -180 to 180")
	case !within(p.Km, -1e5, 1e5):
		return errors.New("km is from -100000 to 100000")
	case !within(p.Speed, 0, fastest):
		return fmt.Errorf("a speed is from 0 to %d km/h", fastest)
	case !within(p.Heading, 0, 360):
		return errors.New("a heading is from 0 to 360 degrees")
	}
	return nil
}

func (p Position) point() orb.Point { return orb.Point{*p.Lon, *p.Lat} }

func (p *Position) setPoint(point orb.Point) { p.Lat, p.Lon = new(point.Lat()), new(point.Lon()) }

// Fix is the last position of somebody, placed on the map.
type Fix struct {
	Position
	Source   string   `json:"source" enum:"configuration,api,sip,gsm-r"`
	Section  string   `json:"section,omitempty" doc:"The one whose controllers are responsible"`
	Previous string   `json:"previous_section,omitempty"`
	Areas    []string `json:"areas,omitempty" doc:"All sections and emergency areas that it counts as being in"`
	Stale    bool     `json:"stale"`
}

// String says in a few words where it is, for a phone's display.
func (f Fix) String() string {
	var words []string
	if f.Section != "" {
		words = append(words, f.Section)
	}
	if f.Km != nil {
		words = append(words, fmt.Sprintf("km %.1f", *f.Km))
	} else if f.Lat != nil {
		words = append(words, fmt.Sprintf("%.4f %.4f", *f.Lat, *f.Lon))
	}
	if f.Stale {
		words = append(words, "(stale)")
	}
	return strings.Join(words, " ")
}

// angleBetween returns from 0 to 180 degrees.
func angleBetween(a, b float64) float64 { return math.Abs(math.Remainder(a-b, 360)) }
