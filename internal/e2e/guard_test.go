package e2e

import (
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

func withLimits(limits string) string {
	return strings.Replace(demoWith(), "calls_per_source: 10000", limits, 1)
}

func TestCallsFromOneSourceAreLimited(t *testing.T) {
	everywhere(t, withLimits("calls_per_source: 2"), func(r *rig) {
		first, _, third := r.dial("a", "8000"), r.dial("b", "8001"), r.newPhone("c", testphone.Behaviour{})
		require(r, "the cause", strings.Contains(third.expect(503, testphone.Request{Method: "INVITE", Number: "8000", Body: third.offer()}), "too many calls"), true)
		r.gateway(netip.AddrPortFrom(otherHost, 0), "elsewhere").dial("8000")
		first.hangUp()
		time.Sleep(500 * ms)
		third.dial("8000")
	})
}

func TestFailedLoginsLockOutTheGuesserForAMinute(t *testing.T) {
	everywhere(t, withLimits("failed_logins: 2"), func(r *rig) {
		registers := func(status int, user, password string) string {
			p := r.newPhone(user, testphone.Behaviour{})
			p.Password = password
			return p.expect(status, testphone.Request{Method: "REGISTER", Number: user})
		}
		registers(401, "nobody", "") // as if it existed
		registers(403, "driver1", "guess")
		registers(403, "driver1", "guess")
		require(r, "locked", strings.Contains(registers(403, "driver1", "demo-driver1"), "too many failed logins"), true)
		registers(200, "driver2", "demo-driver2")
		for i := range 8 {
			registers(403, fmt.Sprint("demo-typed", i), "guess") // a password for a name, which the log must not have
		}
		registers(403, "driver3", "demo-driver3")
		registers(200, "driver2", "demo-driver2") // it is known at this address
		r.dial("driver1", "299")
		if r.network != nil {
			time.Sleep(time.Minute + ms)
			registers(200, "driver1", "demo-driver1")
		}
	})
}

func (r *rig) connect() net.Conn {
	conn := must(net.Dial("tcp", r.addr.String()))
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

func isClosedByPeer(conn net.Conn) bool {
	_ = conn.SetReadDeadline(time.Now().Add(realPatience))
	_, err := io.ReadAll(conn)
	return err == nil || strings.Contains(err.Error(), "reset")
}

func TestConnectionsAreLimitedAndIdleOnesClosed(t *testing.T) {
	t.Parallel()
	r := startBinary(t, withLimits("connections_per_source: 2\n  idle_time: 2s"))
	p := &phone{Signaller: testphone.OverTCP(r.connect()), Audio: r.newAudio(loopback, testphone.Behaviour{}), rig: r}
	p.dial("8000")
	idle, surplus := r.connect(), r.connect()
	_, _ = surplus.Write([]byte(p.Compose(&testphone.Request{Method: "OPTIONS"})))
	answer, _ := io.ReadAll(surplus)
	require(r, "the answer on one connection too many", string(answer), "")
	require(r, "the idle connection is closed", isClosedByPeer(idle), true)
	time.Sleep(2500 * ms)
	p.hangUp() // the one with a call is not
}

func TestTCPSplitAtLineEndsAndAMessageTooLarge(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	s, request := testphone.OverTCP(r.connect()), testphone.Request{Method: "OPTIONS", Number: "1"}
	for line := range strings.SplitSeq(strings.TrimSuffix(s.Compose(&request), "\r\n"), "\r\n") {
		for _, part := range []string{line, "\r\n"} {
			s.Write(part)
			time.Sleep(5 * ms)
		}
	}
	require(r, "the status", must(s.Final(request)).StatusCode, 200)

	conn := r.connect()
	_, _ = conn.Write([]byte(s.Compose(&testphone.Request{Method: "OPTIONS", Body: strings.Repeat("x", 40<<10)})))
	require(r, "the connection is closed", isClosedByPeer(conn), true)
}

func TestALargeRequestMovesToTCP(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	p := r.gateway(netip.AddrPortFrom(loopback, uint16(freshPorts())), "p").dial("8000")
	listener := must(net.Listen("tcp", p.Local().String()))
	defer listener.Close()
	for name := range strings.FieldsSeq("a b c d e f") {
		r.dial(name, "8000")
	}
	p.expect(200, subscribe("8000"))
	conn := must(listener.Accept())
	defer conn.Close()
	(&phone{Signaller: testphone.OverTCP(conn), rig: r}).gets(0, "NOTIFY", "SIP/2.0/TCP", "<user-count>7<")
}

func TestTheAdvertisedAddressIsWrittenToAllButThoseInside(t *testing.T) {
	everywhere(t, strings.Replace(demoWith(), "listen:\n", "listen:\n  advertise: 127.0.0.77\n  inside: [127.0.0.9]\n", 1), func(r *rig) {
		outside, inside := r.newPhone("outside", testphone.Behaviour{}), r.gateway(netip.AddrPortFrom(otherHost, 0), "inside").dial("8000")
		answer := outside.expect(200, testphone.Request{Method: "INVITE", Number: "8000", Body: outside.offer()})
		require(r, answer, holdsAll(answer, []string{"Contact: <sip:8000@127.0.0.77:", "c=IN IP4 127.0.0.77"}), true)
		require(r, inside.answer, strings.Contains(inside.answer, "127.0.0.77"), false)
		r.shutdown()
		outside.gets(0, "BYE", "Via: SIP/2.0/UDP 127.0.0.77:")
	})
}

func TestAProfileCanRequireSRTP(t *testing.T) {
	everywhere(t, demoWith("{number: 1, guests: true, require_srtp: true}")+"calls: {require_srtp: true}\n", func(r *rig) {
		p, desk := r.newPhone("driver1", testphone.Behaviour{}), r.registered("controller1")
		for _, number := range []string{"1", "controller1"} {
			require(r, "the cause", strings.Contains(p.expect(488, testphone.Request{Method: "INVITE", Number: number, Body: p.offer()}), "requires SRTP"), true)
		}
		const key = "a2tra2tra2tra2tra2tra2tra2tra2tra2tra2tr"
		p.dial("1", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:"+key).speak(voiceA) // but it sends plain RTP
		p.expect(202, testphone.Request{Method: "REFER", Headers: []string{"Refer-To: <sip:controller1@h>"}})
		desk.Respond(desk.gets(20*ms, "INVITE", "RTP/SAVP", "a=crypto:1 "), 200, desk.offer())
		desk.gets(20*ms, "BYE")
		time.Sleep(500 * ms)
		p.hangUp()
		r.awaitLog(20*ms, "member.left", "name=driver1", " packets=0 ")
		require(r, "keys in the log", r.logged(key), 0)
	})
}
