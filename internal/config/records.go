package config

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/paulmach/orb"

	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/internal/sheet"
)

// record is a row of a CSV file, or a feature of a GeoJSON file.
type record struct {
	origin
	cells     []string // in the order of the known columns
	separator rune
	shape     orb.MultiPolygon
}

// readRecords takes GeoJSON under any name.
func (l locator) readRecords(name, codePage string, columns []column) (records []*record) {
	data, err := l.readFile(name, maxImportSize)
	text, guessed := toUTF8(data, codePage)
	switch start := bytes.TrimSpace(text); {
	case err != nil:
	case len(start) == 0:
		err = errors.New("the file is empty")
	case bytes.IndexByte(text, 0) >= 0 || start[0] == '<':
		err = errors.New("this is neither CSV nor GeoJSON; in a spreadsheet, save it as CSV UTF-8, and in a GIS as GeoJSON")
	case start[0] == '{' || start[0] == '[' || strings.HasSuffix(strings.ToLower(name), "json"):
		records, err = l.readFeatures(name, text, columns)
	default:
		records, err = l.readRows(name, text, columns)
	}
	if bad, is := errors.AsType[*sheet.Error](err); is {
		l.decoder.reportAt(origin{file: name, line: bad.Line}, bad.Cause)
	} else if err != nil {
		l.fail("%s: %v", name, err)
	}
	l.decoder.incomplete = l.decoder.incomplete || err != nil
	for _, r := range records {
		if at := slices.IndexFunc(r.cells, dependsOnCodePage); guessed && at >= 0 {
			l.decoder.reportAt(r.origin, columns[at].names[0]+": this is not UTF-8 text; save the file as UTF-8, or name its code page in import.code_page")
			l.decoder.incomplete = true
			return nil
		}
	}
	return records
}

func dependsOnCodePage(cell string) bool {
	return strings.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII && r != '\u00a0' })
}

func headingOf(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "_")
}

// matchColumns returns where each known column is among the headings, or -1. Others are noted, unless they look like a slip.
func (l locator) matchColumns(file string, headings []string, columns []column) (places []int, err error) {
	places = slices.Repeat([]int{-1}, len(columns))
	var unknown, absent []string
	for i, heading := range headings {
		switch at := slices.IndexFunc(columns, func(c column) bool { return slices.Contains(c.names, headingOf(heading)) }); {
		case at >= 0 && places[at] >= 0:
			return nil, fmt.Errorf("%.64q and %.64q are the same column; keep one", headings[places[at]], heading)
		case at >= 0:
			places[at] = i
		case heading != "":
			unknown = append(unknown, heading)
		}
	}
	for i, c := range columns {
		if places[i] < 0 {
			absent = append(absent, c.names...)
		}
	}
	for _, heading := range unknown {
		if meant := likelyMeant(headingOf(heading), absent); meant != "" {
			return nil, fmt.Errorf("unknown column %.64q; did you mean %s? If not, give it a name less like that", heading, meant)
		}
	}
	if len(unknown) > 0 {
		l.decoder.note("%s: these columns are not used: %.64q", file, unknown)
	}
	return places, nil
}

func pick(cells []string, places []int) []string {
	picked := make([]string, len(places))
	for i, at := range places {
		if at >= 0 {
			picked[i] = cells[at]
		}
	}
	return picked
}

func (l locator) readRows(file string, text []byte, columns []column) (records []*record, err error) {
	table, err := sheet.Read(text, func(cells []string) bool {
		return len(cells) > 1 && slices.ContainsFunc(cells, func(cell string) bool { return slices.Contains(columns[0].names, headingOf(cell)) })
	})
	if errors.Is(err, sheet.ErrNoHeader) {
		return nil, fmt.Errorf("none of its first rows names the columns; want a row with %s, %s and so on", columns[0].names[0], columns[1].names[0])
	} else if err != nil {
		return nil, err
	}
	places, err := l.matchColumns(file, table.Header.Cells, columns)
	if err != nil {
		return nil, &sheet.Error{Line: table.Header.Line, Cause: err.Error()}
	}
	for _, row := range table.Rows {
		records = append(records, &record{origin: origin{file: file, line: row.Line}, cells: pick(row.Cells, places), separator: table.Separator})
	}
	return records, nil
}

// readFeatures makes one record of the features that have the same properties, as a GIS saves an area in several parts.
func (l locator) readFeatures(file string, text []byte, columns []column) (records []*record, err error) {
	const mostProperties = 256
	drawing, err := place.ReadDrawing(text)
	if err != nil {
		return nil, err
	}
	keys := make(map[string]string)
	for _, f := range drawing.Features {
		maps.Copy(keys, f.Properties)
	}
	if len(keys) > mostProperties {
		return nil, fmt.Errorf("it has more than %d properties", mostProperties)
	}
	headings := slices.Sorted(maps.Keys(keys))
	places, err := l.matchColumns(file, headings, columns)
	if err != nil {
		return nil, err
	} else if places[0] < 0 {
		return nil, fmt.Errorf("its features need the property %q, and have only %.64q", columns[0].names[0], headings)
	}
	alike := make(map[string]*record)
	for i, f := range drawing.Features {
		cells := make([]string, len(headings))
		for j, key := range headings {
			cells[j] = f.Properties[key]
		}
		r := &record{origin: origin{file: file, line: i + 1, feature: true}, cells: pick(cells, places)}
		key := strings.Join(r.cells, "\x00")
		if r.shape, err = f.Shape(); err != nil {
			return nil, fmt.Errorf("feature %d: %w", i+1, err)
		} else if first := alike[key]; first != nil {
			first.shape = append(first.shape, r.shape...)
		} else {
			records, alike[key] = append(records, r), r
		}
	}
	return records, nil
}
