package e2e

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/railbridge/railbridge/internal/record"
)

// A pipe in place of a file stands for a disk that does not answer.
func TestCallsGoOnAndBeginWhileARecordingsDiskIsStalled(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	driver, leader := r.dial("driver1", "500"), r.dial("leader", "500")
	var journals []string
	r.within(0, "the journal is written", func() bool {
		journals = must(filepath.Glob(filepath.Join(r.data, "recordings", "*", "*", record.JournalFile)))
		return len(journals) == 1
	})
	restart := r.restart
	r.restart = func() {
		if err := os.Remove(journals[0]); err != nil || syscall.Mkfifo(journals[0], 0o600) != nil {
			t.Fatal("cannot stall the journal")
		}
		pipe := must(os.OpenFile(journals[0], os.O_RDWR, 0))
		t.Cleanup(func() {
			_ = os.Remove(journals[0])
			_, _ = pipe.WriteString("\n")
			_ = pipe.Close()
		})
		restart()
	}
	r.crash(0)

	hearEachOther(leader, driver)
	first, second := r.dial("controller1", "502"), r.dial("driver2", "502")
	first.Press("***")
	second.gets(0, "BYE")
	hearEachOther(driver, leader)
}
