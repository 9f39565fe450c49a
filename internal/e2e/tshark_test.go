package e2e

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/floor/mcpt"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/testphone"
)

const complaints = "_ws.malformed || _ws.expert.severity >= warning"

// dissector returns a function that lists the distinct values of fields in the packets that match a filter.
func (r *rig) dissector(c *capture, phones ...*phone) func(filter string, fields ...string) []string {
	args := []string{"-n", "-r", writeFile(r.T, r.TempDir(), "sent.pcap", c.String()), "-T", "fields", "-E", "separator=/s"}
	decode := func(port uint16, as string) { args = append(args, "-d", fmt.Sprintf("udp.port==%d,%s", port, as)) }
	decode(r.addr.Port(), "sip")
	for _, p := range phones {
		decode(p.bridgePort("audio").Port(), "rtp")
		decode(p.bridgePort("audio").Port()+1, "rtcp")
		if floor := p.bridgePort("application"); floor.IsValid() {
			decode(floor.Port(), "rtcp")
		}
	}
	return func(filter string, fields ...string) []string {
		r.Helper()
		// The phones' ports are random, and may be those of other protocols.
		cmd := exec.Command("tshark", append(slices.Clone(args), "-o", "udp.try_heuristic_first:false", "-Y", filter)...)
		for _, field := range fields {
			cmd.Args = append(cmd.Args, "-e", field)
		}
		output, err := cmd.Output()
		if err != nil {
			r.Fatalf("%v: %v", cmd, err)
		}
		lines := strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
		slices.Sort(lines)
		return slices.Compact(lines)
	}
}

func requireLines(r *rig, what string, got []string, want ...string) {
	r.Helper()
	slices.Sort(want)
	require(r, what, strings.Join(got, " | "), strings.Join(want, " | "))
}

func TestTsharkFindsNothingMalformed(t *testing.T) {
	need(t, "tshark", "tshark")
	t.Parallel()
	r := startBinary(t, demo)
	sent := r.record()
	a, b := r.reporting("driver1", "510"), r.newPhone("b", testphone.Behaviour{PayloadType: testphone.PCMA})
	b.call(testphone.Request{Number: "510", Body: testphone.Offer(b.Addr(), "8", "a=ptime:30", "a=rtcp-mux", "m=video 9 RTP/AVP 31")})
	a.expect(200, testphone.Request{Method: "OPTIONS"})
	r.newPhone("lost", testphone.Behaviour{}).expect(404, testphone.Request{Method: "INVITE", Number: "9"})
	r.within(0, "reports", func() bool { return len(a.Reports()) > 0 && len(b.Reports()) > 0 })
	a.gets(0, "OPTIONS")
	a.reinvite("a=sendonly")
	r.within(0, "a receiver report on hold", func() bool { return len(reportsOf[*rtcp.ReceiverReport](a)) > 0 })
	r.shutdown()
	r.within(0, "BYE", func() bool { return len(a.Received("BYE")) > 0 })

	dissect := r.dissector(sent, a, b)
	requireLines(r, "complaints", dissect(complaints+" || !(sip || rtp || rtcp)", "frame.protocols", "_ws.expert.message"))
	requireLines(r, "statuses", dissect("sip.Status-Code > 100", "sip.Status-Code"), "200", "401", "404")
	requireLines(r, "requests", dissect("sip.Method", "sip.Method"), "BYE", "OPTIONS")
	requireLines(r, "audio", dissect("rtp.p_type", "rtp.p_type", "udp.length"), "0 180", "8 260")
	kinds := dissect("rtcp", "rtcp.pt")
	require(r, fmt.Sprint("sender and receiver reports among ", kinds), slices.Contains(kinds, "200,202") && slices.Contains(kinds, "201,202"), true)
}

