package bridge

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/dialplan"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/sip"
)

// Trial is a call that is only thought through.
type Trial struct {
	Number, Caller, Trunk string
	Position              *place.Position // in place of the configured one
}

// Explain says in sentences what a bridge that has just started would do with a call.
func Explain(c *config.Config, t Trial) ([]string, error) {
	e := explanation{Bridge: new(Bridge)}
	e.configure(c)
	who, number, err := e.identify(t)
	if err == nil && t.Position != nil {
		t.Position.Time = time.Now()
		_, err = e.places.Report(who.Name, "api", *t.Position, time.Now())
	}
	if err != nil {
		return nil, err
	}
	switch route, refusal := e.dialPlan().Route(who.caller(), number); {
	case refusal != dialplan.NotRefused:
		cause := dialPlanCauses[refusal]
		e.say("The call is refused with %d: %s.", cause.Status, cause.Reason)
	case route.Room == nil:
		e.say("%s %s.", number, e.ways(destination{Destination: route.To}, who))
	default:
		e.room(route, who, number)
	}
	return e.steps, nil
}

type explanation struct {
	*Bridge
	steps []string
}

func (e *explanation) say(format string, args ...any) {
	e.steps = append(e.steps, fmt.Sprintf(format, args...))
}

func (e *explanation) identify(t Trial) (who party, number string, err error) {
	request := sip.Request{Caller: cmp.Or(t.Caller, "anonymous"), Priority: sip.LowestPriority}
	user, through := e.claimedBy(request), e.setup().trunk(t.Trunk)
	switch number = t.Number; {
	case through != nil:
		who, number = e.vouchedFor(through, request), through.RewriteIn.Apply(number)
		e.say("Trunk %s vouches for %s, who calls %s.", through.Name, who.Name, number)
	case t.Trunk != "":
		err = fmt.Errorf("there is no trunk %q", t.Trunk)
	case user == nil:
		who = e.guest(request.Caller)
		e.say("%s is no user, and calls as a guest.", who.Name)
	case user.HTTPOnly:
		err = fmt.Errorf("%s has no phone (http_only)", user.Name)
	default:
		who = party{Identity: user.Identity, level: user.CallPriority}
		e.say("%s is a user (role: %s, functional number: %s), and must log in.", who.Name, cmp.Or(who.Role, "none"), cmp.Or(who.Number, "none"))
	}
	return who, number, err
}

func (e *explanation) room(route dialplan.Route, who party, number string) {
	room, fix := route.Room, e.places.Fix(who.Name, time.Now())
	e.say("%s follows the rules of room %s (%s), at priority %d.", number, room.Number, cmp.Or(room.Name, room.Kind()), min(who.level, room.Priority))
	if room.Kind() != config.KindConference && route.Desk == "" && fix == nil {
		e.say("The caller's place is unknown.")
	} else if room.Kind() != config.KindConference && route.Desk == "" {
		e.say("The caller is at: %s.", fix)
	}
	switch {
	case route.Desk != "":
		e.desks("The controller who was dialled", []string{route.Desk}, who)
	case room.Controllers != nil:
		desks := e.responsibleFor(who.Name, room.Controllers.Role)
		e.desks("Responsible", desks, who)
		e.desks(map[bool]string{true: "If none of them is reached", false: "Nobody is responsible there, so"}[len(desks) > 0], e.setup().Locations.Fallback, who)
	case room.Emergency != nil:
		e.emergency(who)
	case who.Guest && room.PIN != "":
		e.say("A guest must key in the PIN.")
	}
	if room.Floor != nil {
		rights := "may only listen"
		if call.RightsIn(room.Floor, who.Identity).MayTalk {
			rights = "may talk"
		}
		e.say("Under talker control, the caller %s.", rights)
	}
	if room.AVC != nil {
		e.say("AVC is %s, with %s start.", room.AVC.Mode, room.AVC.Start)
	}
	if room.Record {
		e.say("The call is recorded.")
	}
}

func (e *explanation) emergency(who party) {
	const mostNamed = 10
	areas := e.areasOf(who.Identity)
	inside := slices.Compact(slices.Sorted(slices.Values(e.places.Inside(areas))))
	if len(areas) == 0 {
		e.say("It raises an alert with no area.")
	} else {
		e.say("It raises an alert for %s, where the configuration puts %d: %s.", strings.Join(areas, " and "), len(inside), strings.Join(inside[:min(len(inside), mostNamed)], ", "))
	}
	if desks := e.desksOf(areas); len(desks) > 0 {
		e.desks("Responsible", desks, who)
	} else {
		e.desks("Nobody is responsible there, so", e.setup().Locations.Fallback, who)
	}
}

func (e *explanation) desks(heading string, desks []string, who party) {
	if len(desks) > 0 {
		e.say("%s:", heading)
	}
	for _, desk := range desks {
		e.say("  %s %s.", desk, e.ways(e.destinationOf(desk), who))
	}
}

func (e *explanation) ways(to destination, caller party) string {
	var tries []string
	for _, way := range to.Ways() {
		if way != directory.ByTrunk {
			tries = append(tries, "rings the phones and consoles of "+to.User.Name)
			continue
		}
		for _, stage := range e.trunkStages(to, caller) {
			t := stage[0].trunk
			tries = append(tries, fmt.Sprintf("goes out on trunk %s as %s", t.Name, t.RewriteOut.Apply(to.TrunkNumber)))
		}
	}
	if len(tries) == 0 {
		return "reaches nobody: " + to.unreachable().Reason
	}
	return strings.Join(tries, ", and failing that ")
}
