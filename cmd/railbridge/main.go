// Command railbridge is a voice bridge for railways.
package main

import (
	"os"

	"github.com/alecthomas/kong"
)

type commands struct {
	Serve serveCommand `cmd:"" help:"Answer calls. Without --config, run the demo railway on loopback."`
	Demo  demoCommand  `cmd:"" help:"Run the demo railway with simulated trains and callers, to try the console."`
	Calls callsCommand `cmd:"" help:"List the calls of a running bridge."`
	Watch watchCommand `cmd:"" help:"Follow the events of a running bridge."`
	Init  initCommand  `cmd:"" help:"Write a commented configuration to start from."`
}

func main() {
	parser := kong.Must(new(commands),
		kong.Name("railbridge"),
		kong.Description("A voice bridge for railways: SIP conferences with talker control and Assured Voice Communication."))
	args := os.Args[1:]
	if len(args) == 0 {
		args = []string{"--help"}
	}
	command, err := parser.Parse(args)
	parser.FatalIfErrorf(err)
	parser.FatalIfErrorf(command.Run())
}
