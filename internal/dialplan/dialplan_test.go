package dialplan

import (
	"fmt"
	"testing"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

const railway = `version: 1
users:
  - {id: driver, password: x, role: driver, number: 20471101}
  - {id: radio, password: x, role: driver, number: 20471201, trunk_number: 0171}
  - {id: desk, password: x, role: controller, number: 71000101, reach: sip}
  - {id: clerk, password: x}
  - {id: admin, password: x, http_only: true}
functions: [{number: 7XXXXXXX, holders: role:controller}]
locations: {fallback: desk}
trunks:
  - {name: gsmr, address: '127.0.0.2:5060', numbers: [2*, 0*]}
  - {name: pbx, address: '127.0.0.3:5060', numbers: [0*], transit: true, password: x, rewrite_in: {match: 99*, strip: 2}}
rooms:
  - {number: 8XXX, guests: true}
  - {number: 8001, may_call: role:controller}
  - {number: 1200, controllers: {direct_from: role:driver}}
`

func newPlan(t *testing.T) Plan {
	c, err := config.Parse("railway", []byte(railway))
	if err != nil {
		t.Fatal(err)
	}
	users := new(directory.Directory)
	users.Configure(c.Accounts(), c.Functions)
	return Plan{Config: c, Users: users}
}

func describe(route Route, refusal Refusal, who Caller) string {
	switch {
	case refusal != NotRefused:
		return []string{NoSuchNumber: "no such number", NotForGuests: "not for guests", NoTransit: "no transit", NotEntitled: "not entitled"}[refusal]
	case route.Room != nil && route.Desk != "":
		return fmt.Sprint("room ", route.Room.Number, " to ", route.Desk)
	case route.Room != nil:
		return fmt.Sprint("room ", route.Room.Number)
	}
	text := "nobody"
	if route.To.User != nil {
		text = route.To.User.Name
	}
	for _, trunk := range route.To.TrunksFor(who) {
		text += ", " + route.To.TrunkNumber + " on " + trunk.Name
	}
	return text
}

func TestWhereANumberLeadsEachCaller(t *testing.T) {
	plan := newPlan(t)
	callers := map[string]Caller{
		"guest": {Identity: directory.Identity{Name: "driver", Role: "driver", Guest: true}},
		"gsmr":  {Identity: directory.Identity{Name: "21234501", Trunk: "gsmr"}, Via: &plan.Config.Trunks[0]},
		"pbx":   {Identity: directory.Identity{Name: "0301", Trunk: "pbx"}, Via: &plan.Config.Trunks[1]},
	}
	for _, name := range []string{"driver", "desk", "clerk"} {
		callers[name] = Caller{Identity: plan.Users.Find(name).Identity}
	}
	for _, c := range [][3]string{
		{"guest", "8000", "room 8XXX"},
		{"guest", "8001", "not for guests"}, // an exact number goes before the patterns
		{"clerk", "8001", "not entitled"},
		{"desk", "8001", "room 8001"},
		{"guest", "1200", "not for guests"},
		{"guest", "desk", "not for guests"},
		{"guest", "0301", "not for guests"},
		{"guest", "9", "no such number"},
		{"clerk", "admin", "no such number"},
		{"clerk", "71000201", "nobody"},
		{"clerk", "71000101", "desk"},
		{"desk", "desk", "desk"},
		{"driver", "71000101", "room 1200 to 71000101"},
		{"driver", "clerk", "clerk"},
		{"desk", "driver", "driver, 20471101 on gsmr"},
		{"desk", "20471201", "radio, 0171 on gsmr, 0171 on pbx"},
		{"desk", "0301", "nobody, 0301 on gsmr, 0301 on pbx"},
		{"gsmr", "0301", "no transit"},
		{"pbx", "0302", "nobody, 0302 on gsmr"},
		{"gsmr", "driver", "driver"}, // not back out on its own trunk
		{"gsmr", "radio", "radio, 0171 on gsmr, 0171 on pbx"},
	} {
		route, refusal := plan.Route(callers[c[0]], c[1])
		if got := describe(route, refusal, callers[c[0]]); got != c[2] {
			t.Errorf("%s dials %s: %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func TestANumberMayBeKnownOnlyToATrunkThatLogsIn(t *testing.T) {
	plan := newPlan(t)
	if plan.Knows("991200") || !plan.KnowsForALoginTrunk("991200") || plan.KnowsForALoginTrunk("999") {
		t.Error("the trunk's rewrite rule is not applied, or is applied to all")
	}
}
