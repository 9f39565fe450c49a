package main

import (
	"fmt"
	"log/slog"

	"github.com/railbridge/railbridge/internal/config"
)

const (
	// spareFiles are for the listeners, the database, the recordings and HTTP.
	spareFiles  = 128
	filesPerLeg = 2
	fewestFiles = 2 * spareFiles
)

// fitFileLimit lowers the limits on legs and connections to what the system lets us open. A full bridge
// pre-empts, while one that runs out of files would fail at whatever needs the next.
func fitFileLimit(c *config.Config, log *slog.Logger) error {
	limits, ports, have := &c.Limits, c.Listen.RTPPorts, openFileLimit()
	legs := min(limits.Legs, int(ports.Last-ports.First+1)/filesPerLeg)
	wanted := filesPerLeg*legs + limits.Connections
	advice := fmt.Sprintf("raise it with `ulimit -n %d`, or LimitNOFILE=%[1]d in a systemd unit", wanted+fewestFiles)
	if have < fewestFiles {
		return fmt.Errorf("the limit on open files is only %d; %s", have, advice)
	}
	if usable := have - spareFiles; usable < wanted {
		limits.Connections = min(limits.Connections, max(usable-filesPerLeg*legs, usable/8))
		limits.Legs = min(legs, (usable-limits.Connections)/filesPerLeg)
		log.Warn("limits.lowered", "cause", fmt.Sprintf("the limit on open files is %d; %s", have, advice), "legs", limits.Legs, "connections", limits.Connections)
	}
	return nil
}
