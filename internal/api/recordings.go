package api

import (
	"errors"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/record"
	"github.com/railbridge/railbridge/internal/store"
)

type recordingPath struct {
	ID string `path:"id" maxLength:"64"`
}

type search struct {
	From   time.Time `query:"from" doc:"It was still running then, or began later"`
	To     time.Time `query:"to" doc:"It had begun by then"`
	User   string    `query:"user" maxLength:"64" doc:"An id or a functional number"`
	Train  string    `query:"train" maxLength:"8"`
	Kind   string    `query:"kind" enum:"conference,driver_to_controller,emergency,alert"`
	Alert  string    `query:"alert" maxLength:"64"`
	Before string    `query:"before" maxLength:"64" doc:"The id of the last on the previous page"`
	Limit  int       `query:"limit" minimum:"1" maximum:"500" default:"100"`
}

// journal notes an access, allowed or not. One that cannot be noted is not served.
func (a *API) journal(c *caller, allowed bool, action, recording string) error {
	query := c.request.URL.RawQuery
	err := a.store.LogAccess(store.Access{
		Time: time.Now(), Who: c.Name, Source: sourceOf(c.request).String(), Action: action, Recording: recording,
		Detail: query[:min(len(query), 500)], Allowed: allowed,
	})
	if !allowed {
		return forbidUnless(false, "those who are entitled to recordings")
	}
	return err
}

func (a *API) recording(c *caller, action, id string) (store.Recording, error) {
	if err := a.journal(c, c.Has(access.HearRecordings), action, id); err != nil {
		return store.Recording{}, err
	}
	found, err := a.store.Recordings(store.Search{ID: id})
	if err != nil {
		return store.Recording{}, err
	}
	if len(found) == 0 {
		return store.Recording{}, huma.Error404NotFound("there is no such recording")
	}
	return found[0], nil
}

func (a *API) recordingRoutes() {
	route(a, "search-recordings", "GET /recordings", "Search the recordings, the newest first", func(c *caller, in *search) (*body[[]store.Recording], error) {
		if err := a.journal(c, c.Has(access.HearRecordings), "search", ""); err != nil {
			return nil, err
		}
		found, err := a.store.Recordings(store.Search{
			From: in.From, To: in.To, User: in.User, Train: in.Train, Kind: in.Kind, Alert: in.Alert, Before: in.Before, Limit: in.Limit,
		})
		found = gather(a, c, found, func(x, y store.Recording) int { return strings.Compare(y.ID, x.ID) })
		return reply(found[:min(len(found), in.Limit)], err)
	})

	route(a, "get-recording", "GET /recordings/{id}", "One recording, with its checksums", func(c *caller, in *recordingPath) (*body[store.Recording], error) {
		return reply(a.recording(c, "view", in.ID))
	})

	route(a, "get-audio", "GET /recordings/{id}/audio", "What was heard", func(c *caller, in *recordingPath) (*huma.StreamResponse, error) {
		return a.recordingFile(c, in.ID, record.AudioFile)
	}, produces("audio/wav"))

	route(a, "get-journal", "GET /recordings/{id}/journal", "What happened, one JSON object to a line", func(c *caller, in *recordingPath) (*huma.StreamResponse, error) {
		return a.recordingFile(c, in.ID, record.JournalFile)
	}, produces("application/x-ndjson"))

	route(a, "export-recording", "GET /recordings/{id}/export", "A ZIP archive of all its files, with their checksums", a.export, produces("application/zip"))

	route(a, "list-accesses", "GET /access-log", "Who has looked at recordings, or tried to, the newest first", func(c *caller, in *struct {
		Recording string `query:"recording" maxLength:"64"`
		Before    int64  `query:"before" minimum:"0" doc:"The id of the last on the previous page"`
		Limit     int    `query:"limit" minimum:"1" maximum:"1000" default:"100"`
	}) (*body[[]store.Access], error) {
		if !c.Has(access.ReadAccessLog) {
			_ = a.journal(c, false, "read access log", "")
			return nil, forbidUnless(false, "administrators")
		}
		return reply(a.store.Accesses(in.Recording, in.Before, in.Limit))
	})
}

func (a *API) recordingFile(c *caller, id, name string) (*huma.StreamResponse, error) {
	if _, err := a.recording(c, "read "+name, id); err != nil {
		return nil, err
	}
	file, err := a.bridge.Recorder().Open(id, name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, huma.Error404NotFound("this recording has no " + name)
	} else if err != nil {
		return nil, err
	}
	contentType := map[string]string{".wav": "audio/wav", ".jsonl": "application/x-ndjson"}[path.Ext(name)]
	return &huma.StreamResponse{Body: func(ctx huma.Context) { serveFile(ctx, file, id+path.Ext(name), contentType, time.Time{}) }}, nil
}

func (a *API) export(c *caller, in *recordingPath) (*huma.StreamResponse, error) {
	recording, err := a.recording(c, "export", in.ID)
	if err != nil {
		return nil, err
	}
	if recording.State == store.Running {
		return nil, huma.Error409Conflict("a recording has its checksums only once it has ended")
	}
	if err := a.bridge.Recorder().Verify(recording); errors.Is(err, record.ErrAltered) {
		return nil, huma.Error409Conflict(err.Error())
	} else if err != nil {
		return nil, err
	}
	return &huma.StreamResponse{Body: func(ctx huma.Context) {
		offerAs(ctx, recording.ID+".zip", "application/zip")
		if a.bridge.Recorder().Export(ctx.BodyWriter(), recording) != nil {
			panic(http.ErrAbortHandler) // so that the client does not take a part for the whole
		}
	}}, nil
}
