package e2e

import (
	"fmt"
	"os/exec"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/internal/testphone"
)

func (r *rig) numbersOf(user string) string {
	r.Helper()
	return fmt.Sprint(get[bridge.UserView](r, "admin", "/users/"+user).Numbers)
}

func TestNumbersAreTakenHandedOverAndGivenUp(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		r.api(200, "driver1", "PUT /functions/20815001", nil)
		r.api(409, "driver2", "PUT /functions/20815001", nil)
		r.api(403, "driver2", "PUT /functions/20815001", `{"user": "driver3"}`)
		r.api(403, "driver2", "DELETE /functions/20815001", nil)
		r.api(403, "driver2", "PUT /functions/71000101", nil)
		r.api(403, "driver1", "PUT /functions/20815001", `{"user": "leader"}`)
		r.api(404, "driver1", "PUT /functions/299", nil)
		require(r, "driver1 holds", r.numbersOf("driver1"), "[20471101 20815001]")

		desk := r.registered("controller1")
		r.callsControllers("driver1", "1200", desk).hangUp()
		desk.gets(0, "INVITE", `"train 8150, leading driver`)

		r.api(200, "driver1", "PUT /functions/20815001", `{"user": "driver2"}`)
		relief := r.registered("driver2")
		r.newPhone("leader", testphone.Behaviour{}).rings("20815001")
		relief.invited(20 * ms)
		r.api(204, "driver2", "DELETE /functions/20815001", nil)
		caller := r.newPhone("leader", testphone.Behaviour{})
		caller.expect(480, testphone.Request{Method: "INVITE", Number: "20815001", Body: caller.offer()})
		r.api(200, "admin", "PUT /functions/20471101", `{"user": "driver3"}`)
		require(r, "driver1 holds", r.numbersOf("driver1"), "[]")
	})
}

func TestADeskThatChangesHandsTakesItsCallAlong(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		day, night := r.registered("controller1"), r.registered("controller3")
		driver := r.callsControllers("driver1", "1200", day)
		r.api(200, "controller3", "PUT /functions/71000101", nil)
		night.answers(20 * ms)
		day.gets(20*ms, "BYE", "taken over")
		hearEachOther(driver, night)
	})
}

// registersAs has the number in To, and the user's id as the login.
func (p *phone) registersAs(status int, number string, headers ...string) {
	p.rig.Helper()
	p.expect(status, testphone.Request{Method: "REGISTER", Number: number, Headers: headers})
}

func TestRegisteringUnderANumberTakesIt(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		cab := r.newPhone("driver1", testphone.Behaviour{})
		cab.registersAs(200, "20815001")
		require(r, "driver1 holds", r.numbersOf("driver1"), "[20471101 20815001]")
		r.newPhone("driver2", testphone.Behaviour{}).registersAs(403, "20815001")
		r.newPhone("leader", testphone.Behaviour{}).registersAs(403, "20815101")
		r.newPhone("admin", testphone.Behaviour{}).registersAs(403, "admin")
		r.newPhone("driver2", testphone.Behaviour{}).registersAs(423, "20815201", "Expires: 1")
		require(r, "driver2 holds", r.numbersOf("driver2"), "[20471201]")

		r.newPhone("leader", testphone.Behaviour{}).rings("20815001")
		cab.invited(20 * ms)
		cab.registersAs(200, "20815001", "Expires: 0")
		r.awaitLog(20*ms, "function.given_up", "20815001")

		own := r.newPhone("driver3", testphone.Behaviour{})
		own.registersAs(200, "20471301")
		own.registersAs(200, "20471301", "Expires: 0")
		time.Sleep(50 * ms)
		require(r, "driver3 holds", r.numbersOf("driver3"), "[20471301]")
	})
}

func TestANumberGoesWithARegistrationThatExpires(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		r.newPhone("driver1", testphone.Behaviour{}).registersAs(200, "20815001", "Expires: 60")
		r.awaitLog(61*time.Second, "function.given_up", "20815001")
	})
}

func TestHoldingsAndSessionsOutliveAKill(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	r.api(200, "controller3", "PUT /functions/71000101", nil)
	r.api(204, "driver2", "DELETE /functions/20471201", nil)
	token := decode[struct{ Token string }](r.api(201, "driver1", "POST /session", nil)).Token
	r.kill()

	r = startWrapped(t, r.data, demo, func(*exec.Cmd) {})
	require(r, "held", r.numbersOf("controller3")+r.numbersOf("controller1")+r.numbersOf("driver2"), "[71000202 71000101][][]")
	r.api(200, "Bearer "+token, "GET /session", nil)
}

