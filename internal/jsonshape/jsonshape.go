// Package jsonshape holds the JSON that the bridge stores, or sends to other nodes, to the record of earlier releases.
// It is for tests only.
package jsonshape

import (
	"cmp"
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update-shapes", false, "add what is new to the record of stored JSON")

// Check compares the JSON of each value, under its name, with testdata/released/json/RECORD.txt.
// No line may go. Each field needs a tag with its name, so that renaming it in Go cannot change the format.
func Check(t *testing.T, record string, values map[string]any) {
	t.Helper()
	w := walker{t: t}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		w.walk(name, reflect.TypeOf(values[name]))
	}
	_, source, _, _ := runtime.Caller(0)
	path := filepath.Join(filepath.Dir(source), "..", "..", "testdata", "released", "json", record+".txt")
	text, _ := os.ReadFile(path) // without it, every line is new
	recorded := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range recorded {
		if !slices.Contains(w.lines, line) {
			t.Errorf("this was stored by a release, and is gone or has changed: %s", line)
		}
	}
	added := slices.DeleteFunc(w.lines, func(line string) bool { return slices.Contains(recorded, line) })
	if len(added) > 0 && !*update {
		t.Errorf("if these are to be stored for good, run make generate:\n%s", strings.Join(added, "\n"))
	} else if len(added) > 0 {
		all := slices.Sorted(slices.Values(append(recorded, added...)))
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

type walker struct {
	t     *testing.T
	lines []string
}

func (w *walker) walk(path string, kind reflect.Type) {
	pointer := reflect.PointerTo(kind)
	writesItself := pointer.Implements(reflect.TypeFor[json.Marshaler]()) || pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]())
	switch {
	case kind.Kind() == reflect.Pointer:
		w.walk(path, kind.Elem())
	case writesItself:
		w.lines = append(w.lines, path+" "+kind.String())
	case kind.Kind() == reflect.Struct:
		w.walkFields(path, kind)
	case kind.Kind() == reflect.Slice && kind.Elem().Kind() == reflect.Uint8:
		w.lines = append(w.lines, path+" base64")
	case kind.Kind() == reflect.Slice || kind.Kind() == reflect.Array:
		w.walk(path+"[]", kind.Elem())
	case kind.Kind() == reflect.Map:
		w.walk(fmt.Sprintf("%s{%s}", path, kind.Key().Kind()), kind.Elem())
	default:
		w.lines = append(w.lines, path+" "+kind.Kind().String())
	}
}

func (w *walker) walkFields(path string, kind reflect.Type) {
	for field := range kind.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
		switch {
		case field.Anonymous && name == "":
			w.walk(path, field.Type)
		case !field.IsExported() || name == "-":
		default:
			if name == "" {
				w.t.Errorf("%s.%s is stored, and has no json tag with its name", kind.PkgPath()+"."+kind.Name(), field.Name)
			}
			w.walk(path+"."+cmp.Or(name, field.Name), field.Type)
		}
	}
}
