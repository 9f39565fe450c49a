package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"go/constant"
	"go/importer"
	gotoken "go/token"
	"go/types"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/store"
)

const released = "../../testdata/released/"

var update = flag.Bool("update", false, "add what is new to the record of the released interface")

func TestAllThatWasReleasedIsStillThere(t *testing.T) {
	t.Parallel()
	var schema any
	_ = json.Unmarshal([]byte(configs.Schema), &schema)
	now := slices.Concat(commandLine(t), exportedAPI(t), eventKinds(t), fieldsOf("key ", schema))
	simulated(t, demo, func(r *rig) { now = append(now, r.httpInterface()...) })

	recorded := strings.Split(strings.TrimSpace(string(must(os.ReadFile(released+"interface.txt")))), "\n")
	for _, line := range recorded {
		if !slices.Contains(now, line) {
			t.Errorf("this was released, and is gone or has changed: %s", line)
		}
	}
	added := slices.DeleteFunc(now, func(line string) bool { return slices.Contains(recorded, line) })
	if *update {
		writeFile(t, released, "interface.txt", strings.Join(slices.Compact(slices.Sorted(slices.Values(append(recorded, added...)))), "\n")+"\n")
	} else if len(added) > 0 {
		t.Errorf("if these are to be promised for good, run make generate:\n%s", strings.Join(added, "\n"))
	}
}

