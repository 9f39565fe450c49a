package e2e

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

// routes returns each operation of the OpenAPI document, such as "GET /calls/{id}".
func (r *rig) routes() (lines []string) {
	document := r.send(must(http.NewRequest("GET", r.http+"/openapi.json", nil)))
	for path, operations := range decode[struct{ Paths map[string]map[string]any }](document).Paths {
		for method := range operations {
			lines = append(lines, strings.ToUpper(method)+" "+strings.TrimPrefix(path, "/api/v1"))
		}
	}
	return lines
}

func TestEveryRouteNeedsALogin(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		routes := r.routes()
		require(r, "there are routes", len(routes) > 30, true)
		for _, route := range append(routes, "GET /nothing") {
			r.api(401, "", regexp.MustCompile(`{\w+}`).ReplaceAllString(route, "1"), nil)
		}
		r.api(401, "Bearer wrong", "GET /calls", nil)
		r.api(403, "Bearer demo-location-system", "GET /calls", nil)
		r.api(403, "driver1", "GET /trunks", nil)
		r.api(413, "admin", "POST /alerts", `{"number": "`+strings.Repeat("9", 70_000)+`"}`)
		r.api(400, "admin", "POST /alerts", `{"areas": `)
	})
}

func TestSessionsByTokenAndCookie(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		begun := r.api(201, "controller1", "POST /session", nil)
		token, cookie := "Bearer "+decode[struct{ Token string }](begun).Token, begun.header.Get("Set-Cookie")
		require(r, cookie, holdsAll(cookie, []string{"HttpOnly", "SameSite=Strict"}), true)
		cookie, _, _ = strings.Cut("Cookie: "+cookie, ";")
		r.api(200, token, "GET /calls", nil)
		r.api(200, "", "GET /calls", nil, cookie)
		r.api(403, "", "POST /alerts", `{}`, cookie, "Sec-Fetch-Site: same-site")
		r.api(403, "", "POST /alerts", `{}`, cookie, "Origin: http://127.0.0.9")
		r.api(403, token, "POST /session", nil)

		for range 10 {
			guess := r.request("", "GET /calls", nil)
			guess.SetBasicAuth("controller1", "guess")
			require(r, "a guess", r.send(guess).status, 401)
		}
		for range 10 {
			r.api(401, "Bearer stale", "GET /calls", nil)
		}
		r.api(429, "Bearer stale", "GET /calls", nil)
		r.api(200, "Bearer demo-hazard-detector", "GET /alerts", nil)
		r.api(429, "controller1", "GET /calls", nil)
		r.api(200, "controller2", "GET /calls", nil)
		r.api(204, token, "DELETE /session", nil)
		r.api(401, "", "GET /calls", nil, cookie)
	})
}

func TestASessionExpiresUnlessItIsRenewed(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		token := "Bearer " + decode[struct{ Token string }](r.api(201, "driver1", "POST /session", nil)).Token
		time.Sleep(11 * time.Hour)
		r.api(200, token, "PUT /session", nil)
		time.Sleep(12*time.Hour - time.Second)
		r.api(200, token, "GET /session", nil)
		time.Sleep(time.Second)
		r.api(401, token, "GET /session", nil)
	})
}

func TestMetricsNeedATokenBeyondLoopback(t *testing.T) {
	simulated(t, demoBut("may: [alert]", "may: [metrics]"), func(r *rig) { // whose client has no loopback address
		for as, want := range map[string]int{"": 401, "driver1": 403, detector: 200} {
			request := r.request(as, "GET /", nil)
			request.URL.Path = "/metrics"
			require(r, "as "+as, r.send(request).status, want)
		}
	})
}

func TestAControllerModeratesACallThroughTheAPI(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		first, second, third := r.talking("driver1", "503", voiceA), r.talking("driver2", "503", voiceB), r.talking("driver3", "503", voiceC)
		r.dial("controller2", "503")
		commands := fmt.Sprint("POST /calls/", r.onlyCall().ID, "/commands")
		for _, p := range []*phone{first, second, third} {
			r.api(204, p.User, commands, `{"action": "request_floor"}`)
		}
		require(r, "the floor", fmt.Sprint(*r.onlyCall().Floor), "{2 true false [1 2] [3]}")
		r.api(403, "driver3", commands, `{"action": "grant", "member": 3}`)
		r.api(403, "leader", commands, `{"action": "grant", "member": 3}`)
		r.api(409, "controller1", commands, `{"action": "grant", "member": 1}`)
		r.api(404, "controller1", commands, `{"action": "revoke", "member": 9}`)
		r.api(409, "controller1", commands, `{"action": "request_floor"}`)
		r.api(409, "controller1", commands, `{"action": "start_avc"}`)
		r.api(422, "controller1", commands, `{"action": "set_limit"}`)
		r.api(204, "controller1", commands, `{"action": "grant", "member": 3, "instead": 1}`)
		second.hears(300*ms, voiceC)
		second.stopsHearing(25*ms, 400*ms, voiceA)
		r.api(204, "admin", commands, `{"action": "set_limit", "value": 0}`)
		r.api(204, "controller2", commands, `{"action": "deselect", "member": 3}`)
		require(r, "the floor", fmt.Sprint(*r.onlyCall().Floor), "{0 true false [2] []}")

		call, leader := fmt.Sprint("/calls/", r.onlyCall().ID), r.registered("leader")
		r.api(404, "driver1", "POST "+call+"/members", `{"number": "77"}`)
		r.api(202, "driver1", "POST "+call+"/members", `{"number": "leader"}`)
		leader.answers(20*ms).hears(300*ms, voiceB)
		r.api(403, "driver1", "DELETE "+call+"/members/5", nil)
		r.api(204, "controller1", "DELETE "+call+"/members/5", nil)
		leader.gets(20*ms, "BYE", "removed by controller1")
		r.api(403, "driver1", "DELETE "+call, nil)
		r.api(204, "controller1", "DELETE "+call, nil)
		first.gets(20*ms, "BYE", "controller1 ended the call")
		r.api(404, "controller1", "GET "+call, nil)
	})
}

