package e2e

import (
	"encoding"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
)

func TestTheDocsNameOnlyTestsThatExist(t *testing.T) {
	var source strings.Builder
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			source.Write(must(os.ReadFile(path)))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	named := regexp.MustCompile("`((?:Test|Benchmark|Fuzz)\\w+)`")
	for _, page := range must(filepath.Glob("../../docs/*.md")) {
		for line := range strings.Lines(string(must(os.ReadFile(page)))) {
			names := named.FindAllStringSubmatch(line, -1)
			if strings.HasPrefix(line, "| R-") && len(names) == 0 {
				t.Errorf("%s: no test holds %s", page, line)
			}
			for _, name := range names {
				if !strings.Contains(source.String(), "\nfunc "+name[1]+"(") {
					t.Errorf("%s names %s, which does not exist", page, name[1])
				}
			}
		}
	}
}

func TestTheReferenceHasEveryKey(t *testing.T) {
	reference := string(must(os.ReadFile("../../docs/configuration.md")))
	var walk func(path string, value reflect.Value)
	walk = func(path string, value reflect.Value) {
		kind := value.Type()
		for kind.Kind() == reflect.Pointer || kind.Kind() == reflect.Slice && !isText(kind) {
			kind = kind.Elem()
			value = reflect.Zero(kind)
		}
		switch {
		case kind.Kind() == reflect.Struct && !isText(kind):
			for field, value := range value.Fields() {
				if field.IsExported() {
					walk(path+"."+field.Tag.Get("yaml"), value)
				}
			}
		case kind.Kind() == reflect.Map:
			for key, value := range value.Seq2() {
				walk(path+"."+key.String(), value)
			}
		case !strings.Contains(reference, "`"+path[1:]+"`"):
			t.Errorf("%s is not in the reference", path[1:])
		}
	}
	walk("", reflect.ValueOf(*defaults))
}

func isText(kind reflect.Type) bool {
	return reflect.PointerTo(kind).Implements(reflect.TypeFor[encoding.TextUnmarshaler]())
}

func TestTheAPIGuideHasEveryRoute(t *testing.T) {
	guide := string(must(os.ReadFile("../../docs/api.md")))
	simulated(t, demo, func(r *rig) {
		for _, route := range r.routes() {
			require(r, route+" is in the guide", strings.Contains(guide, "`"+route+"`"), true)
		}
	})
}
