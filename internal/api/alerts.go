package api

import (
	"net/http"

	"github.com/railbridge/railbridge/internal/bridge"
)

type alertPath struct {
	ID string `path:"id" maxLength:"64"`
}

// NewAlert asks for an alert.
type NewAlert struct {
	Areas  []string `json:"areas,omitempty" maxItems:"100" doc:"Sections or emergency areas; one's own if left out"`
	Voice  string   `json:"voice,omitempty" enum:"automatic,manual" doc:"Whether its call starts now; as configured if left out"`
	Number string   `json:"number,omitempty" maxLength:"64" doc:"The emergency number whose rules hold; the first if left out"`
}

func (a *API) alertRoutes() {
	route(a, "list-alerts", "GET /alerts", "The running alerts and the last that have ended, the newest first",
		func(c *caller, _ *none) (*body[[]bridge.AlertView], error) {
			return reply(gather(a, c, a.bridge.Alerts(c.Actor), func(x, y bridge.AlertView) int { return y.Raised.Compare(x.Raised) }), nil)
		})

	route(a, "raise-alert", "POST /alerts", "Raise an alert, or widen the one that is running there", func(c *caller, in *body[*NewAlert]) (*body[bridge.AlertView], error) {
		if in.Body == nil {
			in.Body = new(NewAlert)
		}
		return reply(a.bridge.Raise(c.Actor, in.Body.Number, in.Body.Areas, in.Body.Voice))
	}, status(http.StatusCreated))

	route(a, "get-alert", "GET /alerts/{id}", "One alert, with who is reached", func(c *caller, in *alertPath) (*body[bridge.AlertView], error) {
		return reply(a.bridge.Alert(c.Actor, in.ID))
	})

	route(a, "end-alert", "DELETE /alerts/{id}", "End an alert, and its call if that began automatically", func(c *caller, in *alertPath) (*none, error) {
		return done(a.bridge.EndAlert(c.Actor, in.ID))
	})

	route(a, "start-alert-call", "POST /alerts/{id}/call", "Start an alert's voice call by hand", func(c *caller, in *alertPath) (*body[bridge.AlertView], error) {
		return reply(a.bridge.StartAlertCall(c.Actor, in.ID))
	})
}
