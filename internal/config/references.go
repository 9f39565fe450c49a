package config

import (
	"reflect"
	"slices"

	"github.com/railbridge/railbridge/internal/directory"
)

// names holds what the file defines, by kind and name, to check what it refers to.
type names map[[2]string]bool

func (n names) define(where locator, kind, name string) {
	if name != "" && n[[2]string{kind, name}] {
		where.fail("%q is in use already", name)
	}
	n.note(kind, name)
}

func (n names) note(kind, name string) { n[[2]string{kind, name}] = true }

func (n names) refer(where locator, kind, name string) {
	if name != "" && !n[[2]string{kind, name}] {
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
		known.note("user", user.ID)
		if known.note("role", user.Role); user.Position != nil {
			known.refer(here.key("position").key("line"), "line", user.Position.Line)
		}
	}
	for i, trunk := range c.Trunks {
		known.define(at.key("trunks").index(i).key("name"), "caller", trunk.Name)
		known.note("trunk", trunk.Name)
	}
	for i, token := range c.Access.Tokens {
		here := at.key("access").key("tokens").index(i)
		if known.define(here.key("name"), "caller", token.Name); known[[2]string{"secret", token.Secret}] {
			here.key("secret").fail("is another token's too")
		}
		known.note("secret", token.Secret)
	}
	c.checkAreas(at, known)
	for i, room := range c.Rooms {
		here := at.key("rooms").index(i)
		known.define(here.key("number"), "room", room.Number.String())
		if (room.Controllers != nil || room.Emergency != nil) && len(c.Locations.Fallback) == 0 {
			here.fail("needs locations.fallback: the controllers for a caller whose place is unknown")
		}
	}
	known.referAll(reflect.ValueOf(c), at)
}

func (c *Config) checkAreas(at locator, known names) {
	checkDesk := func(where locator, desk string) {
		if !known[[2]string{"caller", desk}] &&
			!slices.ContainsFunc(c.Functions, func(f directory.Function) bool { return f.Number.Matches(desk) }) &&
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
		if selector.Kind != "number" && at.inFile() {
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
