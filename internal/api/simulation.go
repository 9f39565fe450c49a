package api

import (
	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/access"
)

// Simulation is the simulated users of the demo.
type Simulation interface {
	// Links says of each whether its link is cut.
	Links() map[string]bool
	Cut(name string, cut bool) error
}

// Cut is the state of a simulated user's link.
type Cut struct {
	Cut bool `json:"cut"`
}

// Simulate adds the routes of a simulation. It must be called before the API is served.
func (a *API) Simulate(s Simulation) {
	route(a, "list-simulated", "GET /simulation", "The simulated users, and whether their links are cut", func(*caller, *none) (*body[map[string]bool], error) {
		return reply(s.Links(), nil)
	})

	route(a, "cut-link", "PUT /simulation/{name}", "Cut a simulated user's link for 30 s, or mend it", func(c *caller, in *struct {
		Name string `path:"name" maxLength:"64"`
		Body Cut
	},
	) (*none, error) {
		if err := forbidUnless(c.Has(access.UsePhone), "users"); err != nil {
			return nil, err
		}
		if err := s.Cut(in.Name, in.Body.Cut); err != nil {
			return nil, huma.Error404NotFound(err.Error())
		}
		return nil, nil
	})
}