func commandLine(t *testing.T) (lines []string) {
	help := func(args ...string) string { return string(must(railbridge(t, append(args, "--help")...).Output())) }
	for _, command := range regexp.MustCompile(`(?m)^  ([a-z]+) `).FindAllStringSubmatch(help(), -1) {
		for _, found := range regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+)|\$(RAILBRIDGE_\w+)`).FindAllStringSubmatch(help(command[1]), -1) {
			lines = append(lines, "command "+command[1]+" "+found[1]+found[2])
		}
	}
	return lines
}

const module = "github.com/railbridge/railbridge/"

var compiled = importer.ForCompiler(gotoken.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
	return os.Open(strings.TrimSpace(string(must(goLikeTheTests("list", "-export", "-f", "{{.Export}}", path).Output()))))
})

func eventKinds(t *testing.T) (lines []string) {
	scope := must(compiled.Import(module + "internal/event")).Scope()
	for _, name := range scope.Names() {
		if kind, isConstant := scope.Lookup(name).(*types.Const); isConstant && kind.Type() == scope.Lookup("Kind").Type() {
			lines = append(lines, "event "+constant.StringVal(kind.Val()))
		}
	}
	if len(lines) < 50 {
		t.Fatalf("the kinds of event are only %v", lines)
	}
	return lines
}

func exportedAPI(t *testing.T) (lines []string) {
	for path := range strings.FieldsSeq(string(must(exec.Command("go", "list", module+"...").Output()))) {
		if !regexp.MustCompile(`^`+module+`(sip|media|mixer|floor|supervision)`).MatchString(path) || strings.Contains(path, "/internal") {
			continue
		}
		scope := must(compiled.Import(path)).Scope()
		for _, name := range scope.Names() {
			lines = append(lines, describe("go "+strings.TrimPrefix(path, module)+".", scope.Lookup(name))...)
		}
	}
	if len(lines) < 100 {
		t.Fatalf("the public packages have only %v", lines)
	}
	return lines
}

// describe leaves out the names of parameters, which no caller depends on.
func describe(prefix string, object types.Object) (lines []string) {
	if !object.Exported() {
		return nil
	}
	spell := func(kind types.Type) string {
		return regexp.MustCompile(`(\(|, )\w+ `).ReplaceAllString(types.TypeString(kind, (*types.Package).Name), "$1")
	}
	prefix += object.Name()
	switch o := object.(type) {
	case *types.Const:
		return []string{fmt.Sprint(prefix, " ", spell(o.Type()), " = ", o.Val())}
	case *types.TypeName:
		for method := range types.NewMethodSet(types.NewPointer(o.Type())).Methods() {
			lines = append(lines, describe(prefix+".", method.Obj())...)
		}
		fields, isStruct := o.Type().Underlying().(*types.Struct)
		if !isStruct {
			return append(lines, prefix+" type "+spell(o.Type().Underlying()))
		}
		for field := range fields.Fields() {
			lines = append(lines, describe(prefix+".", field)...)
		}
		return append(lines, prefix+" type struct")
	}
	return []string{prefix + " " + spell(object.Type())}
}

// fieldsOf lists the properties, parameters and choices in a JSON Schema or an OpenAPI operation.
func fieldsOf(prefix string, schema any) (lines []string) {
	node, _ := schema.(map[string]any)
	for key, value := range node {
		list, _ := value.([]any)
		switch properties, _ := value.(map[string]any); key {
		case "properties":
			for name, property := range properties {
				lines = append(append(lines, prefix+name), fieldsOf(prefix+name+".", property)...)
			}
		case "parameters":
			for _, parameter := range list {
				lines = append(lines, fmt.Sprint(prefix, "?", parameter.(map[string]any)["name"]))
			}
		case "enum":
			for _, choice := range list {
				if _, isBool := list[0].(bool); !isBool {
					lines = append(lines, fmt.Sprint(strings.TrimSuffix(prefix, "."), " = ", choice))
				}
			}
		case "$ref":
			lines = append(lines, fmt.Sprint(strings.TrimSuffix(prefix, "."), " has ", filepath.Base(value.(string))))
		case "default", "requestBody":
			lines = append(lines, fieldsOf(map[string]string{"requestBody": prefix + "request ", "default": "error "}[key], value)...)
		default:
			lines = append(lines, fieldsOf(prefix, value)...)
		}
	}
	return lines
}

func (r *rig) httpInterface() (lines []string) {
	document := decode[struct {
		Paths      map[string]map[string]any
		Components struct{ Schemas map[string]any }
	}](r.send(must(http.NewRequest("GET", r.http+"/openapi.json", nil))))
	for path, operations := range document.Paths {
		for method, operation := range operations {
			route := "route " + strings.ToUpper(method) + " " + path
			lines = append(append(lines, route), fieldsOf(route+" ", operation)...)
		}
	}
	for name, schema := range document.Components.Schemas {
		lines = append(lines, fieldsOf("json "+name+".", schema)...)
	}
	for i := range lines {
		lines[i] = strings.Join(strings.Fields(lines[i]), " ")
	}
	return lines
}

// firstRelease returns its configuration, and a copy of its data folder.
func firstRelease(t *testing.T) (yaml, data string) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(released+"v1")); err != nil {
		t.Fatal(err)
	}
	yaml = string(must(os.ReadFile(filepath.Join(dir, "railbridge.yaml"))))
	return strings.NewReplacer(": users.csv", ": "+dir+"/users.csv", ": sections.geojson", ": "+dir+"/sections.geojson", "rtp_ports", "# ").Replace(yaml), filepath.Join(dir, "railbridge-data")
}

func (r *rig) hasAllOfTheFirstRelease() {
	r.Helper()
	call := get[[]store.Recording](r, "admin", "/recordings?kind=driver_to_controller&train=4711")[0]
	r.api(200, "admin", "GET /recordings/"+call.ID+"/export", nil)
	require(r, "the recorded voice", loudest(r.audioOf(r.api(200, "admin", "GET /recordings/"+call.ID+"/audio", nil).body), voiceA) > audible, true)
	r.entry(r.journalOf(call.ID), "member.joined")
	accesses := get[[]store.Access](r, "admin", "/access-log")
	require(r, "the first access", fmt.Sprint(accesses[len(accesses)-1].Who, accesses[len(accesses)-1].Allowed), "leaderfalse")
	require(r, "who holds the train", get[bridge.UserView](r, "leader", "/users/20999901").ID, "driver2")
	path := "/alerts/" + r.alert().ID
	r.awaitReceipts(0, "admin", 1, "driver1 delivered, driver2 read")
	require(r, "the attachment", string(r.api(200, "driver1", "GET "+path+"/messages/2/attachment", nil).body), "plain words")
}

func TestWhatTheFirstReleaseStoredOpensWhole(t *testing.T) {
	t.Parallel()
	t.Run("at once", func(t *testing.T) {
		yaml, data := firstRelease(t)
		simulated(t, yaml, func(r *rig) {
			r.shutdown()
			r.boot(data)
			r.awaitMembers(0, "controller1 answered, driver1 answered, driver2 answered")
			user := get[bridge.UserView](r, "Bearer "+string(must(os.ReadFile(released+"v1/session.txt"))), "/users/driver2")
			require(r, "its phones and section", fmt.Sprint(user.Phones, user.Location.Section), "1north")
			r.hasAllOfTheFirstRelease()
		})
	})
	t.Run("years later", func(t *testing.T) {
		yaml, data := firstRelease(t)
		startWrapped(t, data, yaml, func(*exec.Cmd) {}).hasAllOfTheFirstRelease()
	})
}
