package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	natsd "github.com/nats-io/nats-server/v2/server"

	"github.com/railbridge/railbridge/internal/bridge"
)

const phonesHost = "10.9.0.1"

// inOwnNetwork runs the test again in a network namespace, where the phones and NATS live. It reports whether this is that run.
func inOwnNetwork(t *testing.T) bool {
	if os.Getenv(binaryVariable) != "" {
		run(t, "ip link set lo up", "ip address add "+phonesHost+"/32 dev lo")
		return true
	}
	need(t, "ip", "iproute2")
	need(t, "nsenter", "util-linux")
	again := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.parallel=3", "-lease="+lease.String())
	again.Env, again.SysProcAttr = append(os.Environ(), binaryVariable+"="+railbridge(t).Path), &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
	output, err := again.CombinedOutput()
	if again.ProcessState == nil && os.Getenv("CI") != "true" {
		t.Skipf("making a network namespace needs root: %v", err)
	} else if t.Logf("%s", output); err != nil {
		t.Fatal(err)
	}
	return false
}

func run(t *testing.T, commands ...string) {
	t.Helper()
	for _, command := range commands {
		words := strings.Fields(command)
		if output, err := exec.Command(words[0], words[1:]...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", command, err, output)
		}
	}
}

// onMachines gives each node a namespace with two links: 10.0.N.2 to the phones, and 10.1.N.2 to NATS.
func onMachines(t *testing.T) (all nodes, server *nats) {
	server = startNATS(t, natsd.Options{Host: "0.0.0.0"})
	yaml, log := demoBut("loopback_only: true", "loopback_only: false")+fmt.Sprintf("cluster: {lease: %v}\n", *lease), new(transcript)
	for i := range 3 {
		machine := exec.Command("sleep", "600")
		machine.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		start(t, machine, new(transcript))
		there := fmt.Sprintf("nsenter -t %d -n ", machine.Process.Pid)
		for network, link := range []string{"phones", "nats"} {
			run(t,
				fmt.Sprintf("ip link add %s%d type veth peer name %[1]s netns %[3]d", link, i, machine.Process.Pid),
				fmt.Sprintf("ip address add 10.%d.%d.1/24 dev %s%[2]d", network, i, link), fmt.Sprintf("ip link set %s%d up", link, i),
				there+fmt.Sprintf("ip address add 10.%d.%d.2/24 dev %s", network, i, link), there+"ip link set "+link+" up")
		}
		run(t, there+fmt.Sprintf("ip route add %s via 10.0.%d.1", phonesHost, i))
		enter := func(cmd *exec.Cmd) {
			cmd.Path, cmd.Args = must(exec.LookPath("nsenter")), append(strings.Fields(there), cmd.Args...)
		}
		r := startLogging(t, log, t.TempDir(), yaml, enter, "--sip", fmt.Sprintf("10.0.%d.2:5060", i), "--http", fmt.Sprintf("10.0.%d.2:8080", i),
			"--cluster", fmt.Sprintf("nats://10.1.%d.1:%d", i, server.options.Port), "--node", string(rune('a'+i)))
		r.phoneHost = netip.MustParseAddr(phonesHost)
		all = append(all, r)
	}
	all.awaitAll()
	time.Sleep(3 * *lease) // before that, no node fences another
	return all, server
}

// beside returns a node other than r.
func (all nodes) beside(r *rig) *rig { return all[(slices.Index(all, r)+1)%len(all)] }

// isMoved waits for audio that the phone has not had before, and returns how long after since it began.
func (p *phone) isMoved(since time.Time) (took time.Duration) {
	p.rig.Helper()
	before := p.Packets(since.Add(-200 * ms))[0].SSRC
	p.rig.within(0, p.User+" gets audio from another node", func() bool {
		for _, packet := range slices.Backward(p.Packets(since)) {
			if packet.SSRC != before {
				took = packet.At.Sub(since)
			}
		}
		return took > 0
	})
	return took.Round(10 * ms)
}

