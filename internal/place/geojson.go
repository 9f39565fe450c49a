package place

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geojson"
)

const maxNesting = 32

// Drawing is the features of a GeoJSON file.
type Drawing struct {
	Features []Feature
	byName   map[string][]orb.Geometry
}

// Feature has its properties as text, under keys in small letters.
type Feature struct {
	Properties map[string]string
	Parts      []orb.Geometry
}

// ReadDrawing takes a feature collection, a feature or a bare geometry.
func ReadDrawing(data []byte) (*Drawing, error) {
	features, err := readFeatures(data)
	if bad, is := errors.AsType[*json.SyntaxError](err); is {
		err = fmt.Errorf("line %d: %w", 1+bytes.Count(data[:min(bad.Offset, int64(len(data)))], []byte("\n")), err)
	} else if bad, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		err = fmt.Errorf("it has a JSON %s where that does not belong; coordinates are lists of numbers, without quotes", bad.Value)
	}
	if err != nil {
		return nil, fmt.Errorf("this is not GeoJSON: %w", err)
	}
	d := &Drawing{byName: make(map[string][]orb.Geometry)}
	for _, f := range slices.DeleteFunc(features, func(f *geojson.Feature) bool { return f == nil }) {
		feature := Feature{Properties: make(map[string]string), Parts: partsOf(f.Geometry)}
		for key, value := range f.Properties {
			feature.Properties[strings.ToLower(strings.TrimSpace(key))] = textOf(value)
		}
		name := strings.ToLower(feature.Properties["name"])
		d.Features, d.byName[name] = append(d.Features, feature), append(d.byName[name], feature.Parts...)
	}
	if len(d.Features) == 0 {
		return nil, errors.New("it has no features")
	}
	return d, nil
}

func readFeatures(data []byte) (features []*geojson.Feature, err error) {
	defer func() {
		if recover() != nil { // the library trusts that no member of a collection is null
			err = errors.New("a feature or geometry is null")
		}
	}()
	if isTooDeep(data) {
		return nil, fmt.Errorf("brackets are nested more than %d deep", maxNesting)
	}
	var head struct{ Type any }
	if err := json.Unmarshal(data, &head); errors.As(err, new(*json.SyntaxError)) {
		return nil, err
	}
	switch head.Type {
	case "FeatureCollection":
		var collection geojson.FeatureCollection
		err = json.Unmarshal(data, &collection)
		return collection.Features, err
	case "Feature":
		feature := new(geojson.Feature)
		return []*geojson.Feature{feature}, json.Unmarshal(data, feature)
	case "Polygon", "MultiPolygon", "LineString", "MultiLineString", "GeometryCollection":
		var geometry geojson.Geometry
		if err := json.Unmarshal(data, &geometry); err != nil {
			return nil, err
		}
		return []*geojson.Feature{geojson.NewFeature(geometry.Geometry())}, nil
	}
	return nil, errors.New(`want an object whose "type" is "FeatureCollection", "Feature", or that of a polygon or a line`)
}

// isTooDeep comes first, because the library reads nested collections once for each level.
func isTooDeep(data []byte) bool {
	depth, quoted := 0, false
	for i := 0; i < len(data) && depth <= maxNesting; i++ {
		switch c := data[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
	}
	return depth > maxNesting
}

// partsOf returns polygons and line strings.
func partsOf(geometry orb.Geometry) (parts []orb.Geometry) {
	switch g := geometry.(type) {
	case orb.Polygon, orb.LineString:
		parts = append(parts, g)
	case orb.MultiPolygon:
		for _, part := range g {
			parts = append(parts, part)
		}
	case orb.MultiLineString:
		for _, part := range g {
			parts = append(parts, part)
		}
	case orb.Collection:
		for _, part := range g {
			parts = append(parts, partsOf(part)...)
		}
	}
	return parts
}

func textOf(property any) string {
	switch value := property.(type) {
	case nil:
		return ""
	case float64:
		return strconv.FormatFloat(value, 'f', -1, 64)
	case []any:
		texts := make([]string, len(value))
		for i, item := range value {
			texts[i] = textOf(item)
		}
		return strings.Join(texts, ";")
	}
	return strings.TrimSpace(fmt.Sprint(property))
}

// named returns the parts of the features with a name, or of the only feature.
func (d *Drawing) named(name string) []orb.Geometry {
	if len(d.Features) == 1 {
		return d.Features[0].Parts
	}
	return d.byName[strings.ToLower(name)]
}

// Shape returns the polygons of a name.
func (d *Drawing) Shape(name string) (orb.MultiPolygon, error) {
	shape, err := Feature{Parts: d.named(name)}.Shape()
	if shape == nil && err == nil {
		err = fmt.Errorf("it has no polygon whose property \"name\" is %q", name)
	}
	return shape, err
}

// Shape returns its polygons, if it has any.
func (f Feature) Shape() (shape orb.MultiPolygon, err error) {
	for _, part := range f.Parts {
		polygon, isOne := part.(orb.Polygon)
		if !isOne {
			continue
		} else if len(polygon) == 0 {
			return nil, errors.New("a polygon is empty")
		}
		for i := range polygon {
			if polygon[i], err = Ring(polygon[i]); err != nil {
				return nil, err
			}
		}
		shape = append(shape, polygon)
	}
	return shape, nil
}

// Track returns the line strings of a name as one.
func (d *Drawing) Track(name string) (track orb.LineString, err error) {
	for _, part := range d.named(name) {
		if piece, isOne := part.(orb.LineString); isOne && len(piece) > 0 {
			if len(track) > 0 && track[len(track)-1] != piece[0] {
				return nil, fmt.Errorf("the line %q is in pieces, and one does not begin where the last ends; merge them", name)
			}
			track = append(track, piece...)
		}
	}
	if track == nil {
		return nil, fmt.Errorf("it has no line string whose property \"name\" is %q", name)
	}
	return track, CheckPoints(track, 2)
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
