package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/place"
)

type checkCommand struct {
	File   string `arg:"" optional:"" help:"The configuration (default: that of --config, or railbridge.yaml)."`
	Config string `env:"RAILBRIDGE_CONFIG" default:"railbridge.yaml" placeholder:"FILE" help:"The same, as serve takes it."`
	Dial   string `placeholder:"NUMBER" help:"Explain where a call to this number would go."`
	From   string `placeholder:"CALLER" help:"Who dials: a user's id or number. Any other name is a guest's."`
	Trunk  string `placeholder:"NAME" help:"The trunk through which the call comes."`
	At     string `placeholder:"LAT,LON|LINE,KM" help:"Where the caller is, if not where the configuration puts it."`
}

func (c *checkCommand) Run() error {
	if c.File == "" {
		c.File = c.Config
	}
	settings, err := loadConfig(c.File)
	if err != nil {
		return err
	}
	for _, note := range settings.Notes() {
		fmt.Println("Note:", note)
	}
	fmt.Printf("%s is good. Users: %d, functions: %d, sections: %d, emergency areas: %d, trunks: %d, rooms: %d.\n", c.File,
		len(settings.Users), len(settings.Functions), len(settings.Sections), len(settings.EmergencyAreas), len(settings.Trunks), len(settings.Rooms))
	if c.Dial == "" {
		printChanges(settings)
	}
	if c.Dial == "" && c.From+c.Trunk+c.At != "" {
		return errors.New("--from, --trunk and --at need --dial")
	} else if c.Dial == "" {
		return nil
	}
	trial := bridge.Trial{Number: c.Dial, Caller: c.From, Trunk: c.Trunk}
	if trial.Position, err = c.position(settings.Lines); err != nil {
		return err
	}
	steps, err := bridge.Explain(settings, trial)
	if err == nil {
		fmt.Printf("\n%s\n", strings.Join(steps, "\n"))
	}
	return err
}

func printChanges(settings *config.Config) {
	changes := settings.Changes()
	if len(changes) == 0 {
		return
	}
	fmt.Println("\nThese keys are left to defaults that are stricter than the first release was. docs/assured-voice.md has the earlier values.")
	for _, change := range changes {
		fmt.Println(" ", change)
	}
}

func (c *checkCommand) position(lines []config.Line) (*place.Position, error) {
	if c.At == "" {
		return nil, nil
	}
	first, second, _ := strings.Cut(c.At, ",")
	lat, latErr := strconv.ParseFloat(strings.TrimSpace(first), 64)
	number, err := strconv.ParseFloat(strings.TrimSpace(second), 64)
	for _, line := range lines {
		if line.Name == first && err == nil {
			return &place.Position{Line: first, Km: &number}, nil
		}
	}
	if latErr != nil || err != nil {
		return nil, errors.New("--at: want a latitude and a longitude, such as 50.3,8.0, or a configured line and a kilometre, such as main,12.5")
	}
	return &place.Position{Lat: &lat, Lon: &number}, nil
}
