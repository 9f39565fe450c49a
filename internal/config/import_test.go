package config

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/railbridge/railbridge/internal/password"
)

// withFile loads a configuration that has the file "in" beside it.
func withFile(t testing.TB, yaml, content string) (*Config, error) {
	t.Helper()
	dir := t.TempDir()
	_ = os.WriteFile(filepath.Join(dir, "in"), []byte(content), 0o600)
	return Parse(filepath.Join(dir, "my.yaml"), []byte("version: 1\nrooms: [{number: 1}]\nlines: [{name: main}]\n"+yaml))
}

const (
	cleanUsers = "id,password,role,number,priority,reach,http_only,lat,lon\nanna,größe,driver,020471101,20,sip,,50.25,-8\nroot,x y,administrator,,,,true,,\n"
	sameUsers  = "users:\n- {id: anna, password: größe, role: driver, number: 0204 711 01, priority: 20, reach: sip, position: {lat: 50.25, lon: -8}}\n" +
		"- {id: root, password: x y, role: administrator, http_only: true}"
)

func TestUsersAsSpreadsheetsSaveThem(t *testing.T) {
	want, err := withFile(t, sameUsers, "")
	if err != nil {
		t.Fatal(err)
	}
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(cleanUsers) }
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(with(",", "\t", "\n", "\r\n"))
	windows, _ := charmap.Windows1250.NewEncoder().String(with("020471101", "020\u00a0471\u00a0101"))
	for name, text := range map[string]string{
		"clean": cleanUsers, "byte-order mark": "\ufeff" + cleanUsers, "Excel's Unicode text": wide, "code page": windows, "CR": with("\n", "\r"),
		"semicolons and decimal commas": "sep=;\n" + with(",", ";", ".", ",", "true", "WAHR"),
		"title and empty rows":          "Staff of \"North\", 2026,,\n,,,\n\n" + with("\n", "\n,,,,\n\n"),
		"other letter case":             with("id,password,role,number", "User ID, PASSWORD ,Role,Functional-Number", "driver", "Driver", "sip", "SIP"),
		"formatted numbers":             with("020471101", `"=""020471101"""`, ",20,", ",020.0,", "-8", "−8"),
		"more columns":                  with("id,", "Name,,id,", "anna,", "\"Anna, senior\",,anna,", "root,", ",,root,"),
	} {
		got, err := withFile(t, "import: {users: in, code_page: 1250}", text)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !reflect.DeepEqual(got.Accounts(), want.Accounts()) || !reflect.DeepEqual(got.Users[0].Position, want.Users[0].Position) {
			t.Errorf("%s: got %+v", name, got.Users)
		} else if notes := fmt.Sprint(got.Notes()); strings.Contains(notes, `"Name"`) != (name == "more columns") {
			t.Errorf("%s: the notes are %s", name, notes)
		}
	}
}

func square(properties string, south float64) string {
	return fmt.Sprintf(`{"type": "Feature", "properties": {%s}, "geometry": {"type": "Polygon", "coordinates": [[[7,%v],[9,%[2]v],[9,%v],[7,%[3]v]]]}}`, properties, south, south+0.001)
}

func collection(features ...string) string {
	return `{"type": "FeatureCollection", "features": [` + strings.Join(features, ",\n") + "]}"
}

