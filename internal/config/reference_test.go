package config

import (
	"encoding"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/parser"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/railbridge/railbridge/configs"
)

var update = flag.Bool("update", false, "renew configs/schema.json")

type object = map[string]any

// entry is what docs/configuration.md says of a key.
type entry struct{ fallback, meaning string }

func reference(t *testing.T) map[string]entry {
	t.Helper()
	page, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	entries, inKeys := make(map[string]entry), false
	for line := range strings.Lines(string(page)) {
		cells := strings.Split(line, "|")
		if inKeys = strings.HasPrefix(line, "| Key | Default |") || inKeys && len(cells) == 5; !inKeys || !strings.HasPrefix(line, "| `") {
			continue
		}
		keys, fallbacks := strings.Split(cells[1], ","), regexp.MustCompile("`[^`]*`|[^,` ][^,]*").FindAllString(cells[2], -1)
		for i, key := range keys {
			e := entry{strings.TrimSpace(cells[2]), regexp.MustCompile(`\[([^]]*)\]\([^)]*\)`).ReplaceAllString(strings.TrimSpace(cells[3]), "$1")}
			if len(fallbacks) == len(keys) {
				e.fallback = strings.TrimSpace(fallbacks[i])
			}
			entries[strings.Trim(key, " `")] = e
		}
	}
	return entries
}