func TestAVCThroughTheAPISaysAssuredOnlyWithEvidence(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver, leader := r.dial("driver1", "512"), r.dial("leader", "512")
		commands, state := fmt.Sprint("POST /calls/", r.onlyCall().ID, "/commands"), func() string { return r.onlyCall().AVC.State }
		require(r, "before", state(), "off")
		r.within(time.Second, "AVC starts", func() bool { return r.send(r.request("leader", commands, `{"action": "start_avc"}`)).status == 204 })
		driver.hears(time.Second, positiveHz)
		r.within(0, "it is assured", func() bool { return state() == "assured" })
		r.api(403, "driver1", commands, `{"action": "stop_avc"}`)
		leader.lose(1, 0)
		r.within(450*ms, "it is broken", func() bool { return state() == "broken" && r.onlyCall().Members[1].AVC.Uplink.Cause == "audio_stopped" })
		r.api(204, "leader", commands, `{"action": "stop_avc"}`)
		require(r, "after", state(), "off")
	})
}

func TestAUserSeesOnlyItsOwnCallsAndEvents(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		all, own := r.events("controller1"), r.events("driver1")
		r.dial("leader", "501")
		r.dial("driver1", "502")
		hidden := r.newPhone("driver2", testphone.Behaviour{})
		hidden.call(testphone.Request{Number: "502", Body: hidden.offer(), Headers: []string{"Privacy: id"}})
		r.moveTo("driver2", 50.1)
		r.moveTo("driver1", 50.1)
		r.within(20*ms, "the events come", func() bool {
			return holdsAll(all.String(), []string{`"name":"leader"`, `"name":"driver2"`, `"source":"127.`}) && holdsAll(own.String(), []string{`"name":"anonymous"`, "position.changed"})
		})
		if text := own.String(); strings.Contains(text, "leader") || strings.Contains(text, "driver2") || strings.Contains(text, "source") {
			r.Errorf("a driver's stream:\n%s", text)
		}
		calls := get[[]bridge.CallView](r, "driver1", "/calls")
		require(r, "its calls", fmt.Sprint(len(calls), " ", calls[0].Members[1].Name, " ", calls[0].Members[0].Location), "1 anonymous <nil>")
		r.api(403, "driver1", "GET /calls/1", nil)

		// A reader that comes back gets what it has missed, or is told that it cannot.
		first := regexp.MustCompile(`id: (\S+)\ndata: .*call.started`).FindStringSubmatch(all.String())[1]
		resumed, stranger := r.events("controller1", "Last-Event-ID: "+first), r.events("controller1", "Last-Event-ID: earlier-7")
		r.within(20*ms, "it resumes", func() bool {
			return strings.Count(resumed.String(), "member.joined") == 3 && strings.Contains(stranger.String(), "events.missed")
		})
		require(r, "calls started since", strings.Count(resumed.String(), "call.started"), 1)
	})
}

func TestAListComesAsCSVWithNoFormula(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		r.dial("=SUM(1)", "500").hangUp()
		r.recorded("kind=conference", "complete")
		r.api(200, "admin", "GET /recordings?user=x;=1", nil)
		for path, want := range map[string]string{"/users": ",driver1,", "/access-log": "x;'=1", "/recordings": `""name"":""=SUM(1)""`} {
			got := r.api(200, "admin", "GET "+path+"?format=csv", nil)
			require(r, path+" is CSV with "+want, got.header.Get("Content-Type") == "text/csv" && strings.Contains(string(got.body), want), true)
		}
		r.api(403, "driver1", "GET /recordings", nil, "Accept: text/csv")
		r.api(400, "admin", "POST /alerts", []byte("areas"), "Content-Type: text/csv")
	})
}

func TestAnEventStreamEndsWithTheLoginOrTheRightsThatOpenedIt(t *testing.T) {
	const token = "secret: demo-hazard-detector, may: [alert]"
	simulated(t, demoBut(token, "secret: demo-hazard-detector, may: [watch]"), func(r *rig) {
		session := "Bearer " + decode[struct{ Token string }](r.api(201, "controller2", "POST /session", nil)).Token
		revoked := map[string]*transcript{"token": r.events(detector), "password": r.events("controller1"), "role": r.events(session)}
		kept := r.events("controller3")
		r.reload(must(config.Parse("new.yaml", []byte(demoBut(token, "secret: demo-another-secret, may: [watch]",
			"password: demo-controller1", "password: demo-changed", "demo-controller2, role: controller", "demo-controller2, role: shunter")))))
		r.dial("guest", "8000")
		r.within(20*ms, "the others go on", func() bool { return strings.Contains(kept.String(), "member.joined") })
		for what, stream := range revoked {
			require(r, "events under the old "+what, strings.Contains(stream.String(), "member.joined"), false)
		}
	})
}
