package e2e

import (
	"fmt"
	"testing"

	"github.com/railbridge/railbridge/internal/bridge"
)

func TestOnlyTheEntitledRaiseAndEndAnAlert(t *testing.T) {
	const watcher = "Bearer demo-wall-display"
	yaml := demoBut(
		"  tokens:\n", "  tokens:\n    - {name: wall-display, secret: demo-wall-display, may: [watch]}\n",
		"    emergency:\n", "    may_call: [user:driver1, role:controller]\n    emergency:\n")
	simulated(t, yaml, func(r *rig) {
		r.api(403, "driver2", "POST /alerts", `{}`)
		r.api(403, "driver2", "POST /alerts", `{"areas": ["north"]}`)
		r.api(403, watcher, "POST /alerts", `{"areas": ["north"]}`)
		require(r, "alerts", len(get[[]bridge.AlertView](r, "admin", "/alerts")), 0)

		r.api(201, "driver1", "POST /alerts", `{}`)
		path := "/alerts/" + r.alert().ID
		r.api(200, watcher, "GET "+path, nil)
		r.api(403, watcher, "DELETE "+path, nil)
		r.api(403, "driver1", "DELETE "+path, nil)
		require(r, "it goes on", r.alert().Ended.IsZero(), true)
		r.api(204, "controller1", "DELETE "+path, nil)
	})
}

func TestAControllerOutsideMayEndEndsNoCallAndRemovesNobody(t *testing.T) {
	simulated(t, demoWith("{number: 1, may_end: user:controller2}"), func(r *rig) {
		driver, other := r.dial("driver1", "1"), r.dial("driver2", "1")
		call := fmt.Sprint("DELETE /calls/", r.onlyCall().ID)
		isRefused := func() {
			r.Helper()
			r.api(403, "controller1", call, nil)
			r.api(403, "controller1", call+"/members/1", nil)
			hearEachOther(driver, other)
		}
		isRefused()
		r.dial("controller1", "1")
		isRefused() // also as a member

		r.api(204, "controller2", call+"/members/1", nil)
		driver.gets(20*ms, "BYE")
		r.api(204, "controller2", call, nil)
		other.gets(20*ms, "BYE")
	})
}

func TestADriverSeesNoPositionButItsOwn(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		located := func(as string) (names []string) {
			for _, train := range get[[]bridge.TrainView](r, as, "/positions") {
				names = append(names, train.Name)
			}
			for _, user := range get[[]bridge.UserView](r, as, "/users") {
				if user.Location != nil {
					names = append(names, user.ID)
				}
			}
			return names
		}
		require(r, "for a driver", fmt.Sprint(located("driver1")), "[driver1 driver1]")
		require(r, "for a controller", fmt.Sprint(located("controller1")), "[driver1 driver2 driver3 driver1 driver2 driver3]")
		require(r, "another driver's own entry has a position", get[bridge.UserView](r, "driver1", "/users/driver2").Location != nil, false)
		r.api(403, "driver1", "GET /users/driver2/location", nil)
	})
}
