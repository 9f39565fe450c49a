// Package sheet reads CSV as spreadsheets save it, and writes CSV that is safe to open in one.
package sheet

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
)

const (
	mostTitleRows = 20
	mostColumns   = 256
	mostRows      = 500_000
)

// Table is a file's rows below its header, without the empty ones.
type Table struct {
	Header    Row
	Rows      []Row // each as long as the header
	Separator rune
}

// Row has its cells trimmed.
type Row struct {
	Line  int
	Cells []string
}

// Error is a fault at a line.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

// ErrNoHeader means that none of the first rows is one.
var ErrNoHeader = errors.New("no header")

// Read takes UTF-8 with LF line ends. The header is the first row that isHeader accepts, and tells which separator is in use.
func Read(text []byte, isHeader func(cells []string) bool) (*Table, error) {
	text = bytes.TrimRight(text, "\x1a")
	for offset, line := 0, 1; offset < len(text) && line <= mostTitleRows; line++ {
		first, _, _ := bytes.Cut(text[offset:], []byte("\n"))
		for _, separator := range ",;\t|" {
			if bytes.Count(first, []byte{byte(separator)}) >= mostColumns {
				return nil, &Error{line, fmt.Sprintf("it has more than %d columns", mostColumns)}
			}
			reader := newReader(text[offset:], separator)
			if cells, err := reader.Read(); err == nil && len(first) > 0 && isHeader(trim(cells)) {
				t := &Table{Header: Row{line, cells}, Separator: separator}
				return t, t.readRows(reader)
			}
		}
		offset += len(first) + 1
	}
	return nil, ErrNoHeader
}

func newReader(text []byte, separator rune) *csv.Reader {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	return reader
}

func (t *Table) readRows(reader *csv.Reader) error {
	above, width := t.Header.Line-1, len(t.Header.Cells)
	for {
		cells, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if bad, is := errors.AsType[*csv.ParseError](err); is {
			return &Error{above + bad.StartLine, "a quotation mark is out of place; a cell that holds one must stand in quotes, with that one doubled"}
		}
		line, _ := reader.FieldPos(0)
		for cells = trim(cells); len(cells) > 0 && cells[len(cells)-1] == ""; {
			cells = cells[:len(cells)-1]
		}
		row := Row{above + line, make([]string, width)}
		switch copy(row.Cells, cells); {
		case len(cells) > width:
			return &Error{row.Line, fmt.Sprintf("it has %d cells, and the header %d; a cell that holds %q must stand in quotes", len(cells), width, t.Separator)}
		case len(cells) == 0 || slices.Equal(row.Cells, t.Header.Cells):
		case len(t.Rows) == mostRows:
			return &Error{row.Line, fmt.Sprintf("it has more than %d rows", mostRows)}
		default:
			t.Rows = append(t.Rows, row)
		}
	}
}

func trim(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	}
	return cells
}
