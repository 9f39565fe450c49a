package e2e

import (
	"crypto/tls"
	"flag"
	"fmt"
	"net/netip"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/cluster"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/testphone"
)

// The default is longer than the product's, so that a busy machine does not fence a node that the test has not touched.
var lease = flag.Duration("lease", 2*time.Second, "cluster.lease in the cluster tests")

// nats is a server in the test's own process.
type nats struct {
	t       *testing.T
	options natsd.Options
	server  *natsd.Server
}

func startNATS(t *testing.T, options natsd.Options) *nats {
	n := &nats{t: t, options: options}
	n.options.Port, n.options.JetStream, n.options.StoreDir, n.options.NoSigs = freshPorts(), true, t.TempDir(), true
	n.start()
	t.Cleanup(n.stop)
	return n
}

func (n *nats) start() {
	n.server = must(natsd.NewServer(n.options.Clone()))
	if n.server.Start(); !n.server.ReadyForConnections(realPatience) {
		n.t.Fatal("NATS does not start")
	}
}

func (n *nats) stop() {
	n.server.Shutdown()
	n.server.WaitForShutdown()
}

// nodes are bridges in one cluster. They share a log, so that any of them serves as the rig for what happens on another.
type nodes []*rig

func (all nodes) awaitAll() {
	for _, r := range all {
		r.Helper()
		r.within(0, "all nodes are up", func() bool {
			up := 0
			for _, node := range get[[]cluster.Status](r, "admin", "/nodes") {
				up += map[string]int{"up": 1}[node.State]
			}
			return up == len(all)
		})
	}
}

func (r *rig) callTo(number string) (found bridge.CallView) {
	r.Helper()
	r.within(0, "there is one call to "+number, func() bool {
		count := 0
		for _, view := range get[[]bridge.CallView](r, "admin", "/calls") {
			if view.Number == number {
				found, count = view, count+1
			}
		}
		return count == 1
	})
	return found
}

func (all nodes) named(name string) *rig { return all[name[0]-'a'] }

// onLoopback starts nodes that log in to NATS over TLS.
func onLoopback(t *testing.T, count int) (all nodes) {
	pem := certificate(t)
	server := startNATS(t, natsd.Options{
		Host: "127.0.0.1", Username: "bridge", Password: "demo-nats", TLSTimeout: realPatience.Seconds(),
		TLSConfig: &tls.Config{Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(pem, pem))}},
	})
	yaml, log := demoWith()+fmt.Sprintf("cluster: {user: bridge, password: demo-nats, tls: {ca: %s}, lease: %v}\n", pem, *lease), new(transcript)
	for i := range count {
		all = append(all, startLogging(t, log, t.TempDir(), yaml, func(*exec.Cmd) {}, "--cluster", fmt.Sprint("tls://127.0.0.1:", server.options.Port), "--node", string(rune('a'+i))))
	}
	all.awaitAll()
	return all
}

// follows answers each re-INVITE, and sends its audio where that says.
func (p *phone) follows() *phone {
	go func() {
		for answered := 0; p.rig.Context().Err() == nil; time.Sleep(2 * ms) {
			for invites := p.Received("INVITE"); answered < len(invites); answered++ {
				if invite := invites[answered]; invite.To().Params.Has("tag") {
					p.MoveTo(testphone.AddressIn(invite.Body(), "audio"))
					p.Respond(invite, 200, p.offer())
				}
			}
		}
	}()
	return p
}

func TestAnyNodeTakesAnyRequestAndCallersMeet(t *testing.T) {
	all := onLoopback(t, 3)
	a, b, c := all[0], all[1], all[2]

	first, second := a.dial("driver3", "500"), b.dial("leader", "500")
	hearEachOther(first, second)
	onTCP := &phone{Signaller: testphone.OverTCP(c.connect()), Audio: c.newAudio(loopback, testphone.Behaviour{}), rig: c}
	first.speak(voiceA)
	onTCP.dial("500").hears(0, voiceA)
	require(c, "members", len(c.callTo("500").Members), 3)
	used := map[string]bool{}
	for i := range 4 {
		a.dial("guest", fmt.Sprint(8000+i))
		used[b.callTo(fmt.Sprint(8000+i)).Node] = true
	}
	require(a, "new calls are spread", len(used) > 1, true)

	call := a.callTo("500")
	for _, r := range all {
		r.api(200, "admin", fmt.Sprint("GET /calls/", call.ID), nil)
		r.api(403, "driver1", fmt.Sprint("GET /calls/", call.ID), nil)
	}
	onTCP.reinvite()
	second.hangUp()
	c.api(204, "controller1", fmt.Sprint("DELETE /calls/", call.ID), nil)
	onTCP.gets(0, "BYE")
	first.gets(0, "BYE")
	for _, r := range all {
		recording := r.recorded("user=leader", store.Complete)
		require(r, "its voice", loudest(r.audioOf(r.api(200, "admin", "GET /recordings/"+recording.ID+"/audio", nil).body), voiceA) > audible, true)
		r.api(200, "admin", "GET /recordings/"+recording.ID+"/export", nil)
	}

	token := "Bearer " + decode[struct{ Token string }](a.api(201, "driver1", "POST /session", nil)).Token
	b.within(0, "the session holds on another node", func() bool { return b.send(b.request(token, "GET /session", nil)).status == 200 })
	b.api(204, token, "DELETE /session", nil)
	a.within(0, "and its end too", func() bool { return a.send(a.request(token, "GET /session", nil)).status == 401 })
}

