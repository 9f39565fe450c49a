package e2e

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

// radio is an MCPTT client.
type radio struct {
	*phone
	conn net.PacketConn
	ssrc uint32

	mu        sync.Mutex
	datagrams [][]byte
	messages  []mcpt.Message
	read      int
}

const mcpttInvite = "--b1\r\nContent-Type: application/sdp\r\n\r\n%s\r\n--b1\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n" +
	`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>prearranged</session-type>` +
	`<mcptt-request-uri type="Normal"><mcpttURI>sip:%s@rail.example</mcpttURI></mcptt-request-uri></mcptt-Params></mcpttinfo>` + "\r\n--b1--\r\n"

func (r *rig) radio(name, group, parameters string) *radio {
	r.Helper()
	c := &radio{phone: r.newPhone(name, testphone.Behaviour{}), conn: r.socket(loopback)}
	port := netip.MustParseAddrPort(c.conn.LocalAddr().String()).Port()
	c.ssrc = 0x11110000 + uint32(port)
	go func() {
		buf := make([]byte, 2048)
		for n, _, err := c.conn.ReadFrom(buf); err == nil; n, _, err = c.conn.ReadFrom(buf) {
			messages, _ := mcpt.Parse(buf[:n])
			c.mu.Lock()
			c.datagrams, c.messages = append(c.datagrams, slices.Clone(buf[:n])), append(c.messages, messages...)
			c.mu.Unlock()
		}
	}()
	offer := c.offer(fmt.Sprintf("m=application %d udp MCPTT", port), "a=fmtp:MCPTT "+parameters)
	c.call(testphone.Request{Number: "mcptt", ContentType: "multipart/mixed;boundary=b1", Body: fmt.Sprintf(mcpttInvite, offer, group)})
	return c
}

func (c *radio) write(datagram []byte) {
	_, _ = c.conn.WriteTo(datagram, net.UDPAddrFromAddrPort(c.bridgePort("application")))
}

func (c *radio) tell(message mcpt.Message) {
	message.Sender = c.ssrc
	datagram, _ := message.Marshal()
	c.write(datagram)
}

// gets waits for the next message of a type, and passes over those before it.
func (c *radio) gets(limit time.Duration, kind mcpt.Type) (found mcpt.Message) {
	c.rig.Helper()
	c.rig.within(limit, fmt.Sprintf("%s gets floor message %d", c.User, kind), func() bool {
		c.mu.Lock()
		defer c.mu.Unlock()
		at := slices.IndexFunc(c.messages[c.read:], func(m mcpt.Message) bool { return m.Type == kind })
		if at >= 0 {
			found, c.read = c.messages[c.read+at], c.read+at+1
		}
		return at >= 0
	})
	return found
}

func (c *radio) requests(priority uint8, answer mcpt.Type) mcpt.Message {
	c.rig.Helper()
	c.tell(mcpt.Message{Type: mcpt.Request, Priority: priority})
	return c.gets(25*ms, answer)
}

func (c *radio) count(kind mcpt.Type) (count int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, m := range c.messages {
		if m.Type == kind {
			count++
		}
	}
	return count
}

func require[T comparable](r *rig, what string, got, want T) {
	r.Helper()
	if got != want {
		r.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestMCPTTClientsAndADeskPhoneShareOneFloor(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		driver := r.radio("driver1", "501", "mc_queueing;mc_priority=255;mc_granted")
		require(r, "the answer caps the priority", strings.Contains(driver.answer, "a=fmtp:MCPTT mc_queueing;mc_priority=10\r\n"), true)
		require(r, "cause when alone", driver.requests(0, mcpt.Deny).Cause, mcpt.DenyAlone)
		desk, impatient := r.talking("desk", "501", voiceB), r.radio("driver2", "501", "")
		impatient.gets(0, mcpt.Idle)
		driver.speak(voiceA)
		settle(desk)

		granted := driver.requests(255, mcpt.Granted)
		require(r, "granted", fmt.Sprint(granted.Priority, granted.Duration, granted.SSRC, granted.Indicator), fmt.Sprint(10, 30, driver.ssrc, 0x8400))
		require(r, "taken by", impatient.gets(0, mcpt.Taken).User, "sip:driver1@railbridge")
		driver.requests(0, mcpt.Granted) // a repeat is answered again
		desk.hears(300*ms, voiceA)
		require(r, "cause without queueing", impatient.requests(255, mcpt.Deny).Cause, mcpt.DenyBusy)

		desk.asks("1", config.CueQueued)
		driver.tell(mcpt.Message{Type: mcpt.Release, WantsAck: true})
		require(r, "acked", driver.gets(15*ms, mcpt.Ack).Acked, mcpt.Release)
		require(r, "taken by", driver.gets(0, mcpt.Taken).User, "sip:desk@railbridge")
		driver.hears(300*ms, voiceB)
		desk.hearsNo(500*ms, voiceA)

		require(r, "position", driver.requests(255, mcpt.QueuePositionInfo).Position, 1) // its claim pre-empts nobody
		driver.tell(mcpt.Message{Type: mcpt.QueuePositionRequest})
		require(r, "position", driver.gets(15*ms, mcpt.QueuePositionInfo).Position, 1)
		desk.Press("0")
		driver.gets(45*ms, mcpt.Granted)

		controller := r.radio("controller1", "501", "mc_implicit_request")
		require(r, "the answer echoes the implicit request", strings.Contains(controller.answer, "a=fmtp:MCPTT mc_implicit_request\r\n"), true)
		require(r, "priority", controller.gets(0, mcpt.Granted).Priority, 200)
		require(r, "cause", driver.gets(0, mcpt.Revoke).Cause, mcpt.RevokePreempted)
		desk.stopsHearing(25*ms, 500*ms, voiceA)
		controller.tell(mcpt.Message{Type: mcpt.Release})
		driver.gets(15*ms, mcpt.Idle)
		require(r, "grants in the log", r.logged("floor.granted"), 4)
	})
}