func TestABadImportNamesItsRowAndCause(t *testing.T) {
	const users, sections = "import: {users: in}", "import: {sections: in}"
	for _, c := range [][3]string{
		{users, "", "in: the file is empty"},
		{users, "PK\x03\x04\x14\x00", "save it as CSV UTF-8"},
		{users, "anna,secret\n", "none of its first rows names the columns"},
		{users, "id,pasword\n", `in:1: unknown column "pasword"; did you mean password?`},
		{users, "id,password,user\n", `in:1: "id" and "user" are the same column`},
		{users, "id,password\n\nanna,gr\xf6\xdfe\n", "in:3: password: this is not UTF-8 text; save the file as UTF-8, or name its code page"},
		{users, "id,password\nanna,\"open\nbert,x\n", "in:2: a quotation mark is out of place"},
		{users, "id,password,lat,lon\nanna,x,50,1,8,2\n", "in:2: it has 6 cells, and the header 4"},
		{users, "id;password;number\nanna;x;6,1E+09\n", "in:2: number: bad value \"6,1E+09\": the spreadsheet has rounded this number"},
		{users, "id,password,line,km\nanna,x,main,\"12,345\"\n", "in:2: km: bad value \"12,345\": that comma may part thousands or decimals"},
		{users, "id,password,priority\nanna,x,999\nbert,,1\n", "from 1 to 255\nin:3: needs one of password and password_hash"},
		{users, "id,password\nanna,x\nanna,y\n", `in:3: id: "anna" is in use already, at in:2`},
		{users, "id,password_hash\nanna," + password.Hash("x", "railbridge", "bert"), "in:2: password_hash: was made for another id or realm"},
		{"import: {functions: in}", "number,holders\n2*,driver\n", "in:2: holders[0]: bad value \"driver\": want anyone"},
		{"import: {functions: in}", "number,holders\n2*,role:pilot\n", `in:2: holders[0]: there is no role "pilot"`},
		{sections, collection(square(`"title": "a"`, 50)), `need the property "name", and have only ["title"]`},
		{sections, collection(square(`"name": "a"`, 50), square(`"name": "b", "controller": 7`, 51)), `in: feature 2: controllers[0].desk: no user, function or trunk has the number "7"`},
		{sections, collection(square(`"name": "a"`, 5e6)), "feature 1: [7 5e+06] is not a longitude and a latitude in degrees; save it as WGS 84"},
		{sections, "{\n\"type\": 'x'}", "in: this is not GeoJSON: line 2"},
		{sections, strings.Repeat("[", 1e6), "nested more than 32 deep"},
		{sections, "name,line\na,\n", "in:2: needs a polygon, or line, from_km and to_km"},
	} {
		if _, err := withFile(t, c[0], c[1]); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%.60q\n got %v\nwant %s", c[1], err, c[2])
		}
	}
}

func TestAreasAndFunctionsAreImported(t *testing.T) {
	const staff = "users: [{id: a, password: x, number: 71000101, role: controller}, {id: b, password: x}]\n"
	part := `"NAME": "Köln Süd", "Controllers": [71000101, "b"], "power": "7100 0101", "fid": 1`
	c, err := withFile(t, staff+"import: {sections: in}", collection(square(part, 50), square(part, 51)))
	if err != nil || len(c.Map().Area("Köln Süd").Shape) != 2 || fmt.Sprint(c.Sections[0].Controllers) != "[{71000101 primary } {b primary } {71000101 power }]" {
		t.Errorf("%+v, %v", c, err)
	}
	c, err = withFile(t, staff+"import: {emergency_areas: in}", "Name;Line;From km;To km;Primary\ntunnel;main;12,345;13;a\n")
	if err != nil || c.Map().Area("tunnel").FromKm != 12.345 {
		t.Errorf("%+v, %v", c, err)
	}
	c, err = withFile(t, staff+"import: {functions: in}", "number,holders,take over\n7100 XXXX,\"Role:Controller, user:b\",x\n")
	if err != nil || !c.Functions[0].Number.Matches("71000202") || !c.Functions[0].Holders.Has(c.Accounts()[0].Identity) || !c.Functions[0].TakeOver {
		t.Errorf("%+v, %v", c, err)
	}
}

func TestASecretComesFromItsFile(t *testing.T) {
	c, err := withFile(t, "users: [{id: a, password: {file: in}}]\ntrunks: [{name: t, password: {file: in}}]", "\ufeffhunter2\r\n")
	if err != nil || !c.Accounts()[0].Password.Is("a", "hunter2") || c.Trunks[0].Password != "hunter2" {
		t.Errorf("%+v, %v", c, err)
	}
	for _, yaml := range []string{"password: {file: in}", "password: {hunter2}", "password_hash: hunter2"} {
		if _, err := withFile(t, "users: [{id: a, "+yaml+"}]", "hunter2\nhunter2"); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s gave %v", yaml, err)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add(cleanUsers)
	f.Add(collection(square(`"name": "a", "line": "main", "from_km": 1`, 50)))
	f.Add("name;line;from_km;to_km\na;main;1;2")
	f.Fuzz(func(t *testing.T, content string) {
		for _, key := range []string{"users", "functions", "sections"} {
			if c, err := withFile(t, "import: {"+key+": in}", content); err == nil && len(c.Map().Sections) != len(c.Sections) {
				t.Error("a section was lost")
			}
		}
	})
}

func TestARoleThatLooksLikeASlipIsNoted(t *testing.T) {
	c, err := withFile(t, "import: {users: in}", "id,password,role\na,x,driver\nb,x,Driver\nc,x,controler\nd,x,shunter\n")
	if err != nil || fmt.Sprint(c.Notes()) != `[in:4: the role "controler" is not the role "controller"]` {
		t.Errorf("%+v, %v", c, err)
	}
}
