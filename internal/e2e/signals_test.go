package e2e

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

func needSignals(t *testing.T) {
	if t.Parallel(); runtime.GOOS == "windows" {
		t.Skip("there are no such signals")
	}
}

func TestAReloadChangesWhatBeginsAndLeavesCallsAndABadFileAlone(t *testing.T) {
	needSignals(t)
	path := writeFile(t, t.TempDir(), "railway.yaml", configs.Demo)
	r := startBinary(t, demo, "--config", path)
	driver, _ := r.assured("510")
	rewrite := func(text string, logs ...string) {
		writeFile(t, filepath.Dir(path), "railway.yaml", text)
		r.signal("HUP")
		r.awaitLog(0, logs...)
	}
	rewrite(configs.Demo+"nonsense: 1\n", "config.refused", "nonsense: unknown key")
	r.dial("driver1", "510")
	rewrite(demoBut("number: 510", "number: 610", "id: driver3, password: demo-driver3", "id: driver4, password: demo-driver4")+"digest: {nonce_life: 1m}\n", "config.reloaded", "keys=[digest]")
	r.dial("driver4", "610")
	r.api(401, "driver3", "GET /calls", nil)
	driver.hears(0, positiveHz)
	driver.hangUp()
}

func TestAReloadKeepsAnEmergencyItsHoldingsAndAVC(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		listener, _ := r.assured("511")
		caller, _, desk := r.northernEmergency()
		r.api(200, "driver1", "PUT /functions/20999901", nil)
		began := time.Now()
		r.reload(must(config.Parse("new.yaml", []byte(demoBut("name: north", "name: upland")))))
		hearEachOther(caller, desk)
		listener.heardNo(began, warningHz)
		require(r, "its numbers", r.numbersOf("driver1"), "[20471101 20999901]")
		r.texts(200, "driver1", "text/plain", "still the same alert")
		r.moveTo("driver3", 50.3)
		caller.hangUp()
		r.dial("driver1", "299")
		require(r, "alerts", r.metric("railbridge_alerts"), 1)
	})
}

func TestAHandoverKeepsCallsAndProcessAndIsRefusedIfTheNewOneWouldNotStart(t *testing.T) {
	needSignals(t)
	path := writeFile(t, t.TempDir(), "railway.yaml", configs.Demo)
	r := startBinary(t, demo, "--config", path, "--sip", "127.0.0.1:0")
	a, b := r.dial("driver1", "8000"), r.dial("leader", "8000")
	writeFile(t, filepath.Dir(path), "railway.yaml", "version: 2\nrooms: [{number: 1}]")
	r.signal("USR2")
	r.awaitLog(0, "handover.refused", "this release reads version 1")
	writeFile(t, filepath.Dir(path), "railway.yaml", configs.Demo)
	began := time.Now()
	r.signal("USR2")
	r.within(0, "it has started again", func() bool { return r.logged("Railbridge is running") == 2 })
	hearEachOther(a, b)
	var gap time.Duration
	for packets := a.Packets(began); len(packets) > 1; packets = packets[1:] {
		gap = max(gap, packets[1].At.Sub(packets[0].At))
	}
	t.Logf("the audio paused for %v", gap.Round(ms))
	a.getsNoRequest(began)
	a.hangUp()
}

func TestADrainRefusesAllButEmergenciesAndStopsAfterTheLastCall(t *testing.T) {
	needSignals(t)
	r := startBinary(t, demo)
	last, late := r.dial("driver1", "8000"), r.newPhone("late", testphone.Behaviour{})
	r.signal("USR1")
	r.awaitLog(0, "bridge.draining")
	r.within(0, "it is not ready", func() bool {
		request := r.request("", "GET /", nil)
		request.URL.Path = "/readyz"
		return r.send(request).status == 503
	})
	require(r, "Retry-After", strings.Contains(late.expect(503, testphone.Request{Method: "INVITE", Number: "8000", Body: late.offer()}), "Retry-After: 30"), true)
	r.dial("driver3", "299")
	last.hangUp()
	r.api(204, "admin", "DELETE /alerts/"+r.alert().ID, nil)
	r.awaitLog(0, "bridge.stopping")
}

func TestSystemdIsToldAndItsWatchdogFed(t *testing.T) {
	needSignals(t)
	path := filepath.Join(must(os.MkdirTemp(scratchDir, "")), "notify")
	socket, told := must(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: path})), new(transcript)
	defer socket.Close()
	go func() {
		buf := make([]byte, 100)
		for n, err := socket.Read(buf); err == nil; n, err = socket.Read(buf) {
			_, _ = told.Write(buf[:n])
		}
	}()
	r := startWrapped(t, t.TempDir(), demo, func(cmd *exec.Cmd) { cmd.Env = append(os.Environ(), "NOTIFY_SOCKET="+path, "WATCHDOG_USEC=1000000") })
	r.within(0, "it is ready, and alive", func() bool {
		return strings.Contains(told.String(), "READY=1") && strings.Count(told.String(), "WATCHDOG=1") > 2
	})
	r.shutdown()
	r.within(0, "it says that it stops", func() bool { return strings.Contains(told.String(), "STOPPING=1") })
}