func TestPingsProveADownlinkThroughAnotherNode(t *testing.T) {
	all := onLoopback(t, 2)
	var phones []*phone
	for _, r := range all { // one of the two connections ends at a node that does not have the call
		p := &phone{Signaller: testphone.OverTCP(r.connect()), Audio: r.newAudio(loopback, testphone.Behaviour{}), rig: r}
		phones = append(phones, p.dial("510"))
	}
	owner := all.named(all[0].callTo("510").Node)
	far := phones[1-slices.Index(all, owner)]
	far.hears(0, positiveHz)
	far.IgnoreRequests()
	owner.awaitLog(0, "avc.broken", "cause=pings_unanswered")
	require(owner, "BYEs", len(far.Received("BYE")), 0)
}

func TestRailwayCallsReachAndPreemptAcrossNodes(t *testing.T) {
	all := onLoopback(t, 3)
	a, b, c := all[0], all[1], all[2]
	events := c.events("driver2")
	desk, driver := a.registered("controller2"), b.registered("driver2")
	b.moveTo("driver1", 50.1)
	c.moveTo("driver2", 50.12)
	for _, r := range all {
		r.within(0, "every node knows", func() bool {
			return get[bridge.UserView](r, "admin", "/users/driver1").Location.Section == "south" && get[bridge.UserView](r, "admin", "/users/driver2").Location.Section == "south" &&
				get[bridge.UserView](r, "admin", "/users/controller2").Phones+get[bridge.UserView](r, "admin", "/users/driver2").Phones == 2
		})
	}

	elsewhere, busy := b.dial("controller2", "8000"), a.dial("driver2", "8001")
	for _, r := range all {
		r.within(0, "every node knows that they are busy", func() bool {
			return get[bridge.UserView](r, "admin", "/users/controller2").Busy && get[bridge.UserView](r, "admin", "/users/driver2").Busy
		})
	}
	caller := c.newPhone("driver1", testphone.Behaviour{})
	call := caller.rings("1200")
	desk.isNotCalled(time.Second)
	elsewhere.hangUp()
	desk.answers(0)
	caller.ends(call, 200)
	hearEachOther(caller, desk)

	raiser := b.dial("driver3", "299")
	busy.gets(0, "BYE", "cause=8")
	driver.answers(0, "EMERGENCY south")
	hearEachOther(raiser, driver)
	for _, r := range all {
		r.texts(200, "driver3", "text/plain", "by way of "+r.addr.String())
		driver.gets(0, "MESSAGE", r.addr.String())
	}
	require(a, "messages", a.alert().Messages, 3)
	c.within(0, "a member's stream on any node has them", func() bool { return strings.Count(events.String(), "message.sent") == 3 })
}

func TestADrainedNodeHandsItsCallsOverAndAQuickRestartKeepsThem(t *testing.T) {
	all := onLoopback(t, 2)
	first, second := all[0].dial("driver1", "8000").follows(), all[1].dial("leader", "8000").follows()
	owner := all.named(all[0].callTo("8000").Node)
	owner.signal("USR1")
	owner.awaitLog(0, "call.resumed")
	first.gets(0, "INVITE")
	hearEachOther(first, second)
	owner.shutdown()
	owner.restart()
	all.awaitAll()

	heir := all.named(owner.callTo("8000").Node)
	heir.signal("USR2")
	heir.within(0, "it has resumed the call again", func() bool { return heir.logged("call.resumed") == 2 })
	hearEachOther(second, first)
	first.hangUp()
}

func TestTheConsoleWorksACallOnAnotherNode(t *testing.T) {
	all := onLoopback(t, 2)
	driver := all[0].talking("driver1", "8000", voiceA)
	other := all.named(map[string]string{"a": "b", "b": "a"}[all[0].callTo("8000").Node])
	desk := other.console("controller1")
	desk.clicks("8000")
	desk.clicks("Join")
	desk.hears(voiceA)
	driver.hearsBrowser()
	desk.looks("desk-cluster")
	desk.clicks("Leave")
	other.awaitLog(0, "member.left", "controller1")

	caller := all[0].newPhone("driver2", testphone.Behaviour{})
	call := caller.rings("1200")
	desk.clicks("answer")
	caller.ends(call, 200)
	caller.hearsBrowser()
}

func TestANodeThatNATSRefusesSaysSoAndServesItsOwnCalls(t *testing.T) {
	t.Parallel()
	server := startNATS(t, natsd.Options{Host: "127.0.0.1", Username: "bridge", Password: "right"})
	r := startBinary(t, demo, "--cluster", fmt.Sprint("nats://bridge:demo-wrong@", netip.AddrPortFrom(loopback, uint16(server.options.Port))), "--node", "a")
	r.awaitLog(0, "alarm.raised", "alarm=cluster", "uthorization")
	driver, _ := r.assured("510")
	driver.hears(0, positiveHz)
	caller, _, desk := r.northernEmergency()
	hearEachOther(caller, desk)
}
