package main

import (
	"context"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/railbridge/railbridge/internal/bridge"
)

// tellSystemd does nothing outside a unit of Type=notify.
func tellSystemd(state string) { _, _ = daemon.SdNotify(false, state) }

// feedWatchdog stops when a frame worker is stuck, so that systemd restarts the bridge, which resumes the calls.
func feedWatchdog(b *bridge.Bridge) {
	limit, _ := daemon.SdWatchdogEnabled(false)
	for limit > 0 {
		ctx, cancel := context.WithTimeout(context.Background(), limit/4)
		if b.Pulse(ctx) {
			tellSystemd(daemon.SdNotifyWatchdog)
		}
		cancel()
		time.Sleep(limit / 4)
	}
}
