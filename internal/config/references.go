package config

import (
	"reflect"
	"slices"

	"github.com/railbridge/railbridge/internal/directory"
)

// names holds what the file defines, by kind and name, to check what it refers to.
type names map[[2]string]locator

func (n names) has(kind, name string) bool { return n[[2]string{kind, name}].decoder != nil }

func (n names) define(where locator, kind, name string) {
	if name != "" && n.has(kind, name) {
		where.fail("%q is in use already, at %s", name, where.decoder.describe(n[[2]string{kind, name}].origin()))
	} else {
		n.note(where, kind, name)
	}
}

func (n names) note(where locator, kind, name string) { n[[2]string{kind, name}] = where }

func (n names) refer(where locator, kind, name string) {
	if name == "" || n.has(kind, name) || where.decoder.incomplete {
		return
	}
	var others []string
	if few := len(where.decoder.problems) < 20; few { // it goes through all names
		for key := range n {
			if key[0] == kind && key[1] != "" {
				others = append(others, key[1])
			}
		}
	}
	slices.Sort(others)
	if meant := likelyMeant(name, others); meant != "" {
		where.fail("there is no %s %q; did you mean %s?", kind, name, meant)
	} else {
		where.fail("there is no %s %q", kind, name)
	}
}

func (c *Config) checkReferences(at locator) {
	known := make(names)
	for i, line := range c.Lines {
		known.define(at.key("lines").index(i).key("name"), "line", line.Name)
	}
	for i, user := range c.Users {
		here := at.key("users").index(i)
		known.define(here.key("id"), "caller", user.ID)
		known.define(here.key("number"), "caller", user.Number)
		known.define(here.key("trunk_number"), "caller", user.TrunkNumber)
		known.note(here, "user", user.ID)
		if secret := user.secret(); user.PasswordHash != "" && secret.Stored() != "" && secret.HA1(user.ID, c.Digest.Realm, "MD5") == "" {
			here.key("password_hash").fail("was made for another id or realm; run `railbridge hash --realm %s %s`", c.Digest.Realm, user.ID)
		}
		if known.note(here, "role", user.role()); user.Position != nil {
			known.refer(here.key("position").key("line"), "line", user.Position.Line)
		}
	}
	c.noteAlikeRoles(at)
	for i, trunk := range c.Trunks {
		known.define(at.key("trunks").index(i).key("name"), "caller", trunk.Name)
		known.note(at, "trunk", trunk.Name)
	}
	for i, token := range c.Access.Tokens {
		here := at.key("access").key("tokens").index(i)
		if known.define(here.key("name"), "caller", token.Name); known.has("secret", token.Secret) {
			here.key("secret").fail("is another token's too")
		}
		known.note(here, "secret", token.Secret)
	}
	c.checkAreas(at, known)
	for i, room := range c.Rooms {
		here := at.key("rooms").index(i)
		known.define(here.key("number"), "room", room.Number.String())
		if (room.Controllers != nil || room.Emergency != nil) && len(c.Locations.Fallback) == 0 && !at.decoder.incomplete {
			here.fail("needs locations.fallback: the controllers for a caller whose place is unknown")
		}
	}
	for key, part := range map[string]any{"access": c.Access, "functions": c.Functions, "rooms": c.Rooms} {
		known.referAll(reflect.ValueOf(part), at.key(key))
	}
}

// noteAlikeRoles is there because any word is a role, so that a slip would silently cost a user its rights.
func (c *Config) noteAlikeRoles(at locator) {
	const mostCompared = 100
	roles := []string{"", "controller", "administrator"}
	for i, user := range c.Users {
		if role := user.role(); len(roles) < mostCompared && !slices.Contains(roles, role) {
			if other := likelyMeant(role, roles); other != "" {
				at.decoder.note("%s: the role %q is not the role %q", at.decoder.describe(at.key("users").index(i).origin()), role, other)
			}
			roles = append(roles, role)
		}
	}
}

func (c *Config) checkAreas(at locator, known names) {
	functions := directory.IndexFunctions(c.Functions)
	checkDesk := func(where locator, desk string) {
		if !at.decoder.incomplete && !known.has("caller", desk) && len(functions.Of(desk)) == 0 &&
			!slices.ContainsFunc(c.Trunks, func(t Trunk) bool { return t.Reaches(desk) }) {
			where.fail("no user, function or trunk has the number %q", desk)
		}
	}
	for i, desk := range c.Locations.Fallback {
		checkDesk(at.key("locations").key("fallback").index(i), desk)
	}
	for key, areas := range [][]Area{c.Sections, c.EmergencyAreas} {
		for i, area := range areas {
			here := at.key([]string{"sections", "emergency_areas"}[key]).index(i)
			known.define(here.key("name"), "area", area.Name)
			known.refer(here.key("line"), "line", area.Line)
			for j, duty := range area.Controllers {
				checkDesk(here.key("controllers").index(j).key("desk"), duty.Desk)
			}
		}
	}
}

// referAll checks every group that the file spells out. A default may name a role that nobody has.
func (n names) referAll(value reflect.Value, at locator) {
	switch selector, isSelector := reflect.TypeAssert[directory.Selector](value); {
	case isSelector:
		if selector.Kind != "number" && (at.inFile() || at.origin().file != "") {
			n.refer(at, selector.Kind, selector.Value)
		}
	case value.Kind() == reflect.Pointer && !value.IsNil():
		n.referAll(value.Elem(), at)
	case value.Kind() == reflect.Slice && value.Type().Elem().Kind() == reflect.Struct:
		for i := range value.Len() {
			n.referAll(value.Index(i), at.index(i))
		}
	case value.Kind() == reflect.Struct:
		for field, value := range value.Fields() {
			if key := field.Tag.Get("yaml"); key != "" {
				n.referAll(value, at.key(key))
			}
		}
	}
}
