package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/event"
)

// silenceLimit is three of the stream's heartbeats.
const silenceLimit = 15 * time.Second

type watchCommand struct {
	Client    client `embed:""`
	Positions bool   `help:"Show every position report too."`

	lastID string
}

// Run gives up only on a bridge that it has never reached, or that refuses it.
func (c *watchCommand) Run() error {
	for reached, told := false, false; ; time.Sleep(time.Second) {
		connected, err := c.follow()
		if reached = reached || connected; !reached || errors.Is(err, errRefused) {
			return err
		}
		if connected || !told {
			fmt.Fprintln(os.Stderr, "The bridge is out of reach; trying again.")
			told = true
		}
	}
}

func (c *watchCommand) follow() (connected bool, err error) {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	response, err := c.Client.get(ctx, "events", map[string]string{"Last-Event-ID": c.lastID})
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	fmt.Fprintln(os.Stderr, "Watching", c.Client.URL.Redacted())
	silence := time.AfterFunc(silenceLimit, cancel)
	defer silence.Stop()
	lines := bufio.NewScanner(response.Body)
	lines.Buffer(nil, 1<<20)
	for lines.Scan() {
		silence.Reset(silenceLimit)
		if field, value, _ := strings.Cut(lines.Text(), ": "); field == "id" {
			c.lastID = value
		} else if field == "data" {
			c.print(value)
		}
	}
	return true, lines.Err()
}

func (c *watchCommand) print(data string) {
	var head struct {
		Time time.Time
		Kind event.Kind
	}
	var fields map[string]json.RawMessage
	_, _ = json.Unmarshal([]byte(data), &head), json.Unmarshal([]byte(data), &fields) // what has no kind is a heartbeat
	switch {
	case head.Kind == "" || head.Kind == event.PositionChanged && !c.Positions:
	case c.Client.JSON:
		fmt.Println(data)
	default:
		parts := []string{head.Time.Local().Format("15:04:05.000"), fmt.Sprintf("%-20s", head.Kind)}
		first := []string{"call", "number", "name", "cause"}
		for i, key := range append(first, slices.Sorted(maps.Keys(fields))...) {
			if value, has := fields[key]; has && key != "time" && key != "kind" && (i < len(first) || !slices.Contains(first, key)) {
				parts = append(parts, key+"="+string(value))
			}
		}
		fmt.Println(printable(strings.Join(parts, " ")))
	}
}
