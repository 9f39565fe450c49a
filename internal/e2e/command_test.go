package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/testphone"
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
		"Stop the program that has the port":      {"--sip", "127.0.0.1:0", "--http", strings.TrimPrefix(running.http, "http://")},
		"or choose another with --data":           {"--sip", "127.0.0.1:0", "--http", "127.0.0.1:0", "--data", filepath.Join(bad, "data")},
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

func TestTooFewFilesStopTheStartOrLowerTheLimits(t *testing.T) {
	t.Parallel()
	limited := func(files string) func(*exec.Cmd) {
		return func(cmd *exec.Cmd) {
			cmd.Path, cmd.Args = must(exec.LookPath("sh")), append([]string{"sh", "-c", "ulimit -n " + files + ` && exec "$0" "$@"`}, cmd.Args...)
		}
	}
	cmd := railbridge(t, "serve")
	limited("64")(cmd)
	if output, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(output), "only 64; raise it with `ulimit -n 14352`") {
		t.Errorf("%v: %s", err, output)
	}
	r := startWrapped(t, t.TempDir(), demo, limited("1024"))
	r.awaitLog(0, "limits.lowered", "LimitNOFILE", "legs=20 connections=856")
	r.dial("guest", "8000")
}

func TestInitPrintsLoginsThatWorkAndOverwritesNothing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path := filepath.Join(dir, "railbridge.yaml")
	output := string(must(railbridge(t, "init", path, "--address", "127.0.0.1").Output()))
	if err := railbridge(t, "init", path).Run(); err == nil || len(must(os.ReadDir(dir))) != 2 {
		t.Error("init overwrote a file, or left one behind")
	}
	r := startBinary(t, demo, "--config", path)
	login := func(name string) *phone {
		p := r.newPhone(name, testphone.Behaviour{})
		p.Password = regexp.MustCompile(name + ` +([a-z2-7]{16}) `).FindStringSubmatch(output)[1]
		return p
	}
	desk := login("controller1")
	desk.registersAs(200, "controller1")
	login("driver1").dial("299")
	desk.invited(0)
	other := string(must(railbridge(t, "init", filepath.Join(dir, "other.yaml"), "--address", "127.0.0.1").Output()))
	require(r, "another file has the same password", strings.Contains(other, desk.Password), false)
}

func TestAHashedPasswordServesSIPAndHTTP(t *testing.T) {
	t.Parallel()
	cmd := railbridge(t, "hash", "driver1", "20471101")
	cmd.Stdin = strings.NewReader("demo-driver1\r\n")
	hash := strings.TrimSpace(string(must(cmd.Output())))
	r := startBinary(t, demoBut("password: demo-driver1", "password_hash: '"+hash+"'"))
	r.api(200, "driver1", "GET /session", nil)
	for _, login := range []string{"driver1", "20471101"} {
		p := r.newPhone(login, testphone.Behaviour{})
		p.Password = "demo-driver1"
		p.registersAs(200, login)
		p.Password = hash
		p.registersAs(403, login)
	}
}

func TestCheckExplainsWhereANumberLeads(t *testing.T) {
	t.Parallel()
	file := writeFile(t, t.TempDir(), "railway.yaml", configs.Demo+"trunks: [{name: gsmr, address: '127.0.0.2:5060', numbers: 2*, rewrite_in: {match: 0*, strip: 1}, rewrite_out: {match: '*', prefix: 9}}]")
	for args, want := range map[string]string{
		"":                           "is good. Users: 10,",
		"--from driver1 --dial 1200": "Responsible:\n  71000101 rings the phones and consoles of controller1.",
		"--from 20471101 --dial 1200 --at main,5":  "south km 5.0.\nResponsible:\n  71000201",
		"--from driver1 --dial 1200 --at 10,10":    "Nobody is responsible there, so:\n  71000101",
		"--from driver1 --dial 71000201":           "The controller who was dialled:",
		"--from driver3 --dial 299":                "an alert for south, where the configuration puts 1: driver3.",
		"--from leader --dial driver2":             "of driver2, and failing that goes out on trunk gsmr as 920471201.",
		"--from leader --dial 71000999":            "reaches nobody: nobody holds that functional number",
		"--from 20999901 --trunk gsmr --dial 0510": "who calls 510.\n510 follows the rules of room 510",
		"--dial 1200": "refused with 403: this number is not open to guests",
		"--dial 9":    "refused with 404",
		"--from driver1 --dial 1200 --at 50,1,8,0":  "--at: want a latitude",
		"--from driver1 --dial 1200 --trunk absent": `there is no trunk "absent"`,
	} {
		if output, _ := railbridge(t, append([]string{"check", file}, strings.Fields(args)...)...).CombinedOutput(); !strings.Contains(string(output), want) {
			t.Errorf("%s: want %q, got %s", args, want, output)
		}
	}
}