func TestMultiTalkerMessages(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, b, listener := r.radio("driver1", "503", "mc_queueing"), r.radio("driver2", "503", "mc_queueing"), r.radio("controller1", "503", "")
		a.requests(0, mcpt.Granted)
		listener.gets(0, mcpt.Taken)
		require(r, "indicator", b.requests(0, mcpt.Granted).Indicator, 0x8480)
		taken := listener.gets(0, mcpt.Taken)
		require(r, "talkers", fmt.Sprint(taken.User, taken.Users, taken.SSRCs, taken.MayRequest),
			fmt.Sprint("sip:driver2@railbridge", []string{"sip:driver1@railbridge", "sip:driver2@railbridge"}, []uint32{a.ssrc, b.ssrc}, true))

		a.tell(mcpt.Message{Type: mcpt.Release})
		for _, c := range []*radio{a, b, listener} {
			released := c.gets(15*ms, mcpt.ReleaseMultiTalker)
			require(r, "who stopped", fmt.Sprint(released.User, released.SSRC), fmt.Sprint("sip:driver1@railbridge", a.ssrc))
		}
		a.tell(mcpt.Message{Type: mcpt.RevokeRequest, Target: "sip:driver2@railbridge"})
		r.awaitLog(15*ms, "command.refused", "name=driver1")
		listener.tell(mcpt.Message{Type: mcpt.RevokeRequest, Target: "sip:driver2@railbridge"})
		require(r, "cause", b.gets(15*ms, mcpt.Revoke).Cause, mcpt.RevokeByOther)
		require(r, "the sequence goes on", listener.gets(0, mcpt.Idle).Sequence, taken.Sequence+1)

		// A talker of whom no packet is known yet keeps one SSRC through its turn.
		eager := r.radio("eager", "503", "mc_implicit_request")
		granted := eager.gets(0, mcpt.Granted)
		a.requests(0, mcpt.Granted)
		eager.tell(mcpt.Message{Type: mcpt.Release})
		require(r, "its SSRC", eager.gets(25*ms, mcpt.ReleaseMultiTalker).SSRC, granted.SSRC)
	})
}

func TestMCPTTTimersAndRepeats(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		a, b := r.radio("a", "504", "mc_queueing"), r.radio("b", "504", "mc_queueing")
		time.Sleep(15 * time.Second)
		require(r, "Idle sends (C7)", a.count(mcpt.Idle), 10)

		// T2 starts with the first packet, and not with the grant.
		a.lose(1, 0)
		b.lose(1, 0)
		a.requests(0, mcpt.Granted)
		b.requests(0, mcpt.QueuePositionInfo)
		time.Sleep(2 * time.Second)
		a.lose(0, 0)
		time.Sleep(3900 * ms)
		require(r, "early revokes", a.count(mcpt.Revoke), 0)
		require(r, "cause", a.gets(150*ms, mcpt.Revoke).Cause, mcpt.RevokeTooLong)

		// B never answers its grant from the queue: T20, and then T1.
		time.Sleep(3900 * ms)
		require(r, "Revoke sends (T8 within T3)", a.count(mcpt.Revoke), 3)
		require(r, "Granted sends (C20)", b.count(mcpt.Granted), 3)
		b.read = len(b.messages)
		b.gets(150*ms, mcpt.Idle)
		require(r, "revokes after T1", b.count(mcpt.Revoke), 0)

		require(r, "cause during T9", a.requests(0, mcpt.Deny).Cause, mcpt.DenyRetryAfter)
		time.Sleep(1100 * ms)
		a.requests(0, mcpt.Granted)
		for range 2 { // a repeated Release is answered again
			a.tell(mcpt.Message{Type: mcpt.Release})
			a.gets(15*ms, mcpt.Idle)
		}
	})
}

func TestMalformedFloorPacketsAreCountedAndDropped(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		a, _ := r.radio("a", "501", ""), r.dial("other", "501")
		const request = "\x80\xcc\x00\x03\x11\x11\x11\x11MCPT"
		for _, junk := range []string{"junk", request, request + "\x00\x09\x05\x00", request + "\x00\x02\x05\x00\x80"} {
			a.write([]byte(junk))
		}
		stranger := r.socket(loopback)
		_, _ = stranger.WriteTo([]byte(request+"\x00\x02\x05\x00"), net.UDPAddrFromAddrPort(a.bridgePort("application")))
		a.tell(mcpt.Message{Type: mcpt.QueuePositionRequest})
		require(r, "position", a.gets(25*ms, mcpt.QueuePositionInfo).Position, mcpt.NotQueued)
		require(r, "grants", r.logged("floor.granted"), 0)
		a.requests(0, mcpt.Granted)
		a.hangUp()
		r.awaitLog(20*ms, "member.left", "name=a ", "malformed_floor_packets=4")
	})
}

func TestARoomWithoutTalkerControlDeclinesTheFloorStream(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		a, other := r.radio("a", "8000", "mc_queueing"), r.dial("other", "8000")
		require(r, "declined", strings.Contains(a.answer, "m=application 0 udp MCPTT\r\n"), true)
		a.speak(voiceA)
		other.hears(60*ms, voiceA)
	})
}
