package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"

	"github.com/railbridge/railbridge/internal/store"
)

// rehearsalVariable has a bridge read its flags and its configuration, check that it can open a database of that version, and exit.
const (
	rehearsalVariable = "RAILBRIDGE_REHEARSAL"
	rehearsalTime     = time.Minute
)

// executable is looked up at the start: after an upgrade, the system names the file that was replaced.
var executable, _ = os.Executable()

// handOver replaces this process by the program that is now at its path, which resumes the calls. It returns
// nil if that program would not start, and an error if it has failed when this one could no longer go on.
func (v *service) handOver() error {
	args := slices.Clone(os.Args)
	if v.first.Listen.SIP.Port() == 0 {
		args = append(args, "--sip", v.sockets.UDP.LocalAddr().String())
	}
	if v.first.Listen.HTTP.Port() == 0 {
		args = append(args, "--http", v.sockets.web.Addr().String(), "--data", v.data.Dir())
	}
	ctx, cancel := context.WithTimeout(context.Background(), rehearsalTime)
	defer cancel()
	rehearsal := exec.CommandContext(ctx, executable, args[1:]...)
	rehearsal.Env = append(os.Environ(), rehearsalVariable+"="+store.Version())
	if output, err := rehearsal.CombinedOutput(); err != nil {
		v.log.Warn("handover.refused", "cause", fmt.Sprintf("%v: %s", err, bytes.TrimSpace(output)))
		return nil
	}
	v.log.Info("bridge.handing_over")
	v.suspend(false)
	_ = v.data.Close() // all is written
	return fmt.Errorf("cannot run %s; start it again to resume the calls: %w", executable, syscall.Exec(executable, args, os.Environ()))
}