func TestTsharkDecodesOurFloorMessages(t *testing.T) {
	need(t, "tshark", "tshark")
	t.Parallel()
	for _, listSSRCs := range []bool{false, true} {
		r := startBinary(t, fmt.Sprint(demoWith("{number: 1, guests: true, floor: {talkers: 2, at_limit: preempt, talk_time: 30s}}"), "mcptt: {list_ssrcs: ", listSSRCs, "}"))
		sent := r.record()
		a, b := r.radio("driver1", "1", "mc_queueing"), r.radio("driver2", "1", "mc_queueing")
		plain, controller := r.radio("plain", "1", ""), r.radio("controller1", "1", "mc_queueing")
		a.requests(0, mcpt.Granted)
		b.requests(0, mcpt.Granted)
		plain.requests(0, mcpt.Deny)
		controller.requests(0, mcpt.Granted)
		a.requests(7, mcpt.QueuePositionInfo)
		a.tell(mcpt.Message{Type: mcpt.Release, WantsAck: true})
		a.gets(0, mcpt.Ack)

		dissect := r.dissector(sent, a.phone, b.phone, plain.phone, controller.phone)
		of := func(kind mcpt.Type, fields ...string) []string {
			return dissect(fmt.Sprintf(`rtcp.app.name == "MCPT" && rtcp.app.subtype == %d`, kind), fields...)
		}
		if listSSRCs { // tshark expects another layout of field 16, and calls ours malformed
			requireLines(r, "complaints", dissect("("+complaints+") && !(rtcp.mcptt.fld_id == 16)", "_ws.expert.message"))
			continue
		}
		const field = "rtcp.app_data.mcptt."
		requireLines(r, "complaints", dissect(complaints, "_ws.expert.message"))
		requireLines(r, "Granted", of(mcpt.Granted, field+"duration", field+"floor_ind", field+"rtcp"),
			fmt.Sprint("30 33920 ", a.ssrc), fmt.Sprint("30 33920 ", b.ssrc), fmt.Sprint("30 33920 ", controller.ssrc))
		requireLines(r, "Taken", of(mcpt.Taken, "rtcp.mcptt.granted_partys_id", field+"user_id"),
			"sip:driver1@railbridge sip:driver1@railbridge",
			"sip:driver2@railbridge sip:driver1@railbridge,sip:driver2@railbridge",
			"sip:controller1@railbridge sip:driver2@railbridge,sip:controller1@railbridge")
		requireLines(r, "Deny", of(mcpt.Deny, field+"rej_cause.floor_deny"), "1")
		requireLines(r, "Revoke", of(mcpt.Revoke, field+"rej_cause.floor_revoke"), "4")
		requireLines(r, "Queue Position Info", of(mcpt.QueuePositionInfo, field+"queue_pos_inf", field+"queue_pri_lev"), "1 7")
		requireLines(r, "Release Multi Talker", of(mcpt.ReleaseMultiTalker, field+"user_id"), "sip:driver1@railbridge")
		requireLines(r, "Ack", of(mcpt.Ack, field+"source", field+"msg_type"), "2 4")
		requireLines(r, "Idle", of(mcpt.Idle, field+"msg_seq_num"), "1")
	}
}

func TestTsharkReadsOurUserToUser(t *testing.T) {
	need(t, "text2pcap", "tshark")
	t.Parallel()
	dir := t.TempDir()
	content := eirene.Information{Number: "04921234501", Position: &eirene.Position{Latitude: 50.25, Longitude: -8.125, Height: 120, Speed: 160, Heading: 180}}.Bytes()
	must(exec.Command("text2pcap", "-P", "gsm-r-uus1", writeFile(t, dir, "uui.txt", fmt.Sprintf("0 % x\n", content[1:])), dir+"/uui.pcap").Output())
	output := string(must(exec.Command("tshark", "-n", "-V", "-r", dir+"/uui.pcap").Output()))
	if !holdsAll(output, []string{"04921234501", "50 15'0.00\"N", "8 7'30.00\"W", "(m): 120", "(km/h): 160", "(deg): 180"}) {
		t.Error(output)
	}
}
