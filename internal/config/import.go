package config

import (
	"reflect"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/railbridge/railbridge/internal/sheet"
)

// Import names files whose rows or features are added to the lists of the same name.
type Import struct {
	Users          []string `yaml:"users"`
	Functions      []string `yaml:"functions"`
	Sections       []string `yaml:"sections"`
	EmergencyAreas []string `yaml:"emergency_areas"`
	CodePage       string   `yaml:"code_page" oneof:"1250 1251 1252 1253 1254 1255 1256 1257 437 850 852 mac"`
}

// column is one of a file. It sets the key of its first name, unless put is set.
type column struct {
	names []string
	tidy  func(cell string, from *record) (string, error)
	list  bool
	put   func(item fields, value any)
}

// fields is an item as the YAML would have it. A value is text, a list or fields.
type fields map[string]any

func named(names string) []string { return strings.Fields(names) }

func digits(cell string, _ *record) (string, error)  { return sheet.Digits(cell) }
func truth(cell string, _ *record) (string, error)   { return sheet.Truth(cell), nil }
func degrees(cell string, _ *record) (string, error) { return sheet.Decimal(cell, false) }
func kilometres(cell string, from *record) (string, error) {
	return sheet.Decimal(cell, from.separator != ';')
}

func inPosition(key string) func(fields, any) {
	return func(item fields, value any) {
		inner, _ := item["position"].(fields)
		if inner == nil {
			inner = make(fields)
		}
		inner[key], item["position"] = value, inner
	}
}

func duties(role string) func(fields, any) {
	return func(item fields, value any) {
		all, _ := item["controllers"].([]any)
		desks, _ := value.([]any)
		for _, desk := range desks {
			all = append(all, fields{"desk": desk, "role": role})
		}
		item["controllers"] = all
	}
}

// The first column of each is the one that a file must have.
var (
	userColumns = []column{
		{names: named("id user user_id username user_name login"), tidy: digits},
		{names: named("password")},
		{names: named("password_hash")},
		{names: named("password_file"), put: func(item fields, name any) { item["password"] = fields{"file": name} }},
		{names: named("role")},
		{names: named("number functional_number"), tidy: digits},
		{names: named("priority floor_priority"), tidy: digits},
		{names: named("call_priority"), tidy: digits},
		{names: named("reach"), list: true},
		{names: named("trunk_number"), tidy: digits},
		{names: named("http_only"), tidy: truth},
		{names: named("lat latitude"), tidy: degrees, put: inPosition("lat")},
		{names: named("lon longitude"), tidy: degrees, put: inPosition("lon")},
		{names: named("line"), tidy: digits, put: inPosition("line")},
		{names: named("km"), tidy: kilometres, put: inPosition("km")},
	}
	functionColumns = []column{
		{names: named("number functional_number"), tidy: digits},
		{names: named("holders"), list: true},
		{names: named("take_over"), tidy: truth},
	}
	areaColumns = []column{
		{names: named("name"), tidy: digits},
		{names: named("controllers controller primary"), tidy: digits, list: true, put: duties("primary")},
		{names: named("secondary"), tidy: digits, list: true, put: duties("secondary")},
		{names: named("power"), tidy: digits, list: true, put: duties("power")},
		{names: named("line"), tidy: digits},
		{names: named("from_km"), tidy: kilometres},
		{names: named("to_km"), tidy: kilometres},
	}
)

func (c *Config) importFiles(at locator) {
	read := func(key string, files []string, columns []column) (records []*record) {
		for i, name := range files {
			records = append(records, at.key("import").key(key).index(i).readRecords(name, c.Import.CodePage, columns)...)
		}
		return records
	}
	importInto(&c.Users, at.key("users"), read("users", c.Import.Users, userColumns), userColumns)
	importInto(&c.Functions, at.key("functions"), read("functions", c.Import.Functions, functionColumns), functionColumns)
	importInto(&c.Sections, at.key("sections"), read("sections", c.Import.Sections, areaColumns), areaColumns)
	importInto(&c.EmergencyAreas, at.key("emergency_areas"), read("emergency_areas", c.Import.EmergencyAreas, areaColumns), areaColumns)
}

// importInto sends each record through the decoder of the YAML, so that both have the same defaults and rules.
func importInto[T any](list *[]T, at locator, records []*record, columns []column) {
	d, lasting := at.decoder, at.decoder.origins
	d.origins = make(map[string]origin) // a record's values all have its own
	*list = slices.Grow(*list, len(records))
	for _, r := range records {
		if len(d.problems) > maxProblems {
			d.incomplete = true
			break
		}
		here := at.index(len(*list))
		clear(d.origins)
		d.reading, d.origins[here.path], lasting[here.path], d.values = r.origin, r.origin, r.origin, 0
		*list = append(*list, *new(T))
		item := &(*list)[len(*list)-1]
		setDefaults(reflect.ValueOf(item).Elem())
		if area, isOne := any(item).(*Area); isOne {
			area.shape = r.shape
		}
		if values, ok := r.fields(columns, here); ok {
			d.decode(reflect.ValueOf(item).Elem(), nodeOf(values), "", here)
		} else {
			d.incomplete = true
		}
	}
	d.reading, d.origins = origin{}, lasting
}

func (r *record) fields(columns []column, at locator) (item fields, ok bool) {
	item, ok = make(fields), true
	for i, c := range columns {
		if r.cells[i] == "" {
			continue
		}
		cells := r.cells[i : i+1]
		if c.list {
			cells = sheet.List(r.cells[i])
		}
		values := make([]any, len(cells))
		for j, cell := range cells {
			var err error
			if values[j] = cell; c.tidy != nil {
				values[j], err = c.tidy(cell, r)
			}
			if err != nil {
				at.key(c.names[0]).fail("bad value %.80q: %v", cell, err)
				ok = false
			}
		}
		var value any = values
		if !c.list {
			value = values[0]
		}
		if c.put != nil {
			c.put(item, value)
		} else {
			item[c.names[0]] = value
		}
	}
	return item, ok
}

func nodeOf(value any) ast.Node {
	mark := &token.Token{Position: &token.Position{Line: 1}}
	switch v := value.(type) {
	case fields:
		mapping := ast.Mapping(mark, true)
		for key, value := range v {
			mapping.Values = append(mapping.Values, ast.MappingValue(mark, ast.String(&token.Token{Value: key, Position: mark.Position}), nodeOf(value)))
		}
		return mapping
	case []any:
		list := ast.Sequence(mark, true)
		for _, item := range v {
			list.Values = append(list.Values, nodeOf(item))
		}
		return list
	default:
		mark.Value, _ = value.(string)
		return ast.String(mark)
	}
}
