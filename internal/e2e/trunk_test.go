package e2e

import (
	"crypto/tls"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/testphone"
)

// gateways returns the addresses of two, and a railway that reaches them in that order.
func gateways(more string) (a, b netip.AddrPort, yaml string) {
	port := uint16(freshPorts())
	a, b = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.2"), port), netip.AddrPortFrom(netip.MustParseAddr("127.0.0.3"), port)
	return a, b, demoWith("{number: 1}") + fmt.Sprintf(`trunks:
  - name: a
    address: %v
    gsmr: true
    network_code: "049"
    numbers: [2*, 0*]
    rewrite_in: [{match: 049*, strip: 3}]
    rewrite_out: [{match: 2*, prefix: "049"}, {match: 0*, strip: 1, prefix: "+49"}]
    %s
  - {name: b, address: '%v', numbers: [2*], check_every: 0s}
`, a, more, b)
}

func (r *rig) gateway(addr netip.AddrPort, caller string) *phone {
	conn, err := r.listen(addr)
	if err != nil {
		r.Skipf("cannot bind %v: %v", addr, err)
	}
	r.Cleanup(func() { _ = conn.Close() })
	p := &phone{Signaller: testphone.OverUDP(conn, r.addr), Audio: r.newAudio(addr.Addr(), testphone.Behaviour{}), rig: r}
	p.User = caller
	return p
}

func anyPort(addr netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(addr.Addr(), 0) }

func userToUser(number string, position *eirene.Position) string {
	return fmt.Sprintf("User-to-User: %X;encoding=hex;content=gsmr-uui", eirene.Information{Number: number, Position: position}.Bytes())
}

var somewhere = &eirene.Position{Latitude: 50.25, Longitude: 8.125, Speed: 120, Heading: 180}

func TestATrunksCallerIsShownToThePhoneWithNumberPositionAndPriority(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	everywhere(t, yaml, func(r *rig) {
		desk, train := r.registered("controller1"), r.gateway(a, "+4917012345")
		call := train.rings("04971000101", userToUser("04921234501", somewhere), "Resource-Priority: dsn.flash, q735.2")
		desk.picksUp(desk.gets(20*ms, "INVITE", `From: "train 12345, leading driver, north 50.2500 8.1250" <sip:21234501@`, userToUser("21234501", somewhere), "Resource-Priority: q735.2"))
		train.ends(call, 200, userToUser("04971000101", nil), "<sip:71000101@", ";user=gsmr>")
		train.speak(voiceA)
		desk.hears(300*ms, voiceA)
		r.awaitLog(0, "member.joined", "trunk=a", `function="train 12345, leading driver"`, "lat=50.25", "call_priority=2")

		// A train that is one of our users has that user's rights, and a tel: URI will do.
		known := r.gateway(anyPort(a), "anonymous")
		known.call(testphone.Request{URI: "tel:1;phone-context=rail", Number: "1", Body: known.offer(), Headers: []string{"P-Asserted-Identity: <tel:049-20471101>", "User-to-User: 0005ff"}})
		r.awaitLog(0, "member.joined", "name=driver1", "trunk=a")
		r.awaitLog(0, "user_to_user.ignored", "cut short")
	})
}

