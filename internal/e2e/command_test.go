package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestServeSaysWhatToDialAndIsHealthy(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo, "--log-format", "json")
	for _, want := range []string{"Dial sip:NUMBER@" + r.addr.String(), "8000-8999", "502", "510", "511"} {
		r.awaitLog(0, want)
	}
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 200, "/nothing": 404} {
		response, err := http.Get(r.http + path)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		require(r, path, response.StatusCode, want)
	}
	r.dial("%22%0Aforged", "8000").hangUp()
	r.awaitLog(0, "call.ended")
	for line := range strings.Lines(r.log.String()) {
		var record struct{ Msg, Name, Cause string }
		if strings.Contains(line, "member.left") && (json.Unmarshal([]byte(line), &record) != nil || record.Name != "\"\nforged" || record.Cause != "the caller hung up") {
			t.Errorf("the log has %s", line)
		}
	}
}

func TestBadStartsNameTheirCause(t *testing.T) {
	t.Parallel()
	running, dir := startBinary(t, demo), t.TempDir()
	bad := writeFile(t, dir, "bad.yaml", "version: 1\nrooms:\n  - number: 1\n    gusts: true\n")
	for want, args := range map[string][]string{
		"bad.yaml:4: rooms[0].gusts: unknown key": {"--config", bad},
		"absent.yaml: no such file":               {"--config", filepath.Join(dir, "absent.yaml")},
		"railbridge init":                         {"--sip", "0.0.0.0:0"},
		"loopback only":                           {"--http", ":0"},
		"want an IP address and a port":           {"--sip", "5060"},
		"holding an even port and the next":       {"--rtp-ports", "10001-10002"},
		"choose another address with --sip":       {"--sip", running.addr.String()},
	} {
		if output, err := railbridge(t, append([]string{"serve"}, args...)...).CombinedOutput(); err == nil || !strings.Contains(string(output), want) {
			t.Errorf("%v: want a failure with %q, got %v: %s", args, want, err, output)
		}
	}
}

func TestFlagsWinOverVariablesAndThoseOverTheFile(t *testing.T) {
	t.Parallel()
	file := writeFile(t, t.TempDir(), "railway.yaml", "version: 1\nlisten: {sip: '127.0.0.1:1', http: '127.0.0.1:0', rtp_ports: 2000-2001}\nrooms: [{number: 1}]")
	cmd, r := railbridge(t, "serve", "--rtp-ports", "4000-4001"), &rig{T: t, log: new(transcript)}
	cmd.Env = append(os.Environ(), "RAILBRIDGE_CONFIG="+file, "RAILBRIDGE_SIP=127.0.0.1:0", "RAILBRIDGE_RTP_PORTS=3000-3001")
	start(t, cmd, r.log)
	r.awaitLog(0, "media on ports 4000-4001")
	require(r, "the file's SIP port is used", r.logged("127.0.0.1:1 "), 0)
}

func TestInitWritesAWorkingConfigurationAndOverwritesNone(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "railbridge.yaml")
	if output, err := railbridge(t, "init", path).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	if err := railbridge(t, "init", path).Run(); err == nil {
		t.Error("init overwrote a file")
	}
	startBinary(t, demo, "--config", path).dial("guest", "8123")
}
