package api

import (
	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/place"
)

type userPath struct {
	ID string `path:"id" maxLength:"64" doc:"A user's id, or a functional number that it holds"`
}

type numberPath struct {
	Number string `path:"number" maxLength:"32"`
}

// Holder is whom a functional number is to go to.
type Holder struct {
	User string `json:"user,omitempty" maxLength:"64" doc:"Oneself if left out"`
}

func (a *API) userSubject(c *caller, name string) access.Subject {
	user := a.bridge.Directory().Find(name)
	return access.Subject{Own: user != nil && user.Name == c.Name}
}

// mayBrowse keeps the directory from tokens that have only one job.
func mayBrowse(c *caller) error {
	return forbidUnless(c.Has(access.Browse), "users, and tokens that may watch")
}

func (a *API) directoryRoutes() {
	route(a, "list-users", "GET /users", "The directory", func(c *caller, _ *none) (*body[[]bridge.UserView], error) {
		return reply(a.bridge.Users(c.Actor), mayBrowse(c))
	})

	route(a, "get-user", "GET /users/{id}", "One user", func(c *caller, in *userPath) (*body[bridge.UserView], error) {
		if err := mayBrowse(c); err != nil {
			return nil, err
		}
		return reply(a.bridge.User(c.Actor, in.ID))
	})

	route(a, "put-location", "PUT /users/{id}/location", "Report a position", func(c *caller, in *struct {
		ID   string `path:"id" maxLength:"64" doc:"A user's id, or a functional number that it holds"`
		Body place.Position
	}) (*body[place.Fix], error) {
		if err := forbidUnless(access.May(c.Actor, access.ReportPosition, a.userSubject(c, in.ID)), "that user, an administrator or a location system"); err != nil {
			return nil, err
		}
		return reply(a.bridge.Locate(in.ID, in.Body))
	})

	route(a, "get-location", "GET /users/{id}/location", "A user's last position", func(c *caller, in *userPath) (*body[*place.Fix], error) {
		user, err := a.watchedUser(c, in.ID)
		if err == nil && user.Location == nil {
			err = huma.Error404NotFound("no position is known")
		}
		return reply(user.Location, err)
	})

	route(a, "list-controllers", "GET /users/{id}/controllers", "The previous, present and next controllers of a train",
		func(c *caller, in *userPath) (*body[[]bridge.ControllerView], error) {
			user, err := a.watchedUser(c, in.ID)
			return reply(a.bridge.Controllers(user.ID), err)
		})

	route(a, "list-positions", "GET /positions", "Where the trains are: all for a controller, else one's own", func(c *caller, _ *none) (*body[[]bridge.TrainView], error) {
		return reply(a.bridge.Positions(c.Actor), mayBrowse(c))
	})

	route(a, "list-functions", "GET /functions", "Who holds which functional number", func(c *caller, _ *none) (*body[[]directory.Holding], error) {
		return reply(append([]directory.Holding{}, a.bridge.Directory().Holdings()...), mayBrowse(c))
	})

	route(a, "take-function", "PUT /functions/{number}", "Take a functional number, or hand it over", func(c *caller, in *struct {
		Number string `path:"number" maxLength:"32"`
		Body   *Holder
	}) (*body[directory.Holding], error) {
		user := c.Name
		if in.Body != nil && in.Body.User != "" {
			user = in.Body.User
		}
		return reply(a.bridge.Assign(c.Actor, in.Number, user))
	})

	route(a, "give-up-function", "DELETE /functions/{number}", "Give a functional number up", func(c *caller, in *numberPath) (*none, error) {
		return done(a.bridge.GiveUp(c.Actor, in.Number))
	})
}

func (a *API) watchedUser(c *caller, name string) (bridge.UserView, error) {
	if err := forbidUnless(access.May(c.Actor, access.SeePosition, a.userSubject(c, name)), "that user, a controller or an administrator"); err != nil {
		return bridge.UserView{}, err
	}
	return a.bridge.User(c.Actor, name)
}
