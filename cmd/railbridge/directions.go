package main

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/console"
)

const maxRoomsShown = 30

// printDirections says what to dial, in one write.
func printDirections(out io.Writer, c *config.Config, sockets sockets, data string, site console.Site) {
	var text bytes.Buffer
	fmt.Fprintf(&text, "Railbridge is running: SIP on %s (UDP and TCP), HTTP on %s, media on ports %s.\n", sockets.UDP.LocalAddr(), sockets.web.Addr(), c.Listen.RTPPorts)
	if sockets.TLS != nil {
		fmt.Fprintf(&text, "It takes SIP over TLS on %s.\n", sockets.TLS.Addr())
	}
	fmt.Fprintf(&text, "Its database and recordings are in %s.\n", data)
	fmt.Fprintf(&text, "\nThe console is at %s/\n", sockets.webURL)
	if site.Simulated {
		fmt.Fprint(&text, "Open it and choose the controller's desk. Every user whose id begins with sim- is simulated.\n")
	}
	fmt.Fprintf(&text, "\nDial sip:NUMBER@%s\n\n", sockets.UDP.LocalAddr())
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, room := range c.Rooms[:min(len(c.Rooms), maxRoomsShown)] {
		access := "users"
		if room.Guests {
			access = "anyone"
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", room.Number, access, room.Name)
	}
	_ = table.Flush()
	if more := len(c.Rooms) - maxRoomsShown; more > 0 {
		fmt.Fprintf(&text, "  and %d more\n", more)
	}
	if len(c.Users) > 0 {
		fmt.Fprintf(&text, "\nUsers, such as %s, may register, and call each other by id or functional number.\n", c.Users[0].ID)
	}
	keys := func(action config.Action) string { return strings.Join(c.Keys[action], " or ") }
	fmt.Fprintf(&text, "\nKeys: %s asks for the floor, %s gives it back; %s starts AVC, %s acknowledges or confirms.\n",
		keys(config.RequestFloor), keys(config.ReleaseFloor), keys(config.StartAVC), keys(config.Acknowledge))
	fmt.Fprint(&text, "Press Ctrl-C to hang up on everyone and stop.\n\n")
	_, _ = text.WriteTo(out)
}
