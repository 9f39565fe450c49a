package api

import (
	"net/http"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
)

type callPath struct {
	ID uint64 `path:"id"`
}

// Command is an action in a call.
type Command struct {
	Action  config.Action `json:"action" enum:"request_floor,release_floor,grant,reject,revoke,set_limit,select,deselect,set_priority,acknowledge,start_avc,extend_avc,stop_avc"`
	Member  call.MemberID `json:"member,omitempty" doc:"Whom grant, reject, revoke, select, deselect and set_priority are for"`
	Instead call.MemberID `json:"instead,omitempty" doc:"The talker whom a grant displaces; the lowest if left out"`
	Value   *int          `json:"value,omitempty" minimum:"0" maximum:"255" doc:"The limit, where 0 is unrestricted, or the priority"`
}

// Callee is somebody to call.
type Callee struct {
	Number string `json:"number" minLength:"1" maxLength:"64" doc:"A user's id, a functional number, or a number beyond a trunk"`
}

func (a *API) callRoutes() {
	route(a, "list-calls", "GET /calls", "The calls with their members, by priority: all for a controller, else one's own",
		func(c *caller, _ *none) (*body[[]bridge.CallView], error) {
			return reply(gather(a, c, a.bridge.Calls(c.Actor), bridge.CallView.Compare), mayBrowse(c))
		})

	route(a, "get-call", "GET /calls/{id}", "One call", func(c *caller, in *callPath) (*body[bridge.CallView], error) {
		return reply(a.bridge.Call(c.Actor, in.ID))
	})

	route(a, "end-call", "DELETE /calls/{id}", "End a call for all", func(c *caller, in *callPath) (*none, error) {
		return done(a.bridge.Command(c.Actor, in.ID, call.Command{Action: config.EndCall}))
	})

	route(a, "give-command", "POST /calls/{id}/commands", "Act on the floor or on AVC", func(c *caller, in *struct {
		ID   uint64 `path:"id"`
		Body Command
	}) (*none, error) {
		command := call.Command{Action: in.Body.Action, Target: in.Body.Member, Instead: in.Body.Instead}
		if in.Body.Value != nil {
			command.Value = *in.Body.Value
		} else if command.Action == config.SetLimit || command.Action == config.SetPriority {
			return nil, &bridge.Refusal{Kind: bridge.Invalid, Reason: "this action needs a value"}
		}
		return done(a.bridge.Command(c.Actor, in.ID, command))
	})

	route(a, "join-call", "POST /calls/{id}/join", "Have one's own phone called into a call, also ahead of the queue", func(c *caller, in *callPath) (*none, error) {
		return done(a.bridge.Join(c.Actor, in.ID))
	}, status(http.StatusAccepted))

	route(a, "add-member", "POST /calls/{id}/members", "Call somebody into a call", func(c *caller, in *struct {
		ID   uint64 `path:"id"`
		Body Callee
	}) (*none, error) {
		return done(a.bridge.AddMember(c.Actor, in.ID, in.Body.Number))
	}, status(http.StatusAccepted))

	route(a, "remove-member", "DELETE /calls/{id}/members/{member}", "Leave a call, or hang up on a member", func(c *caller, in *struct {
		ID     uint64        `path:"id"`
		Member call.MemberID `path:"member"`
	}) (*none, error) {
		return done(a.bridge.RemoveMember(c.Actor, in.ID, in.Member))
	})
}
