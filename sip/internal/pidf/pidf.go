// Package pidf reads a position from a presence document (PIDF-LO): a point or
// a circle (RFC 5491), with speed and heading (RFC 5962).
package pidf

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Location is the first position in a document.
type Location struct {
	Latitude, Longitude float64
	Speed, Heading      *float64  // m/s, and degrees from north
	Time                time.Time // zero if it names none
}

// Read goes by the elements' local names, since senders differ in where they put the location.
func Read(document []byte) (*Location, error) {
	texts, err := firstTexts(document, "pos", "speed", "heading", "timestamp")
	if err != nil {
		return nil, errors.New("the PIDF-LO is not well-formed XML in UTF-8")
	}
	point := numbers(texts["pos"])
	if len(point) < 2 || math.Abs(point[0]) > 90 || math.Abs(point[1]) > 180 {
		return nil, errors.New("the PIDF-LO has no point or circle with a latitude and a longitude")
	}
	l := &Location{Latitude: point[0], Longitude: point[1]}
	if speed := numbers(texts["speed"]); len(speed) > 0 {
		l.Speed = &speed[0]
	}
	if heading := numbers(texts["heading"]); len(heading) > 0 {
		l.Heading = new(math.Mod(math.Mod(heading[0], 360)+360, 360))
	}
	if stamp := texts["timestamp"]; stamp != "" {
		if l.Time, err = time.Parse(time.RFC3339, stamp); err != nil {
			return nil, errors.New("the PIDF-LO's timestamp is not a date and time with its zone")
		}
	}
	return l, nil
}

func firstTexts(document []byte, names ...string) (map[string]string, error) {
	texts, decoder := make(map[string]string), xml.NewDecoder(bytes.NewReader(bytes.TrimSpace(document)))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return texts, nil
		}
		if start, ok := token.(xml.StartElement); ok && slices.Contains(names, start.Name.Local) && texts[start.Name.Local] == "" {
			var text string
			err = decoder.DecodeElement(&text, &start)
			texts[start.Name.Local] = strings.TrimSpace(text)
		}
		if err != nil {
			return nil, err
		}
	}
}

// numbers returns none unless all are finite.
func numbers(text string) (values []float64) {
	for field := range strings.FieldsSeq(text) {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil
		}
		values = append(values, value)
	}
	return values
}