func presence(position string) string {
	return `<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gml="http://www.opengis.net/gml"
		xmlns:dyn="urn:ietf:params:xml:ns:pidf:geopriv10:dynamic" entity="pres:train@rail.invalid"><tuple id="t"><status><gp:geopriv><gp:location-info>
		<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>` + position + `</gml:pos></gml:Point>
		<dyn:Dynamic><dyn:speed>25</dyn:speed><dyn:heading>180</dyn:heading></dyn:Dynamic></gp:location-info></gp:geopriv></status></tuple></presence>`
}

func TestPositionsComeFromTheAPIFromPIDFAndFromGSMR(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	everywhere(t, yaml, func(r *rig) {
		where := func(user string) string {
			fix := get[place.Fix](r, "controller1", "/users/"+user+"/location")
			return fmt.Sprint(fix.Source, " ", fix, " ", *fix.Speed, " ", fix.Direction)
		}
		r.api(200, "Bearer demo-location-system", "PUT /users/20471201/location", `{"line": "main", "km": 5, "speed_kmh": 80, "direction": "up"}`)
		require(r, "by API", where("driver2"), "api south km 5.0 80 up")

		south, driver := r.registered("controller2"), r.newPhone("driver1", testphone.Behaviour{})
		body := "--b\r\nContent-Type: application/sdp\r\n\r\n" + driver.offer() + "\r\n--b\r\nContent-Type: application/pidf+xml\r\nContent-ID: <here@train>\r\n\r\n" + presence("50.1 8.0") + "\r\n--b--\r\n"
		go func() { south.Respond(south.invited(time.Second), 200, south.offer()) }()
		driver.expect(200, testphone.Request{Method: "INVITE", Number: "1200", Body: body, ContentType: "multipart/mixed;boundary=b", Headers: []string{"Geolocation: <cid:here@train>"}})
		require(r, "in the INVITE", where("driver1"), "sip south km 11.1 90 down")
		for i, method := range []string{"UPDATE", "INFO", "MESSAGE"} {
			driver.expect(200, testphone.Request{Method: method, Body: presence(fmt.Sprint("50.0", 9-i, " 8.0")), ContentType: "application/pidf+xml"})
			require(r, "in an "+method, where("driver1"), fmt.Sprint("sip south km ", []string{"10.0", "8.9", "7.8"}[i], " 90 down"))
		}
		driver.expect(200, testphone.Request{Method: "UPDATE", Body: presence("north of here"), ContentType: "application/pidf+xml"})
		r.awaitLog(0, "position.ignored", "no point or circle")

		train := r.gateway(a, "+4917012345")
		train.call(testphone.Request{Number: "1", Body: train.offer(), Headers: []string{userToUser("04920471301", &eirene.Position{Latitude: 50.3, Longitude: 8, Speed: 120, Age: time.Hour / 2})}})
		require(r, "by GSM-R, half an hour ago", where("driver3"), "gsm-r north km 33.4 (stale) 120 up")

		r.api(403, "driver1", "PUT /users/driver2/location", `{"lat": 50, "lon": 8}`)
		r.api(403, "controller1", "PUT /users/driver2/location", `{"lat": 50, "lon": 8}`)
		r.api(404, "admin", "PUT /users/nobody/location", `{"lat": 50, "lon": 8}`)
		r.api(409, "admin", "PUT /users/driver2/location", `{"lat": 50, "lon": 8, "time": "1999-01-01T00:00:00Z"}`)
		for _, bad := range []string{`{}`, `{"lat": 50}`, `{"lat": 95, "lon": 8}`, `{"lat": "x", "lon": 8}`, `{"line": "branch", "km": 1}`, `{"lat": 50, "lon": 8, "speed_kmh": -1}`, `{"lat": 50, "lon": 8, "time": "2999-01-01T00:00:00Z"}`} {
			r.api(422, "admin", "PUT /users/driver2/location", bad)
		}
		require(r, "after bad reports", where("driver2"), "api south km 5.0 80 up")
	})
}
