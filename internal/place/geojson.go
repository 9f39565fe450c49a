package place

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"
)

// Drawing is the features of a GeoJSON file.
type Drawing []*geojson.Feature

// ReadDrawing takes a feature collection, a feature or a bare geometry.
func ReadDrawing(data []byte) (drawing Drawing, err error) {
	defer func() {
		if recover() != nil { // the library trusts that no member of a collection is null
			drawing, err = nil, errors.New("this is not GeoJSON: a feature or geometry is null")
		}
	}()
	var head struct{ Type string }
	if err := json.Unmarshal(data, &head); err != nil {
		return nil, fmt.Errorf("this is not GeoJSON: %w", err)
	}
	switch head.Type {
	case "FeatureCollection":
		var collection geojson.FeatureCollection
		err = json.Unmarshal(data, &collection)
		drawing = collection.Features
	case "Feature":
		drawing = Drawing{new(geojson.Feature)}
		err = json.Unmarshal(data, drawing[0])
	default:
		var geometry geojson.Geometry
		if err = json.Unmarshal(data, &geometry); err == nil {
			drawing = Drawing{geojson.NewFeature(geometry.Geometry())}
		}
	}
	if err != nil {
		return nil, fmt.Errorf("this is not GeoJSON: %w", err)
	}
	return slices.DeleteFunc(drawing, func(f *geojson.Feature) bool { return f == nil || f.Geometry == nil }), nil
}

// named returns the geometries of the features with a name, or of the only feature.
func (d Drawing) named(name string) (found []orb.Geometry) {
	for _, feature := range d {
		matches := len(d) == 1
		for key, value := range feature.Properties {
			matches = matches || strings.EqualFold(key, "name") && strings.EqualFold(strings.TrimSpace(fmt.Sprint(value)), name)
		}
		if matches {
			found = append(found, feature.Geometry)
		}
	}
	return found
}

// Shape returns the polygons of a name.
func (d Drawing) Shape(name string) (shape orb.MultiPolygon, err error) {
	for _, geometry := range d.named(name) {
		switch g := geometry.(type) {
		case orb.Polygon:
			shape = append(shape, g)
		case orb.MultiPolygon:
			shape = append(shape, g...)
		}
	}
	if len(shape) == 0 {
		return nil, fmt.Errorf("it has no polygon whose property \"name\" is %q", name)
	}
	for _, polygon := range shape {
		if len(polygon) == 0 {
			return nil, errors.New("a polygon is empty")
		}
		for i := range polygon {
			if polygon[i], err = Ring(polygon[i]); err != nil {
				return nil, err
			}
		}
	}
	return shape, nil
}

// Track returns the line string of a name.
func (d Drawing) Track(name string) (orb.LineString, error) {
	for _, geometry := range d.named(name) {
		if parts, ok := geometry.(orb.MultiLineString); ok && len(parts) == 1 {
			geometry = parts[0]
		}
		if track, ok := geometry.(orb.LineString); ok {
			return track, CheckPoints(track, 2)
		}
	}
	return nil, fmt.Errorf("it has no line string whose property \"name\" is %q", name)
}

// Ring checks the corners of a polygon, and closes it.
func Ring(corners []orb.Point) (orb.Ring, error) {
	if len(corners) > 0 && corners[0] == corners[len(corners)-1] {
		corners = corners[:len(corners)-1]
	}
	if err := CheckPoints(corners, 3); err != nil {
		return nil, err
	}
	return append(slices.Clone(corners), corners[0]), nil
}

// CheckPoints requires enough points, all of them in degrees.
func CheckPoints(points []orb.Point, least int) error {
	if len(points) < least {
		return fmt.Errorf("it needs at least %d points", least)
	}
	for _, p := range points {
		if inRange := math.Abs(p.Lon()) <= 180 && math.Abs(p.Lat()) <= 90; !inRange {
			return fmt.Errorf("%v is not a longitude and a latitude in degrees; save it as WGS 84 (EPSG:4326)", [2]float64(p))
		}
	}
	return nil
}