// wasAssuredByOne requires that no node has played it the positive tone after another had begun to.
// A node that was frozen in the middle of a frame still sends that one packet when it wakes.
func (p *phone) wasAssuredByOne() {
	p.rig.Helper()
	var nodes []uint32
	stale := 0
	for _, packet := range p.Packets(time.Time{}) {
		switch at := slices.Index(nodes, packet.SSRC); {
		case loudest(packet.PCM(), positiveHz) <= audible:
		case at < 0:
			nodes = append(nodes, packet.SSRC)
		case at < len(nodes)-1:
			stale++
		}
	}
	if stale > 1 {
		p.rig.Errorf("%s heard the tone in %d packets of streams that had been replaced: %v", p.User, stale, nodes)
	}
}

func TestCallsSurviveADeadNodeAFrozenOneAPartitionAndNATSRestarting(t *testing.T) {
	if !inOwnNetwork(t) {
		return
	}
	all, server := onMachines(t)
	watcher := all[0]
	assured := []*phone{all[0].reporting("a", "510").follows(), all[1].reporting("b", "510").follows(), all[2].reporting("c", "510").follows()}
	assured[0].hears(0, positiveHz)
	isWhole := func() {
		t.Helper()
		all.awaitAll()
		watcher.within(0, "510 has its three members on one node", func() bool { return len(watcher.callTo("510").Members) == 3 })
		for _, p := range assured {
			p.hears(0, positiveHz)
			p.wasAssuredByOne()
			require(watcher, p.User+"'s BYEs", len(p.Received("BYE")), 0)
		}
	}

	owner, since := all.named(watcher.callTo("510").Node), time.Now()
	owner.signal("STOP")
	t.Logf("a frozen node: audio after %v", assured[0].isMoved(since))
	assured[0].hears(0, positiveHz)
	owner.signal("CONT")
	watcher.awaitLog(0, "node.fenced")
	isWhole()

	time.Sleep(3 * *lease)
	owner, since = all.named(watcher.callTo("510").Node), time.Now()
	link := fmt.Sprint("ip link set nats", slices.Index(all, owner))
	run(t, link+" down")
	t.Logf("a node cut off from NATS: audio after %v", assured[1].isMoved(since))
	watcher.awaitLog(0, "avc.broken", "cause=cluster_out_of_reach")
	local, far := owner.dial("driver3", "8000").follows(), all.beside(owner).dial("leader", "8000").follows()
	assured[1].hears(0, positiveHz)
	run(t, link+" up")
	isWhole()
	require(watcher, "the halves of 8000 have become one call of", len(watcher.callTo("8000").Members), 2)
	hearEachOther(local, far)

	resumed := watcher.logged("call.resumed")
	server.stop()
	assured[2].stopsHearing(0, beepCycle+time.Second, positiveHz)
	hearEachOther(far, local)
	server.start()
	isWhole()
	require(watcher, "calls that moved for NATS's restart", watcher.logged("call.resumed"), resumed)

	driver, desk := all[0].registered("driver2"), all[1].registered("controller1")
	watcher.api(201, "admin", "POST /alerts", `{"areas": ["north"]}`)
	driver.answers(0).follows()
	desk.answers(0).follows()
	all[2].api(201, "controller1", "POST /alerts/"+watcher.alert().ID+"/messages", `{"text": "Stop"}`)
	time.Sleep(3 * *lease)
	owner, since = all.named(watcher.callTo("299").Node), time.Now()
	owner.kill()
	t.Logf("a dead node: audio after %v", driver.isMoved(since))
	hearEachOther(driver, desk)
	watcher = all.beside(owner)
	require(watcher, "the alert's messages", watcher.alert().Messages, 1)
	owner.restart()
	isWhole()
	require(watcher, "alerts", len(get[[]bridge.AlertView](owner, "admin", "/alerts")), 1)
	owner.api(204, "controller1", "DELETE /alerts/"+watcher.alert().ID, nil)
	driver.gets(0, "BYE", "ended the alert")
}
