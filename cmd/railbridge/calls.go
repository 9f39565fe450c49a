package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/call"
)

type callsCommand struct {
	Client client `embed:""`
}

func (c *callsCommand) Run() error {
	response, err := c.Client.get(context.Background(), "calls", nil)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if c.Client.JSON {
		_, err := io.Copy(os.Stdout, response.Body)
		return err
	}
	var calls []bridge.CallView
	if err := json.NewDecoder(response.Body).Decode(&calls); err != nil {
		return fmt.Errorf("the answer is not a bridge's: %w", err)
	}
	if len(calls) == 0 {
		fmt.Println("No calls.")
	}
	for _, view := range calls {
		printCall(view)
	}
	return nil
}

func printCall(v bridge.CallView) {
	facts := []string{strings.ReplaceAll(v.Kind, "_", " "), fmt.Sprint("priority ", v.Priority), time.Since(v.Started).Round(time.Second).String()}
	if v.AVC != nil {
		facts = append(facts, "AVC "+v.AVC.State+when(v.AVC.Warning, " with the warning"))
	}
	fmt.Printf("Call %d to %s: %s\n", v.ID, printable(v.Number), words(append(facts, when(v.Ringing, "ringing"), when(v.Recording != "", "recorded"))...))
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	for _, m := range v.Members {
		place := ""
		if m.Location != nil {
			place = m.Location.String()
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%s\n", printable(m.Name)+when(m.Guest, " (guest)"), m.Function, place, m.Link.Codec, standing(v, m))
	}
	for _, called := range v.Called {
		fmt.Fprintf(table, "  %s\t%s\t\t\t%s\n", printable(called.Name), called.Function, words(called.State, printable(called.Cause)))
	}
	_ = table.Flush()
}

func standing(v bridge.CallView, m call.MemberView) string {
	states := []string{when(m.Held, "on hold"), when(m.Speaking, "speaking")}
	if f := v.Floor; f != nil {
		states = append(states, when(slices.Contains(f.Talkers, m.ID), "has the floor"), when(slices.Contains(f.Waiting, m.ID), "waits for the floor"))
	}
	if h := m.AVC; h != nil {
		states = append(states, "uplink "+cmp.Or(string(h.Uplink.Cause), string(h.Uplink.State)), "downlink "+cmp.Or(string(h.Downlink.Cause), string(h.Downlink.State)))
	}
	return words(states...)
}

func when(condition bool, text string) string { return map[bool]string{true: text}[condition] }

func words(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}