func TestAUserCallsOutThroughATrunk(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	everywhere(t, yaml, func(r *rig) {
		gateway, driver := r.gateway(a, "gateway"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("21234501", userToUser("1", somewhere), "Privacy: id")
		invite := gateway.gets(20*ms, "INVITE sip:04921234501@"+a.String()+";user=gsmr ", "anonymous.invalid", "Privacy: id", "<sip:04920471101@",
			userToUser("04920471101", somewhere), "Require: 100rel, resource-priority", "Resource-Priority: q735.4", "Session-Expires: 600", "RTP/AVP 0 8 101\r")

		// Its own announcement takes the place of our ringback.
		gateway.Respond(invite, 183, gateway.offer("a=sendonly"), "Require: 100rel", "RSeq: 1")
		gateway.speak(voiceB)
		gateway.Start(testphone.AddressIn(invite.Body(), "audio"))
		gateway.gets(20*ms, "PRACK")
		driver.hears(300*ms, voiceB)
		driver.stopsHearing(25*ms, time.Second, ringbackHz)
		gateway.Respond(invite, 200, gateway.offer(), userToUser("04921234502", nil))
		driver.ends(call, 200, `"train 12345, driver 2"`)
		driver.Press("###")
		r.within(time.Second, "the keys are relayed", func() bool { return gateway.Keys() == "###" })
		driver.expect(200, testphone.Request{Method: "BYE", Headers: []string{userToUser("04971000101", nil)}})
		require(r, "its claim is passed on", strings.Contains(gateway.gets(20*ms, "BYE", "Reason: Q.850;cause=16").String(), "User-to-User"), false)

		r.newPhone("driver2", testphone.Behaviour{}).rings("030123")
		gateway.gets(20*ms, "INVITE sip:+4930123@"+a.String()+";user=phone ")
	})
}

func TestNeitherAGuestNorAnotherTrunkReachesATrunk(t *testing.T) {
	a, b, yaml := gateways("check_every: 0s")
	everywhere(t, yaml, func(r *rig) {
		gateway := r.gateway(a, "gateway")
		for _, p := range []*phone{r.newPhone("guest", testphone.Behaviour{}), r.gateway(b, "123")} {
			p.expect(403, testphone.Request{Method: "INVITE", Number: "21234501", Body: p.offer()})
			p.dial("8000").expect(403, testphone.Request{Method: "REFER", Headers: []string{"Refer-To: <sip:21234501@h>"}})
		}
		require(r, "INVITEs at the gateway", len(gateway.Received("INVITE")), 0)
	})
}

func TestFailOverToTheNextTrunk(t *testing.T) {
	for name, c := range map[string]struct {
		response, want int
	}{"congested": {503, 200}, "silent": {0, 200}, "busy": {486, 486}} {
		t.Run(name, func(t *testing.T) {
			a, b, yaml := gateways("check_every: 0s\n    patience: 2s")
			everywhere(t, yaml, func(r *rig) {
				first, second, driver := r.gateway(a, "a"), r.gateway(b, "b"), r.newPhone("driver1", testphone.Behaviour{})
				call := driver.rings("21234501")
				if invite := first.gets(20*ms, "INVITE"); c.response != 0 {
					first.Respond(invite, c.response, "")
				}
				if c.want == 200 {
					second.picksUp(second.gets(2020*ms, "INVITE sip:21234501@"))
				}
				driver.ends(call, c.want)
			})
		})
	}
}

func TestNoTrunkIsTriedOnceTheRingTimeIsOver(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	simulated(t, yaml+"calls: {ring_time: 3s}\n", func(r *rig) {
		gateway, congested, ringing, caller := r.gateway(a, "a"), r.registered("driver2"), r.registered("driver2"), r.newPhone("driver1", testphone.Behaviour{})
		call := caller.rings("driver2")
		congested.Respond(congested.gets(20*ms, "INVITE"), 486, "", "Reason: Q.850;cause=34")
		ringing.Respond(ringing.gets(20*ms, "INVITE"), 180, "")
		time.Sleep(3100 * ms)
		require(r, "INVITEs at the gateway", len(gateway.Received("INVITE")), 0)
		caller.ends(call, 486)
	})
}

func TestATrunkThatDoesNotAnswerOPTIONSIsPassedOver(t *testing.T) {
	a, b, yaml := gateways("check_every: 1s\n    patience: 1s")
	everywhere(t, yaml, func(r *rig) {
		second, driver := r.gateway(b, "b"), r.newPhone("driver1", testphone.Behaviour{})
		r.awaitLog(1100*ms, "trunk.down", "trunk=a")
		require(r, "the cause", strings.Contains(driver.expect(503, testphone.Request{Method: "INVITE", Number: "030", Body: driver.offer()}), "cause=38"), true)
		r.newPhone("driver1", testphone.Behaviour{}).rings("21234501")
		second.gets(20*ms, "INVITE")

		first := r.gateway(a, "a")
		r.awaitLog(1100*ms, "trunk.up", "trunk=a")
		r.newPhone("driver2", testphone.Behaviour{}).rings("21234502")
		first.gets(20*ms, "INVITE")
	})
}

func TestAHigherPriorityPreemptsTheLowestCallWhenFull(t *testing.T) {
	for name, limit := range map[string][2]string{"trunk": {"channels: 2", ""}, "bridge": {"", "legs: 2"}, "ports": {"", ""}} {
		t.Run(name, func(t *testing.T) {
			a, _, yaml := gateways("check_every: 0s\n    " + limit[0])
			yaml = strings.Replace(yaml, "limits:\n", "limits:\n  "+limit[1]+"\n", 1)
			if first := freshPorts(); name == "ports" {
				yaml = strings.Replace(yaml, "listen:\n", fmt.Sprintf("listen:\n  rtp_ports: %d-%d\n", first, first+3), 1)
			}
			everywhere(t, yaml, func(r *rig) {
				calls := func(status, level int, parts ...string) *phone {
					p := r.gateway(anyPort(a), fmt.Sprint("level", level))
					response := p.expect(status, testphone.Request{Method: "INVITE", Number: "8000", Body: p.offer(), Headers: []string{fmt.Sprint("Resource-Priority: q735.", level)}})
					require(r, response, holdsAll(response, parts), true)
					return p
				}
				lowest, middle := calls(200, 4), calls(200, 3)
				calls(503, 4, "cause=34")
				if name != "trunk" { // a guest's claim counts for nothing
					guest := r.newPhone("guest", testphone.Behaviour{})
					guest.expect(503, testphone.Request{Method: "INVITE", Number: "8000", Body: guest.offer(), Headers: []string{"Resource-Priority: q735.0"}})
				}
				unfit := r.gateway(anyPort(a), "unfit")
				unfit.expect(488, testphone.Request{Method: "INVITE", Number: "8000", Body: testphone.Offer(unfit.Addr(), "18"), Headers: []string{"Resource-Priority: q735.0"}})
				require(r, "BYEs for a call that cannot be served", len(lowest.Received("BYE")), 0)
				calls(200, 2)
				lowest.gets(20*ms, "BYE", "Reason: Q.850;cause=8")
				calls(486, 3, "cause=46")
				require(r, "BYEs to the middle call", len(middle.Received("BYE")), 0)
				calls(200, 0)
				middle.gets(20*ms, "BYE", "Reason: Q.850;cause=8")
			})
		})
	}
}

func TestAUsersCallPreemptsOnAFullTrunkAndBothEndsAreTold(t *testing.T) {
	a, b, yaml := gateways("check_every: 0s\n    channels: 1")
	everywhere(t, strings.Replace(yaml, "number: 71000101,", "number: 71000101, call_priority: 2,", 1), func(r *rig) {
		gateway, driver := r.gateway(a, "gateway"), r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("0301")
		gateway.picksUp(gateway.gets(20*ms, "INVITE"))
		driver.ends(call, 200)
		second := r.gateway(b, "b") // has a free channel, but not for every number
		r.newPhone("controller1", testphone.Behaviour{}).rings("21234501")
		second.gets(20*ms, "INVITE")
		require(r, "BYEs while another trunk is free", len(gateway.Received("BYE")), 0)

		r.newPhone("controller1", testphone.Behaviour{}).rings("0302", "Resource-Priority: q735.0")
		gateway.gets(20*ms, "BYE", "cause=8")
		driver.gets(20*ms, "BYE", "cause=8")
		gateway.gets(20*ms, "INVITE sip:+49302@", "Resource-Priority: q735.2")
	})
}

func TestATrunkIsKnownByItsPassword(t *testing.T) {
	everywhere(t, demoWith("{number: 1}")+"trunks: [{name: far, password: s3cret, rewrite_in: {match: '0491', strip: 3}}]\n", func(r *rig) {
		calls := func(status int, password string) {
			p := r.newPhone("21234501", testphone.Behaviour{})
			request := testphone.Request{Method: "INVITE", Number: "0491", Body: p.offer()}
			p.Password = ""
			challenge := must(p.Do(request))
			p.User, p.Password = "far", password
			request.Headers = []string{must(p.Authorization(challenge, "INVITE", 1))}
			p.User = "21234501"
			p.expect(status, request)
		}
		calls(403, "guess")
		calls(200, "s3cret")
		r.awaitLog(20*ms, "member.joined", "name=21234501", "trunk=far")
	})
}

func TestACalleeKeepsItsOwnPriorityAndItsPrivacy(t *testing.T) {
	a, _, yaml := gateways("check_every: 0s")
	simulated(t, yaml, func(r *rig) {
		gateway, shunter, guest := r.gateway(a, "urgent"), r.registered("shunter1"), r.dial("guest", "8000")
		gateway.call(testphone.Request{Number: "8000", Body: gateway.offer(), Headers: []string{"Resource-Priority: q735.0"}})
		gateway.expect(202, testphone.Request{Method: "REFER", Headers: []string{"Refer-To: <sip:shunter1@h>"}})
		shunter.Respond(shunter.gets(20*ms, "INVITE", "q735.0"), 200, shunter.offer(), "Privacy: id")
		shunter.gets(20*ms, "ACK")
		guest.expect(200, subscribe("8000"))
		guest.seesMembers("[{guest (guest) connected} { connected} {Anonymous connected}]")
		shunter.expect(202, testphone.Request{Method: "REFER", Headers: []string{"Refer-To: <sip:030@h>"}})
		gateway.gets(20*ms, "INVITE", "q735.4")
	})
}

func TestATrunkOverTLSMustHaveATrustedCertificate(t *testing.T) {
	t.Parallel()
	trusted := certificate(t)
	for file, reached := range map[string]bool{trusted: true, certificate(t): false} {
		listener := must(tls.Listen("tcp", "127.0.0.2:0", &tls.Config{Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(file, file))}}))
		t.Cleanup(func() { _ = listener.Close() })
		r := startBinary(t, demoWith()+fmt.Sprintf("tls: {ca: %s}\ntrunks: [{name: a, address: '%v', transport: tls, numbers: 0*, check_every: 0s, patience: 20s}]", trusted, listener.Addr()))
		driver := r.newPhone("driver1", testphone.Behaviour{})
		call := driver.rings("030")
		conn := must(listener.Accept())
		t.Cleanup(func() { _ = conn.Close() })
		gateway := &phone{Signaller: testphone.OverTCP(conn), Audio: r.newAudio(netip.MustParseAddr("127.0.0.2"), testphone.Behaviour{}), rig: r}
		if !reached {
			driver.ends(call, 503)
			continue
		}
		gateway.picksUp(gateway.gets(0, "INVITE", "SIP/2.0/TLS", "a=crypto:"))
		driver.ends(call, 200)
		gateway.speak(voiceB)
		driver.hears(0, voiceB)
	}
}
