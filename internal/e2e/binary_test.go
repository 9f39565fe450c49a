package e2e

import (
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

var scratchDir string

// binaryVariable names the bridge to a test that runs again in a network of its own.
const binaryVariable = "RAILBRIDGE_TEST_BINARY"

func TestMain(m *testing.M) {
	var err error
	if scratchDir, err = os.MkdirTemp("", "railbridge-e2e"); err != nil {
		panic(err)
	}
	code := m.Run()
	_ = os.RemoveAll(scratchDir)
	os.Exit(code)
}

// goLikeTheTests runs the go tool with the race detector and the tags that the tests have.
func goLikeTheTests(verb string, args ...string) *exec.Cmd {
	flags := []string{verb}
	info, _ := debug.ReadBuildInfo()
	for _, setting := range info.Settings {
		if setting.Key == "-race" || setting.Key == "-tags" {
			flags = append(flags, setting.Key+"="+setting.Value)
		}
	}
	return exec.Command("go", append(flags, args...)...)
}

var build = sync.OnceValues(func() (string, error) {
	if built := os.Getenv(binaryVariable); built != "" {
		return built, nil
	}
	path := filepath.Join(scratchDir, "railbridge")
	if output, err := goLikeTheTests("build", "-buildvcs=false", "-o", path, "../../cmd/railbridge").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return path, nil
})

func railbridge(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	if testing.Short() {
		t.Skip("-short runs only on the fake clock")
	}
	path, err := build()
	if err != nil {
		t.Fatal(err)
	}
	return exec.Command(path, args...)
}

// need skips a test whose outside tool is missing; in CI that is a failure.
func need(t *testing.T, tool, debianPackage string) {
	t.Helper()
	if _, err := exec.LookPath(tool); err != nil && os.Getenv("CI") == "true" {
		t.Fatalf("%s is missing: install the package %s", tool, debianPackage)
	} else if err != nil {
		t.Skipf("%s is missing: install the package %s", tool, debianPackage)
	}
}

// transcript is output that may be read while it is written.
type transcript struct {
	mu    sync.Mutex
	text  strings.Builder
	shown atomic.Bool
}

func (t *transcript) Write(data []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(data)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// start runs a program until the test ends.
func start(t *testing.T, cmd *exec.Cmd, output *transcript) {
	t.Helper()
	stop := launch(t, cmd, output)
	t.Cleanup(func() { _ = stop() })
}

func launch(t *testing.T, cmd *exec.Cmd, output *transcript) (stop func() error) {
	t.Helper()
	cmd.Stdout, cmd.Stderr = output, output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return sync.OnceValue(func() error {
		_ = cmd.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		return cmd.Wait()
	})
}

var portBlocks atomic.Int32

const blockSize, blocks = 40, 500

// freshPorts returns the first of a block of ports below the ephemeral range that
// no other test here uses. Two runs at once begin at different blocks.
func freshPorts() int { return 12000 + blockSize*((os.Getpid()*211+int(portBlocks.Add(1)))%blocks) }

var addresses = regexp.MustCompile(`SIP on (\S+) .* HTTP on (\S+),`)

// startBinary runs the demo, or the given configuration.
func startBinary(t *testing.T, yaml string, flags ...string) *rig {
	t.Helper()
	return startWrapped(t, t.TempDir(), yaml, func(*exec.Cmd) {}, flags...)
}

// startWrapped lets a test choose the data folder, and change the command before it runs.
func startWrapped(t *testing.T, data, yaml string, wrap func(*exec.Cmd), flags ...string) *rig {
	t.Helper()
	return startLogging(t, new(transcript), data, yaml, wrap, flags...)
}

func startLogging(t *testing.T, log *transcript, data, yaml string, wrap func(*exec.Cmd), flags ...string) *rig {
	t.Helper()
	// Fixed ports, which nothing else takes between a kill and the restart.
	first, own := freshPorts(), freshPorts()
	args := []string{"serve", "--sip", fmt.Sprint("127.0.0.1:", own), "--http", fmt.Sprint("127.0.0.1:", own+2), "--data", data}
	if !strings.Contains(yaml, "rtp_ports") {
		args = append(args, "--rtp-ports", fmt.Sprintf("%d-%d", first, first+blockSize-1))
	}
	if yaml != "" {
		args = append(args, "--config", writeFile(t, t.TempDir(), "railway.yaml", yaml))
	}
	r := &rig{T: t, log: log, listen: listenOnLoopback, client: new(http.Client), data: data}
	r.restart = func() {
		t.Helper()
		cmd, starts := railbridge(t, append(args, flags...)...), len(addresses.FindAllString(r.log.String(), -1))
		wrap(cmd)
		stop, killed := launch(t, cmd, r.log), false
		r.process, r.client = cmd.Process, &http.Client{Transport: new(http.Transport)}
		r.kill = func() {
			killed, _ = true, cmd.Process.Kill()
			_ = stop()
		}
		r.shutdown = func() {
			if err := stop(); err != nil && !killed {
				t.Errorf("the bridge ended with %v", err)
			}
		}
		r.within(0, "the bridge says what to dial", func() bool { return len(addresses.FindAllString(r.log.String(), -1)) > starts })
	}
	r.shutdown = func() {}
	t.Cleanup(r.finish)
	r.restart()
	starts := addresses.FindAllStringSubmatch(r.log.String(), -1)
	found := starts[len(starts)-1]
	r.addr, r.http = netip.MustParseAddrPort(found[1]), "http://"+found[2]
	return r
}

func (r *rig) signal(name string) {
	must(exec.Command("sh", "-c", fmt.Sprint("kill -", name, " ", r.process.Pid)).Output())
}

func writeFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
