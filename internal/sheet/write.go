package sheet

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// formula also matches within a cell, because a spreadsheet that expects another separator splits it there.
var formula = regexp.MustCompile(`((?:^|[,;\t\r\n])[\s\p{Z}"]*)([=+\-@＝＋－＠])`)

// Write makes a table of a value's JSON: a row for each item of a list, and a column, such as location.lat, for each field.
// An apostrophe goes before any text that could be taken for a formula.
func Write(w io.Writer, value any) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	var tree any
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&tree); err != nil {
		return err
	}
	items, isList := tree.([]any)
	if !isList {
		items = []any{tree}
	}
	rows, columns := make([]map[string]string, len(items)), make(map[string]string)
	for i, item := range items {
		rows[i] = make(map[string]string)
		flatten(rows[i], "", item)
		maps.Copy(columns, rows[i])
	}
	header := slices.Sorted(maps.Keys(columns))
	for _, name := range header {
		columns[name] = cellOf(name)
	}
	if _, err := io.WriteString(w, "\ufeff"); err != nil { // or Excel would not take it for UTF-8
		return err
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	for _, row := range slices.Insert(rows, 0, columns) {
		cells := make([]string, len(header))
		for i, name := range header {
			cells[i] = row[name]
		}
		_ = out.Write(cells) // Error has it
	}
	out.Flush()
	return out.Error()
}

func flatten(row map[string]string, path string, value any) {
	fields, isObject := value.(map[string]any)
	if !isObject {
		row[strings.TrimPrefix(path, ".")] = cellOf(value)
	}
	for name, field := range fields {
		flatten(row, path+"."+name, field)
	}
}

func cellOf(value any) string {
	if number, is := value.(json.Number); is {
		return number.String()
	}
	return formula.ReplaceAllString(textOf(value), "$1'$2")
}

func textOf(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return v
	case []any:
		texts := make([]string, len(v))
		for i, item := range v {
			texts[i] = textOf(item)
		}
		return strings.Join(texts, ", ")
	}
	data, _ := json.Marshal(value) // it came from JSON
	return string(data)
}
