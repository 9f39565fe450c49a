package config

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/railbridge/railbridge/configs"
)

func parse(t *testing.T, text string) *Config {
	t.Helper()
	c, err := Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestEachProblemNamesFileLineAndCause(t *testing.T) {
	const head = "version: 1\nrooms:\n  - number: 1\n"
	for text, want := range map[string]string{
		"":                                        "1: the file is empty",
		"- 1":                                     "1: want keys and values",
		"rooms: [{number: 1}]":                    "1: version: is missing",
		"rooms: [{number: 1}]\nversion: 2":        "2: version: this release reads version 1, not 2",
		"version: 1\nrooms: []":                   "2: rooms: needs at least one room",
		head + "    gusts: true":                  "4: rooms[0].gusts: unknown key; did you mean guests?",
		head + "    colour: red":                  "4: rooms[0].colour: unknown key; the keys here are number, name, guests,",
		head + "    avc: {mode: posiive}":         "4: rooms[0].avc.mode: bad value \"posiive\": did you mean positive?",
		head + "    guests: maybe":                `4: rooms[0].guests: bad value "maybe": want true or false`,
		head + "    name: [a]":                    "4: rooms[0].name: want a single value here",
		head + "    name: caf\xe9":                "4: this is not UTF-8 text",
		head + "    name: 'open":                  "4: this is not valid YAML",
		head + "    number: 2":                    "4: this is not valid YAML: mapping key \"number\" already defined",
		head + "    name:\u00a0x\n    cues: no":   "4: this is not valid YAML: non-map value is specified; note that line 4 has a no-break space",
		head + "    floor:":                       "4: rooms[0].floor: want keys and values",
		head + "    floor: {}":                    "4: rooms[0].floor.talkers: is missing",
		head + "    floor:\n      talkers: 0":     `5: rooms[0].floor.talkers: bad value "0": want a number from 1 to 255, or unrestricted`,
		head + "    avc: {mode: loud}":            "4: rooms[0].avc.mode: bad value \"loud\": want one of positive, negative",
		head + "    may_end: [role:nobody]":       `4: rooms[0].may_end[0]: there is no role "nobody"`,
		head + "    may_end: leader":              "4: rooms[0].may_end[0]: bad value \"leader\": want anyone, guest, users, user:ID",
		head + "  - number: 9-1":                  "4: rooms[1].number: bad value \"9-1\": a range needs",
		head + "  - number: 1":                    `4: rooms[1].number: "1" is in use already`,
		head + "media:\n  silence_timeout: 60":    "5: media.silence_timeout: bad value \"60\": want a duration with its unit, from 1s to 24h",
		head + "media:\n  trusted_ranges: [lan]":  "5: media.trusted_ranges[0]: bad value \"lan\"",
		head + "guest_priority: 256":              "4: guest_priority: bad value \"256\": want a whole number, from 1 to 255",
		head + "keys: {stop_avc: 6}":              `4: keys.stop_avc: "6" cannot be told from "63" of deselect`,
		head + "keys: {end_call: *x}":             "4: keys.end_call: a value that starts with * must name an earlier anchor",
		head + "tones: {positive: 0/1s}":          "4: tones.positive: bad value \"0/1s\": a tone needs a step that can be heard",
		head + "tones: {cues: {bye: 300/1s}}":     "4: tones.cues.bye: unknown key",
		head + "users: [{id: a, password: }]":     "4: users[0].password: has no value",
		head + "---\nversion: 1":                  "5: a second YAML document",
		head + "x: " + strings.Repeat("[", 99):    "4: this is nested more than 32 deep",
		head + strings.Repeat("  - name:\n", 300): "204: this has no value, like 200 before it",
		head + strings.Repeat("- ", 99):           "4: this is nested more than 32 deep",
		head + strings.Repeat("k: [a: b]\n", 300): "258: more than 256 keys stand together",

		head + "    emergency: {}":                                                 "3: rooms[0]: needs locations.fallback",
		head + "    guests: true\n    controllers: {}":                             "4: rooms[0].guests: a guest has no place",
		head + "locations: {fallback: 7}":                                          `4: locations.fallback[0]: no user, function or trunk has the number "7"`,
		head + "recording: {keep: 36501d}":                                         "4: recording.keep: bad value \"36501d\": want a duration with its unit, from 1m to 36500d",
		head + "sections: [{name: a}]":                                             "4: sections[0]: needs one of polygon, geojson and line",
		head + "sections: [{name: a, polygon: [[1, 2], [3, 4]]}]":                  "4: sections[0].polygon: it needs at least 3 points",
		head + "sections: [{name: a, polygon: [[1, 2], [3]]}]":                     "4: sections[0].polygon[1]: want [longitude, latitude]",
		head + "sections: [{name: a, geojson: absent.json}]":                       "4: sections[0].geojson: absent.json: open absent.json",
		head + "sections: [{name: a, line: x, from_km: 1, to_km: 2}]":              `4: sections[0].line: there is no line "x"`,
		head + "users: [{id: a, password: x, position: {lat: 1}}]":                 "4: users[0].position: lat and lon go together",
		head + "access: {tokens: [{name: a, secret: short, may: alert}]}":          "4: access.tokens[0].secret: needs at least 16 characters",
		head + "functions: [{number: 2*, holders: role:pilot}]":                    `4: functions[0].holders[0]: there is no role "pilot"`,
		head + "    floor: {talkers: 1, talk_time: 4s}":                            "4: rooms[0].floor.talk_warning: 5s must be shorter than talk_time, 4s",
		head + "users:\n- {id: a, password: x, number: 7}\n- {id: 7, password: x}": `6: users[1].id: "7" is in use already`,
	} {
		if _, err := Parse("my.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), "my.yaml:"+want) {
			t.Errorf("%q\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestAllProblemsComeAtOnceAndQuoteNoPassword(t *testing.T) {
	_, err := Parse("my.yaml", []byte("version: 1\nusers:\n  - id: a b\n    password: hunter2\nrooms:\n  - numbr: 1\n  - {number: 2, cues: maybe}\n  - number: 2"))
	if got := regexp.MustCompile(`my.yaml:\d`).FindAllString(fmt.Sprint(err), -1); fmt.Sprint(got) != "[my.yaml:3 my.yaml:6 my.yaml:7 my.yaml:8 my.yaml:7]" {
		t.Errorf("got %v", err)
	}
	for _, password := range []string{"hunter2\n   x: [", "*hunter2", "[hunter2]", "\"hunter2", "@hunter2"} {
		if _, err := Parse("my.yaml", []byte("users:\n  - id: a\n    password: "+password)); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q gave %v", password, err)
		}
	}
}

func TestAnExactNumberGoesBeforePatternsAndKeepsItsZeros(t *testing.T) {
	c := parse(t, "version: 1\nrooms: [{number: 0XXX, name: first}, {number: 05*, name: second}, {number: 0501, name: exact}]")
	for number, want := range map[string]string{"0501": "exact", "0502": "first", "05021": "second", "501": ""} {
		if room := c.Room(number); room == nil && want != "" || room != nil && room.Name != want {
			t.Errorf("%s goes to %+v, want %q", number, room, want)
		}
	}
}

func TestDefaultsSurviveTheirNeighboursAndAnchorsWork(t *testing.T) {
	c := parse(t, "version: 1\nkeys: {grant: A}\nusers: [{id: a, password: 007, role: x}]\nrooms:\n"+
		"- {number: 1, floor: &f {talkers: Unrestricted, at_limit: DENY, monitors: [role:x, {user: a}]}}\n- {number: 2, floor: *f}")
	f := c.Rooms[1].Floor
	if f.Talkers != 0 || f.AtLimit != "deny" || f.VoiceHold != time.Second || len(f.Monitors) != 2 || c.Users[0].Password != "007" ||
		fmt.Sprint(c.Keys[Grant], c.Keys[Reject]) != "[A] [3]" {
		t.Errorf("%+v\n%+v", c, f)
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	utf16File := func(order binary.ByteOrder) string {
		data, _ := binary.Append(nil, order, utf16.Encode([]rune("\ufeff"+configs.Demo)))
		return string(data)
	}
	for name, text := range map[string]string{
		"byte-order mark": "\ufeff" + configs.Demo, "CRLF": strings.ReplaceAll(configs.Demo, "\n", "\r\n"),
		"UTF-16LE": utf16File(binary.LittleEndian), "UTF-16BE": utf16File(binary.BigEndian), "document markers": "%YAML 1.2\n---\n" + configs.Demo + "...\n",
	} {
		if !reflect.DeepEqual(parse(t, text), parse(t, configs.Demo)) {
			t.Errorf("%s is read differently", name)
		}
	}
}

func TestTheDefaultCuesAreShortLowAndDistinct(t *testing.T) {
	seen := map[string]Cue{}
	for cue, tone := range parse(t, configs.Demo).Tones.Cues {
		var length time.Duration
		for _, step := range tone {
			if length += step.Duration; step.Hz != 0 && (step.Hz < 300 || step.Hz > 600) || length >= 500*time.Millisecond {
				t.Errorf("%s is %v", cue, tone)
			}
		}
		if twin, taken := seen[fmt.Sprint(tone)]; taken {
			t.Errorf("%s sounds like %s", cue, twin)
		}
		seen[fmt.Sprint(tone)] = cue
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(configs.Demo))
	f.Add([]byte("version: 1\nrooms: &a [*a, !!map {number: |\n 1\n, ? x}]\ntones: {positive: 800/1s}"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if c, err := Parse("f", data); err == nil && len(c.Rooms) == 0 || err != nil && !strings.HasPrefix(err.Error(), "f:") {
			t.Fatalf("%+v, %v", c, err)
		}
	})
}

func TestAreasAndLinesComeFromAGeoJSONFileBesideTheConfiguration(t *testing.T) {
	dir := t.TempDir()
	_ = os.WriteFile(filepath.Join(dir, "map.geojson"), []byte("\ufeff"+`{"type": "FeatureCollection", "features": [
		{"type": "Feature", "properties": {"name": "yard"}, "geometry": {"type": "MultiPolygon", "coordinates": [[[[7,50],[9,50],[9,50.1],[7,50.1],[7,50]]]]}},
		{"type": "Feature", "properties": {"name": "main"}, "geometry": {"type": "LineString", "coordinates": [[8,50],[8,51]]}}]}`), 0o600)
	c, err := Parse(filepath.Join(dir, "my.yaml"), []byte("version: 1\nrooms: [{number: 1}]\nlines: [{name: main, geojson: map.geojson, first_km: 10}]\nsections: [{name: yard, geojson: map.geojson}]"))
	if err != nil {
		t.Fatal(err)
	}
	if line, from, to := c.Map().Stretch(c.Map().Area("yard")); line != "main" || from != 10 || to != 21.1 || c.Data != filepath.Join(dir, "railbridge-data") {
		t.Errorf("%s from %v to %v; data in %s", line, from, to, c.Data)
	}
}
