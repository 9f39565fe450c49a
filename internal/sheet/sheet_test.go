package sheet

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestNoCellCanBecomeAFormulaWhateverTheSeparator(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom([]rune("=+-@,;\t\r\n\" a")), 0, 8, -1).Draw(t, "text")
		var out bytes.Buffer
		if err := Write(&out, []map[string]any{{"name": text, "list": []string{text, text}, "x" + text: true}}); err != nil {
			t.Fatal(err)
		}
		for _, separator := range ",;\t" {
			reader := csv.NewReader(bytes.NewReader(out.Bytes()))
			reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = separator, true, -1
			rows, _ := reader.ReadAll()
			for _, cell := range slices.Concat(rows...) {
				if strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
					t.Fatalf("%q has the cell %q", out.String(), cell)
				}
			}
		}
	})
}

func TestNestedFieldsBecomeColumnsAndNumbersStayNumbers(t *testing.T) {
	var out bytes.Buffer
	_ = Write(&out, []map[string]any{{"id": "=a", "location": map[string]any{"lon": -8.5}}, {"id": "b", "reach": []string{"sip", "trunk"}}})
	if want := "\ufeffid,location.lon,reach\r\n'=a,-8.5,\r\nb,,\"sip, trunk\"\r\n"; out.String() != want {
		t.Errorf("got %q", out.String())
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte("Title\n\nid;x\n\"a\"\"\";1\n;;\nid;x\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		table, err := Read(text, func(cells []string) bool { return slices.Contains(cells, "id") })
		for i := 0; err == nil && i < len(table.Rows); i++ {
			if row := table.Rows[i]; len(row.Cells) != len(table.Header.Cells) || row.Line <= table.Header.Line {
				t.Errorf("%+v under %+v", row, table.Header)
			}
		}
	})
}
