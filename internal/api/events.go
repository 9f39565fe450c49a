package api

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/railbridge/railbridge/internal/event"
)

const (
	maxStreams = 2000

	// heartbeat lets a client tell a quiet railway from a dead connection.
	heartbeat = 5 * time.Second
)

// sharedFields are what a member learns of the others. Addresses, places and lists of names are for those who see all.
var sharedFields = []string{"time", "kind", "fault", "call", "number", "member", "alert", "name", "cause", "message", "text", "areas", "position", "action"}

func (a *API) eventRoutes() {
	var streams atomic.Int64
	route(a, "stream-events", "GET /events", "Server-sent events: all for a controller, else those of one's own calls and alerts", func(c *caller, in *struct {
		LastEventID string `header:"Last-Event-ID" maxLength:"64" doc:"Go on after this event"`
	}) (*huma.StreamResponse, error) {
		if streams.Add(1) > maxStreams {
			streams.Add(-1)
			return nil, huma.Error503ServiceUnavailable(fmt.Sprintf("%d event streams are open already", maxStreams))
		}
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			defer streams.Add(-1)
			a.stream(ctx, c, in.LastEventID)
		}}, nil
	}, produces("text/event-stream"))
}

func (a *API) stream(ctx huma.Context, c *caller, lastID string) {
	_, w := humago.Unwrap(ctx)
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Time{}) // or the server would take the silent client for gone
	ctx.SetHeader("Content-Type", "text/event-stream")
	ctx.SetHeader("X-Accel-Buffering", "no")
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()

	next, missed := a.feed.resume(lastID)
	fmt.Fprintf(w, "retry: 1000\nid: %s\n\n", a.feed.id(next-1))
	for {
		b := a.feed.read(next, c)
		allowTime(ctx, requestTime)
		if missed || b.missed {
			writeEvent(w, "", event.Event{Time: time.Now(), Kind: "events.missed", Fault: true}.Fields())
		}
		for _, e := range b.entries {
			writeEvent(w, a.feed.id(e.sequence), e.fieldsFor(c))
		}
		if next, missed = b.next, false; control.Flush() != nil || b.more == nil {
			return
		}
		select {
		case <-b.more:
		case <-beat.C:
			fmt.Fprintf(w, "event: heartbeat\nid: %s\ndata: {}\n\n", a.feed.id(next-1))
		case <-ctx.Context().Done():
			return
		}
		if !a.isLoggedIn(c) {
			return
		}
	}
}

func writeEvent(w io.Writer, id string, fields map[string]any) {
	if id != "" {
		fmt.Fprintf(w, "id: %s\n", id)
	}
	data, _ := json.Marshal(fields) // text and finite numbers only
	fmt.Fprintf(w, "data: %s\n\n", data)
}

func (e *entry) fieldsFor(c *caller) map[string]any {
	fields := e.Fields()
	if c.SeesAll || e.Name == c.Name && e.Member == 0 {
		return fields
	}
	maps.DeleteFunc(fields, func(name string, _ any) bool { return !slices.Contains(sharedFields, name) })
	if e.Private && e.Name != c.Name {
		fields["name"] = "anonymous"
	}
	return fields
}
