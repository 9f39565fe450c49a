package config

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
)

const maxFileSize = 16 << 20

// Load reads a configuration file. The error lists every problem, with file, line and cause.
func Load(path string) (*Config, error) {
	data, err := readAtMost(path, maxFileSize+1)
	if err != nil {
		return nil, err
	}
	return Parse(path, data)
}

// Parse is Load for a file that is in memory.
func Parse(name string, data []byte) (*Config, error) {
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("%s: the file is larger than %d MiB; move long lists to CSV or GeoJSON files, and name those under import", name, maxFileSize>>20)
	}
	d := newDecoder(name)
	config := new(Config)
	if root := d.parse(data); root != nil {
		setDefaults(reflect.ValueOf(config).Elem())
		d.decode(reflect.ValueOf(config).Elem(), root, "", locator{decoder: d})
		if root.Type() == ast.MappingType {
			config.complete(locator{decoder: d})
		}
	}
	if err := d.err(); err != nil {
		return nil, err
	}
	return config, nil
}

// parse returns the file's one document, or reports why it cannot.
func (d *decoder) parse(data []byte) ast.Node {
	text := normalize(data)
	for i, line := range bytes.Split(text, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			d.report(i+1, "this is not UTF-8 text: save the file as UTF-8")
			return nil
		}
	}
	tokens := lexer.Tokenize(string(text))
	if line, cause := checkShape(tokens); line > 0 {
		d.report(line, cause)
		return nil
	}
	file, err := parser.Parse(tokens, 0)
	if err != nil {
		// The library's own text quotes nearby lines, which may hold a password.
		line, cause := 1, "this is not valid YAML"
		if located, ok := errors.AsType[yaml.Error](err); ok && located.GetToken() != nil {
			line, cause = located.GetToken().Position.Line, cause+": "+located.GetMessage()
		}
		if before, _, found := bytes.Cut(text, []byte("\u00a0")); found {
			cause += fmt.Sprintf("; note that line %d has a no-break space, which YAML does not count as a space", 1+bytes.Count(before, []byte("\n")))
		}
		d.report(line, cause)
		return nil
	}
	documents := slices.DeleteFunc(file.Docs, func(doc *ast.DocumentNode) bool {
		return doc.Body == nil || doc.Body.Type() == ast.DirectiveType
	})
	switch len(documents) {
	case 0:
		d.report(1, "the file is empty")
	case 1:
		return documents[0].Body
	default:
		d.report(lineOf(documents[1].Body), "a second YAML document begins here; there must be only one")
	}
	return nil
}