func isText(kind reflect.Type) bool {
	return reflect.PointerTo(kind).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

// schemaOf shows visit each key that takes a value, with its default.
func schemaOf(value reflect.Value, tag reflect.StructTag, path string, visit func(string, reflect.Value, reflect.StructTag, object)) object {
	kind := value.Type()
	inner := kind
	for !isText(inner) && (inner.Kind() == reflect.Pointer || inner.Kind() == reflect.Slice) {
		inner = inner.Elem()
	}
	if isText(inner) || inner.Kind() != reflect.Struct && inner.Kind() != reflect.Map {
		s := valueSchema(kind, tag)
		visit(path, value, tag, s)
		return s
	}
	if kind != inner {
		item := reflect.New(kind.Elem()).Elem()
		if setDefaults(item); kind.Kind() == reflect.Slice {
			return oneOrMany(schemaOf(item, tag, path, visit))
		}
		return schemaOf(item, tag, path, visit)
	}
	properties, required := object{}, []string{}
	for i, key := range keysOf(value) {
		below := strings.TrimPrefix(path+"."+key, ".")
		if kind.Kind() == reflect.Map {
			properties[key] = schemaOf(value.MapIndex(reflect.ValueOf(key).Convert(kind.Key())), "", below, visit)
			continue
		}
		if properties[key] = schemaOf(value.Field(i), kind.Field(i).Tag, below, visit); kind.Field(i).Tag.Get("required") != "" {
			required = append(required, key)
		}
	}
	return object{"type": "object", "properties": properties, "required": required, "additionalProperties": false}
}

// oneOrMany holds the item's rules once: those for a mapping do not touch a list.
func oneOrMany(item object) object {
	return object{"if": object{"type": "array"}, "then": object{"items": item}, "else": item}
}

func valueSchema(kind reflect.Type, tag reflect.StructTag) object {
	text := []string{"string", "number"}
	switch {
	case tag.Get("form") == "secret":
		return object{"type": append(text, "object"), "properties": object{"file": object{"type": "string"}}, "required": []string{"file"}, "additionalProperties": false}
	case kind.Name() == "Selector":
		return object{"type": []string{"string", "object"}}
	case isText(kind):
		return object{"type": text}
	case kind.Kind() == reflect.Pointer:
		return valueSchema(kind.Elem(), tag)
	case kind.Kind() == reflect.Slice:
		return oneOrMany(valueSchema(kind.Elem(), tag))
	case kind.Kind() == reflect.Bool:
		return object{"enum": []any{true, false, "yes", "no", "on", "off"}}
	case kind == reflect.TypeFor[time.Duration]():
		return object{"type": "string", "pattern": `^([0-9.]+ *(ms|s|m|h) *)+$|^[0-9]+ *d$`}
	case tag.Get("oneof") != "":
		var choices []any
		_ = yaml.Unmarshal([]byte("["+strings.ReplaceAll(tag.Get("oneof"), " ", ", ")+"]"), &choices)
		return object{"enum": choices}
	case kind.Kind() == reflect.String:
		return object{"type": text}
	}
	s := object{"type": map[bool]string{true: "number", false: "integer"}[kind.Kind() == reflect.Float64]}
	for key, bound := range map[string]string{"minimum": tag.Get("min"), "maximum": tag.Get("max")} {
		if number, err := strconv.ParseFloat(bound, 64); err == nil {
			s[key] = number
		}
	}
	return s
}

func defaults() reflect.Value {
	value := reflect.ValueOf(new(Config)).Elem()
	setDefaults(value)
	return value
}

func TestTheReferenceHasTheKeysAndDefaultsOfTheCode(t *testing.T) {
	entries, compared := reference(t), 0
	literal := regexp.MustCompile("^(`[^`]*`|-?[0-9.]+)$")
	schemaOf(defaults(), "", "", func(path string, value reflect.Value, tag reflect.StructTag, _ object) {
		e, documented := entries[path]
		switch delete(entries, path); {
		case !documented:
			t.Errorf("%s is not in the reference", path)
		case tag.Get("required") != "" && e.fallback != "required" && e.fallback != "none" && e.fallback != "the fallback":
			t.Errorf("%s is required, and the reference says %q", path, e.fallback)
		case (e.fallback == "none" || e.fallback == "nobody") && !value.IsZero():
			t.Errorf("%s has the default %v", path, value)
		case literal.MatchString(e.fallback):
			text := strings.Trim(e.fallback, "`")
			if !strings.HasPrefix(text, "[") {
				text = strconv.Quote(text)
			}
			file, _ := parser.ParseBytes([]byte(text), 0)
			d, said := newDecoder("the reference"), reflect.New(value.Type()).Elem()
			if d.decode(said, file.Docs[0].Body, tag, locator{decoder: d}); !reflect.DeepEqual(said.Interface(), value.Interface()) {
				t.Errorf("%s has the default %v, and the reference says %s", path, value, e.fallback)
			}
			compared++
		}
	})
	if len(entries) > 0 || compared < 100 {
		t.Errorf("%d defaults were compared; the reference also has %v", compared, entries)
	}
}

func TestTheSchemaIsFreshAndTellsGoodFromBad(t *testing.T) {
	entries := reference(t)
	root := schemaOf(defaults(), "", "", func(path string, _ reflect.Value, _ reflect.StructTag, s object) {
		s["description"] = strings.TrimLeft(fmt.Sprintf("%s. Default: %s.", entries[path].meaning, entries[path].fallback), ". ")
	})
	root["$schema"], root["title"] = "http://json-schema.org/draft-07/schema#", "Railbridge configuration, version 1"
	fresh, _ := json.Marshal(root)
	if fresh = append(fresh, '\n'); *update {
		_ = os.WriteFile("../../configs/schema.json", fresh, 0o644)
	} else if string(fresh) != configs.Schema {
		t.Error("configs/schema.json is stale: run make generate")
	}

	compiler := jsonschema.NewCompiler()
	document, _ := jsonschema.UnmarshalJSON(strings.NewReader(string(fresh)))
	_ = compiler.AddResource("schema.json", document)
	schema := compiler.MustCompile("schema.json")
	for change, good := range map[[2]string]bool{
		{"", ""}: true, {"demo-admin", "{file: admin.txt}"}: true, {"[71000101]", "71000101"}: true,
		{"guests:", "gusts:"}: false, {"priority: 200", "priority: 300"}: false, {"mode: positive", "mode: loud"}: false, {"talk_time: 30s", "talk_time: 30"}: false, {"talkers: 2", ""}: false,
	} {
		text, _ := yaml.YAMLToJSON([]byte(strings.Replace(configs.Demo, change[0], change[1], 1)))
		instance, _ := jsonschema.UnmarshalJSON(strings.NewReader(string(text)))
		if err := schema.Validate(instance); good != (err == nil) {
			t.Errorf("the demo with %q for %q: %v", change[1], change[0], err)
		}
	}
}
