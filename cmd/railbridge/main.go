// Command railbridge is a voice bridge for railways.
package main

import (
	"fmt"
	"os"

	"github.com/alecthomas/kong"

	"github.com/railbridge/railbridge/configs"
)

type commands struct {
	Demo    demoCommand    `cmd:"" help:"Run the demo railway with simulated trains and callers, to try the console."`
	Init    initCommand    `cmd:"" help:"Write a configuration for this machine, with fresh passwords, and say what to type into a phone."`
	Check   checkCommand   `cmd:"" help:"Report all problems of a configuration, and explain where a number leads."`
	Serve   serveCommand   `cmd:"" help:"Answer calls. Without --config, run the demo railway on loopback."`
	Calls   callsCommand   `cmd:"" help:"List the calls of a running bridge."`
	Watch   watchCommand   `cmd:"" help:"Follow the events of a running bridge."`
	Hash    hashCommand    `cmd:"" help:"Read a password from standard input, and print it as a password_hash."`
	Schema  schemaCommand  `cmd:"" help:"Print the configuration's JSON Schema, for an editor."`
	Version versionCommand `cmd:"" help:"Print the release, its codecs and its formats."`

	ShowVersion kong.VersionFlag `name:"version" help:"The same as the command."`
}

type schemaCommand struct{}

func (schemaCommand) Run() error {
	_, err := fmt.Print(configs.Schema)
	return err
}

func newParser() *kong.Kong {
	return kong.Must(new(commands), kong.Name("railbridge"), kong.Vars{"version": version()}, kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Description("A voice bridge for railways: SIP conferences with talker control and Assured Voice Communication, driver-to-controller and emergency calls."))
}

func main() {
	parser, args := newParser(), os.Args[1:]
	if len(args) == 0 || args[0] == "help" {
		args = append(args[min(len(args), 1):], "--help")
	}
	command, err := parser.Parse(args)
	parser.FatalIfErrorf(err)
	parser.FatalIfErrorf(command.Run())
}
