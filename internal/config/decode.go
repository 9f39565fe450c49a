package config

import (
	"cmp"
	"encoding"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/goccy/go-yaml/ast"

	"github.com/railbridge/railbridge/internal/place"
)

// maxValues bounds what aliases can multiply a small file into.
const maxValues = 2_000_000

// A settings type may fill in its defaults, and check what its tags cannot say.
type (
	defaulter interface{ setDefaults() }
	checker   interface{ check(at locator) }
)

// decoder fills settings from the YAML tree. The library's decoder stops at the
// first problem and speaks of Go types; this one reports them all, in the file's terms.
type decoder struct {
	file     string
	reading  origin            // the record of an import, while it is decoded
	origins  map[string]origin // by path
	anchors  map[string]ast.Node
	drawings map[string]*place.Drawing // by file; nil for a bad one
	values   int
	problems []problem
	notes    []string

	// incomplete means that definitions were lost, so that a reference to one is no problem of its own.
	incomplete bool
}

func newDecoder(file string) *decoder {
	return &decoder{file: file, origins: make(map[string]origin), anchors: make(map[string]ast.Node), drawings: make(map[string]*place.Drawing)}
}

func (d *decoder) found(at locator, node ast.Node) {
	d.origins[at.path] = cmp.Or(d.reading, origin{line: lineOf(node)})
}

func setDefaults(target reflect.Value) {
	if d, ok := reflect.TypeAssert[defaulter](target.Addr()); ok {
		d.setDefaults()
	}
	if target.Kind() == reflect.Struct {
		for i, key := range keysOf(target) {
			if key != "" {
				setDefaults(target.Field(i))
			}
		}
	}
}

func (d *decoder) decode(target reflect.Value, node ast.Node, tag reflect.StructTag, at locator) {
	if d.values++; d.values > maxValues {
		if d.values == maxValues+1 {
			at.fail("the file expands to more than %d values", maxValues)
			d.incomplete = true
		}
		return
	}
	if node = d.resolve(node, at); node == nil {
		return
	}
	problems := len(d.problems)
	_, isText := reflect.TypeAssert[encoding.TextUnmarshaler](target.Addr())
	switch kind := target.Kind(); {
	case tag.Get("form") == "secret":
		decodeSecret(target, node, at)
	case isText:
		decodeScalar(target, node, tag, at)
	case kind == reflect.Pointer:
		target.Set(reflect.New(target.Type().Elem()))
		setDefaults(target.Elem())
		d.decode(target.Elem(), node, tag, at)
	case kind == reflect.Struct, kind == reflect.Map:
		d.decodeMapping(target, node, at)
	case kind == reflect.Slice:
		d.decodeList(target, node, tag, at)
	default:
		decodeScalar(target, node, tag, at)
	}
	// Checks on half-read settings would only repeat the problem in other words.
	if c, ok := reflect.TypeAssert[checker](target.Addr()); ok && len(d.problems) == problems {
		c.check(at)
	}
}

// resolve follows anchors and aliases, and returns nil after reporting a bad one.
func (d *decoder) resolve(node ast.Node, at locator) ast.Node {
	switch n := node.(type) {
	case *ast.AnchorNode:
		value := d.resolve(n.Value, at)
		d.anchors[n.Name.GetToken().Value] = value
		return value
	case *ast.AliasNode:
		value := d.anchors[n.Value.GetToken().Value]
		if value == nil {
			at.fail("a value that starts with * must name an earlier anchor, or stand in quotes")
		}
		return value
	case *ast.TagNode:
		return d.resolve(n.Value, at)
	}
	return node
}

// decodeList also takes a single value for a list of one.
func (d *decoder) decodeList(target reflect.Value, node ast.Node, tag reflect.StructTag, at locator) {
	items := []ast.Node{node}
	if list, ok := node.(*ast.SequenceNode); ok {
		items = list.Values
	} else if node.Type() == ast.NullType {
		at.fail("has no value; write [] for an empty list")
		return
	}
	target.Set(reflect.MakeSlice(target.Type(), len(items), len(items)))
	for i, item := range items {
		d.found(at.index(i), item)
		setDefaults(target.Index(i))
		d.decode(target.Index(i), item, tag, at.index(i))
	}
}

// decodeMapping fills a struct, or a map whose defaults name all of its keys.
func (d *decoder) decodeMapping(target reflect.Value, node ast.Node, at locator) {
	known := keysOf(target)
	mapping, ok := node.(*ast.MappingNode)
	if !ok {
		at.fail("want keys and values, from: %s", strings.Join(known, ", "))
		return
	}
	var meant []string
	for _, entry := range mapping.Values {
		name := entry.Key.GetToken().Value
		here := at.key(name)
		d.found(here, entry.Key)
		switch i := slices.Index(known, name); {
		case i < 0:
			meant = append(meant, refuseKey(name, known, at))
		case target.Kind() == reflect.Struct:
			d.decode(target.Field(i), entry.Value, target.Type().Field(i).Tag, here)
		default:
			value := reflect.New(target.Type().Elem()).Elem()
			d.decode(value, entry.Value, "", here)
			target.SetMapIndex(reflect.ValueOf(name).Convert(target.Type().Key()), value)
		}
	}
	for i, name := range known {
		if target.Kind() == reflect.Struct && target.Type().Field(i).Tag.Get("required") != "" && !at.key(name).inFile() && !slices.Contains(meant, name) {
			at.key(name).fail("is missing")
		}
	}
}

func refuseKey(name string, known []string, in locator) (meant string) {
	if meant = likelyMeant(name, known); meant == "" {
		in.key(name).fail("unknown key; the keys here are %s", strings.Join(known, ", "))
	} else {
		in.key(name).fail("unknown key; did you mean %s?", meant)
	}
	defines := []string{"users", "functions", "lines", "trunks", "import", "id", "role", "name", "number"}
	in.decoder.incomplete = in.decoder.incomplete || slices.Contains(defines, meant) || strings.HasPrefix(in.path, "import")
	return meant
}

// structKeys spares a large import most of its reflection.
var structKeys sync.Map

func keysOf(target reflect.Value) (keys []string) {
	if known, seen := structKeys.Load(target.Type()); seen {
		keys, _ = known.([]string)
		return keys
	} else if target.Kind() == reflect.Struct {
		for field := range target.Type().Fields() {
			if field.IsExported() { // those come first
				keys = append(keys, field.Tag.Get("yaml"))
			}
		}
		structKeys.Store(target.Type(), keys)
		return keys
	}
	for _, key := range target.MapKeys() {
		keys = append(keys, key.String())
	}
	slices.Sort(keys)
	return keys
}

func lineOf(node ast.Node) int {
	if node == nil || node.GetToken() == nil {
		return 1
	}
	return node.GetToken().Position.Line
}
