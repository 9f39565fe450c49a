// Package access holds every right in one table. It is pure: [May] decides by its arguments alone.
package access

import (
	"slices"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

// Actor is who asks for something.
type Actor struct {
	directory.Identity

	System        bool // an outside system, and no user
	Administrator bool
	Controller    bool

	// What its groups or its token grant.
	watches, raisesAlerts, locates, hearsRecordings, readsMetrics bool
}

// Caller is somebody at a phone. It has only the rights that rooms give, and none of the API's.
func Caller(who directory.Identity) Actor { return Actor{Identity: who} }

// User is somebody who has logged in to the API.
func User(who directory.Identity, groups *config.Access) Actor {
	administrator := groups.Administrators.Has(who)
	controller := groups.Controllers.Has(who)
	return Actor{
		Identity: who, Administrator: administrator, Controller: controller,
		watches: administrator || controller, raisesAlerts: administrator || controller,
		locates: administrator, readsMetrics: administrator, hearsRecordings: groups.Recordings.Has(who),
	}
}

// Token is an outside system.
func Token(token *config.Token) Actor {
	administrator := slices.Contains(token.May, "administer")
	may := func(what string) bool { return administrator || slices.Contains(token.May, what) }
	return Actor{
		Identity: directory.Identity{Name: token.Name, Guest: true}, // so that no group of users takes it in
		System:   true, Administrator: administrator,
		watches: may("watch"), raisesAlerts: may("alert"), locates: may("locate"), readsMetrics: may("metrics"),
		hearsRecordings: slices.Contains(token.May, "recordings"), // also an administrator must be given this
	}
}
