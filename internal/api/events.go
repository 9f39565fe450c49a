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

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/webphone"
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
		Phone       string `query:"phone" pattern:"^[0-9A-Za-z-]{1,64}$" doc:"Be called on this phone while the stream is open, and get its lines as the event \"lines\""`
	}) (*huma.StreamResponse, error) {
		var phone *webphone.Phone
		if in.Phone != "" {
			var err error
			if phone, err = a.phoneOf(c, in.Phone); err != nil {
				return nil, err
			}
		}
		if streams.Add(1) > maxStreams {
			streams.Add(-1)
			return nil, huma.Error503ServiceUnavailable(fmt.Sprintf("%d event streams are open already", maxStreams))
		}
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			defer streams.Add(-1)
			a.stream(ctx, c, in.LastEventID, phone, a.followFarLines(ctx.Context(), c, in.Phone))
		}}, nil
	}, produces("text/event-stream"))
}

func (a *API) stream(ctx huma.Context, c *caller, lastID string, phone *webphone.Phone, far *farLines) {
	_, w := humago.Unwrap(ctx)
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Time{}) // or the server would take the silent client for gone
	ctx.SetHeader("Content-Type", "text/event-stream")
	ctx.SetHeader("X-Accel-Buffering", "no")
	beat := time.NewTicker(heartbeat)
	defer beat.Stop()

	var linesChanged <-chan struct{}
	if phone != nil {
		var stop func()
		linesChanged, stop = phone.Watch()
		defer stop()
	}

	next, missed := a.feed.resume(lastID)
	fmt.Fprintf(w, "retry: 1000\nid: %s\n\n", a.feed.id(next-1))
	for {
		b := a.feed.read(next, c)
		allowTime(ctx, requestTime)
		if missed || b.missed {
			writeEvent(w, "", event.Event{Time: time.Now(), Kind: event.EventsMissed, Fault: true}.Fields())
		}
		for _, e := range b.entries {
			writeEvent(w, a.feed.id(e.sequence), e.fieldsFor(c))
		}
		if next, missed = b.next, false; control.Flush() != nil || b.more == nil {
			return
		}
		select {
		case <-b.more:
		case _, ours := <-linesChanged:
			if !ours {
				fmt.Fprintf(w, "event: displaced\ndata: {}\n\n")
				return
			}
			writeLines(w, far.after(phone.Lines()))
		case <-far.changed:
			writeLines(w, far.after(phone.Lines()))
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

func writeLines(w io.Writer, lines []webphone.LineView) {
	data, _ := json.Marshal(lines) // text and numbers only
	fmt.Fprintf(w, "event: lines\ndata: %s\n\n", data)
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
	if c.Has(access.SeeAll) || e.Name == c.Name && e.Member == 0 {
		return fields
	}
	maps.DeleteFunc(fields, func(name string, _ any) bool { return !slices.Contains(sharedFields, name) })
	if e.Private && e.Name != c.Name {
		fields["name"] = "anonymous"
	}
	return fields
}
