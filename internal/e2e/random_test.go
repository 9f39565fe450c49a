package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/testphone"
)

var seeds = flag.Uint64("seeds", 4, "how many random histories of railway calls to run")

func TestRandomRailwayCallsLeaveNothingStuck(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { actAtRandom(t, seed) })
	}
}

func actAtRandom(t *testing.T, seed uint64) {
	yaml := demo
	switch seed % 4 {
	case 1:
		yaml = demoBut("    emergency:\n", "    emergency:\n      voice: manual\n      outside_area: leave\n      may_leave: users\n", "    controllers:\n      direct", "    controllers:\n      driver_may_hold: true\n      driver_may_leave: true\n      direct")
	case 2:
		yaml = demoBut("calls_per_source: 10000", "calls_per_source: 10000\n  legs: 6")
	}
	simulated(t, yaml, func(r *rig) {
		var mu, sending sync.Mutex
		source := rand.New(rand.NewPCG(seed, 1))
		n := func(limit int) int { mu.Lock(); defer mu.Unlock(); return source.IntN(limit) }
		pick := func(from ...string) string { return from[n(len(from))] }
		users := []string{"driver1", "driver2", "driver3", "controller1", "controller2", "controller3", "shunter1"}
		offer := func(more ...string) string {
			return testphone.Offer(netip.MustParseAddrPort("127.0.0.1:9000"), "0 8", more...)
		}
		var lines []*testphone.Signaller
		var work sync.WaitGroup
		for _, user := range users {
			s := testphone.OverUDP(r.socket(loopback), r.addr)
			s.User, s.Password = user, "demo-"+user
			var seen sync.Map
			s.OnRequest = func(m testphone.Received) {
				if !strings.HasPrefix(m.String(), "INVITE") {
					return
				}
				if _, again := seen.LoadOrStore(m.CallID().Value(), true); again {
					return
				}
				sending.Lock()
				defer sending.Unlock()
				switch status := []int{200, 200, 200, 200, 200, 486, 603, 480, 180, 0}[n(10)]; status {
				case 0:
				case 200:
					s.Respond(m, 200, offer(), takesUpdate)
				default:
					s.Respond(m, status, "")
				}
			}
			must(s.Do(testphone.Request{Method: "REGISTER", Number: user}))
			lines = append(lines, s)
		}
		do := func(as, line string, body any) {
			work.Go(func() {
				if got := r.send(r.request(as, line, body)); got.status >= 500 && got.status != 503 {
					r.Errorf("%s: %d", line, got.status)
				}
			})
		}
		alertPath := func() string {
			if all := get[[]bridge.AlertView](r, "admin", "/alerts"); len(all) > 0 {
				return "/alerts/" + all[n(min(len(all), 3))].ID
			}
			return "/alerts/x"
		}
		callPath := func() string {
			if all := get[[]bridge.CallView](r, "admin", "/calls"); len(all) > 0 {
				return fmt.Sprint("/calls/", all[n(len(all))].ID)
			}
			return "/calls/0"
		}
		var idle []*testphone.Signaller
		for range 150 {
			user := pick(users...)
			switch op := n(22); op {
			case 0, 1, 2, 3, 4:
				s := testphone.OverUDP(r.socket(loopback), r.addr)
				s.User, s.Password = user, "demo-"+user
				number := pick("1200", "1200", "1200", "1200", "299", "71000101", "controller2", "8000", "driver1")
				work.Go(func() {
					if got, err := s.Do(testphone.Request{Method: "INVITE", Number: number, Body: offer()}); err == nil && got.StatusCode == 200 {
						mu.Lock()
						idle = append(idle, s)
						mu.Unlock()
					}
				})
			case 5, 6, 7, 8, 9:
				mu.Lock()
				all := append(append([]*testphone.Signaller{}, lines...), idle[max(len(idle)-5, 0):]...)
				mu.Unlock()
				s := all[n(len(all))]
				sending.Lock()
				switch op {
				case 8:
					s.Send(testphone.Request{Method: "BYE", Headers: []string{"Reason: Q.850;cause=41"}})
				case 9:
					s.Send(testphone.Request{Method: "UPDATE", Body: offer(pick("a=sendonly", "a=sendrecv"))})
				default:
					s.Send(testphone.Request{Method: "BYE"})
				}
				sending.Unlock()
			case 10, 11, 12:
				do(user, "PUT /users/"+user+"/location", `{"lon": 8.0, "lat": `+pick("50.1", "50.3", "50.2", "48")+`}`)
			case 13:
				do(pick(users[3:6]...), pick("PUT", "PUT", "DELETE")+" /functions/"+pick("71000101", "71000201", "71000202"), nil)
			case 14:
				do(pick("admin", user), "POST /alerts", `{"areas": [`+pick(`"north"`, `"south"`, `"north", "south"`)+`], "voice": "`+pick("manual", "automatic")+`"}`)
			case 15, 16:
				do("admin", "DELETE "+alertPath(), nil)
			case 17:
				do(user, "POST "+alertPath()+pick("/call", "/messages"), `{"text": "x"}`)
			case 18:
				do(user, "POST "+callPath()+"/join", nil)
			case 19:
				do(user, "POST "+callPath()+"/members", `{"number": "`+pick(users...)+`"}`)
			case 20:
				do(pick("admin", user), fmt.Sprint("DELETE ", callPath(), "/members/", 1+n(4)), nil)
			case 21:
				do("admin", "DELETE "+callPath(), nil)
			}
			time.Sleep([]time.Duration{0, 0, 0, 0, ms, 40 * ms, 500 * ms, 2 * time.Second}[n(8)])
		}
		if seed%4 == 3 { // shut down in the middle
			sending.Lock()
			for _, s := range lines {
				s.Send(testphone.Request{Method: "BYE"})
			}
			sending.Unlock()
			time.Sleep(ms)
			r.shutdown()
			work.Wait()
			return
		}
		work.Wait()
		for _, a := range get[[]bridge.AlertView](r, "admin", "/alerts") {
			r.api(204, "admin", "DELETE /alerts/"+a.ID, nil)
		}
		for _, c := range get[[]bridge.CallView](r, "admin", "/calls") {
			r.send(r.request("admin", fmt.Sprint("DELETE /calls/", c.ID), nil))
		}
		time.Sleep(70 * time.Second)
		if calls := get[[]bridge.CallView](r, "admin", "/calls"); len(calls) > 0 {
			r.Errorf("calls left: %+v", calls)
		}
		for _, u := range get[[]bridge.UserView](r, "admin", "/users") {
			if u.Busy {
				r.Errorf("%s is busy", u.ID)
			}
		}
		if started, ended := r.logged("msg=call.started"), r.logged("msg=call.ended"); started != ended || started == 0 {
			r.Errorf("%d calls started and %d ended", started, ended)
		}
		if open := r.network.Bound(r.addr.Addr()); open > 2 { // SIP and WebRTC
			r.Errorf("%d ports", open)
		}
		for _, user := range users[3:6] { // no queue is stuck
			desk := r.registered(user)
			r.newPhone("driver1", testphone.Behaviour{}).rings(user)
			desk.invited(100 * ms)
			r.send(r.request("admin", "DELETE "+callPath(), nil))
			time.Sleep(100 * ms)
		}
	})
}
