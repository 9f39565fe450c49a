package access

import (
	"strings"
	"testing"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

const railway = `version: 1
users:
  - {id: driver, password: x, role: driver}
  - {id: leader, password: x, role: leader}
  - {id: controller, password: x, role: controller}
  - {id: chief, password: x, role: controller}
  - {id: admin, password: x, role: administrator}
  - {id: auditor, password: x}
access: {recordings: user:auditor}
locations: {fallback: chief}
rooms:
  - number: 1
    guests: true
    may_call: [guest, user:driver, user:leader, user:chief]
    may_add: &entitled [user:leader, user:chief]
    may_end: *entitled
    floor: {talkers: 1, monitors: *entitled}
    avc: {mode: positive, invokers: *entitled, may_stop: user:chief}
  - {number: 2, controllers: {}}
  - {number: 3, may_call: [user:driver, user:chief], may_end: *entitled, emergency: {may_join: user:leader, may_hold: user:chief, may_leave: role:controller}}
`

// The actors, in the order in which the table names them. The last six are tokens.
const (
	users  = "driver leader controller chief admin auditor"
	tokens = "locate alert watch recordings metrics administer"
	all    = "guest " + users + " " + tokens
	seeing = "controller chief admin watch administer"
)

func TestEveryActorAgainstEveryAction(t *testing.T) {
	c, err := config.Parse("railway", []byte(railway))
	if err != nil {
		t.Fatal(err)
	}
	actors := map[string]Actor{"guest": Caller(directory.Identity{Name: "chief", Role: "controller", Guest: true})} // its claims count for nothing
	for _, account := range c.Accounts() {
		actors[account.Name] = User(account.Identity, &c.Access)
	}
	for right := range strings.FieldsSeq(tokens) {
		actors[right] = Token(&config.Token{Name: "chief", May: []string{right}})
	}
	conference, controllers, emergency := c.Room("1"), c.Room("2"), c.Room("3")

	untested := make(map[Action]bool)
	for action := range rules {
		untested[action] = true
	}
	for _, row := range []struct {
		action  Action
		subject Subject
		may     string
	}{
		{Browse, Subject{}, "guest " + users + " watch administer"},
		{SeeAll, Subject{}, seeing},
		{SeePosition, Subject{}, seeing},
		{SeePosition, Subject{Own: true}, all},
		{ReportPosition, Subject{}, "admin locate administer"},
		{ReportPosition, Subject{Own: true}, all},
		{PassNumberOn, Subject{}, "admin administer"},
		{PassNumberOn, Subject{Own: true}, all},
		{SeizeNumber, Subject{}, "admin administer"},
		{UsePhone, Subject{}, "guest " + users},
		{HearRecordings, Subject{}, "auditor recordings"},
		{ReadAccessLog, Subject{}, "admin administer"},
		{ReadMetrics, Subject{}, "admin metrics administer"},

		{Dial, Subject{}, users},
		{Dial, Subject{Room: conference}, "guest driver leader chief " + tokens}, // a token has no phone to dial with
		{Dial, Subject{Room: controllers}, users},
		{SeeRoom, Subject{Room: emergency}, "driver " + seeing},
		{SeeCall, Subject{}, seeing},
		{SeeCall, Subject{Member: true}, all},
		{SeeHiddenName, Subject{}, seeing},
		{SeeHiddenName, Subject{Own: true}, all},
		{JoinCall, Subject{Member: true}, ""},
		{JoinCall, Subject{Room: conference}, "guest driver leader chief " + tokens},
		{JoinCall, Subject{Room: controllers}, "controller chief"},
		{JoinCall, Subject{Room: controllers, Former: true}, all},
		{JoinCall, Subject{Room: emergency, Former: true}, "leader"},
		{JoinCall, Subject{Room: emergency, Member: true}, all},
		{ActFromOutside, Subject{}, "controller chief admin administer"},
		{AddToCall, Subject{Room: conference}, "chief admin administer"},
		{AddToCall, Subject{Room: conference, Member: true}, "leader chief admin administer"},
		{AddToCall, Subject{}, "controller chief admin administer"},
		{CallAnyTrunk, Subject{}, "admin administer"},
		{RemoveMember, Subject{Room: conference, Member: true}, "chief admin administer"},
		{RemoveMember, Subject{Member: true}, "admin administer"},
		{RemoveMember, Subject{Room: conference, Own: true}, all},
		{EndCall, Subject{Room: conference}, "chief admin administer"},
		{EndCall, Subject{Room: conference, Member: true}, "leader chief"},
		{EndCall, Subject{}, "admin administer"},
		{EndCall, Subject{Member: true}, all},
		{MonitorFloor, Subject{Room: conference}, "chief admin administer"},
		{MonitorFloor, Subject{Room: conference, Member: true}, "leader chief"},
		{StartAVC, Subject{Room: conference}, "chief admin administer"},
		{StartAVC, Subject{Room: conference, Member: true}, "leader chief"},
		{ExtendAVC, Subject{Room: conference}, "admin administer"},
		{ExtendAVC, Subject{Room: conference, Own: true}, "controller chief admin administer"},
		{StopAVC, Subject{Room: conference}, "chief admin administer"},
		{StopAVC, Subject{Room: conference, Member: true}, "chief"},
		{StopAVC, Subject{Room: conference, Own: true}, "controller chief admin administer"},
		{HoldEmergency, Subject{Room: emergency}, "chief"},
		{LeaveEmergency, Subject{Room: emergency}, "controller chief"},

		{SeeAlert, Subject{}, "controller chief admin alert watch administer"},
		{SeeAlert, Subject{Member: true}, all},
		{RaiseAlert, Subject{Room: emergency}, "driver controller chief admin alert administer"},
		{ChooseArea, Subject{}, "controller chief admin alert administer"},
		{ChooseArea, Subject{Own: true}, all},
		{StartAlertCall, Subject{Room: emergency}, "leader chief admin alert administer"},
		{StartAlertCall, Subject{Room: emergency, Member: true}, "driver leader chief admin alert administer"},
		{SendToAlert, Subject{Room: emergency}, "leader chief admin alert administer"},
		{SendToAlert, Subject{Room: emergency, Member: true}, all},
		{ManageAlert, Subject{Room: emergency, Member: true}, "leader chief admin alert administer"},
		{"something new", Subject{Member: true, Own: true}, ""},
	} {
		delete(untested, row.action)
		var may []string
		for name := range strings.FieldsSeq(all) {
			if May(actors[name], row.action, row.subject) {
				may = append(may, name)
			}
		}
		if got := strings.Join(may, " "); got != row.may {
			t.Errorf("who may %s (%s, member %v, own %v):\n got %s\nwant %s", row.action, row.subject.Room.Kind(), row.subject.Member, row.subject.Own, got, row.may)
		}
	}
	if len(untested) > 0 {
		t.Errorf("the table lacks %v", untested)
	}
}
