package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
	"unicode"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/bridge"
)

// extensions holds the types that a browser may show. Anything else is only offered for download.
var extensions = map[string]string{
	"image/jpeg": "jpg", "image/png": "png", "image/gif": "gif", "image/webp": "webp", "video/mp4": "mp4", "video/webm": "webm", "audio/wave": "wav",
}

// NewMessage is a text, or the name of a predefined message.
type NewMessage struct {
	Text       string `json:"text,omitempty"`
	Predefined string `json:"predefined,omitempty" maxLength:"64"`
}

type messagePath struct {
	ID      string `path:"id" maxLength:"64"`
	Message int    `path:"message"`
}

type upload struct {
	ID      string `path:"id" maxLength:"64"`
	Name    string `query:"name" maxLength:"255" doc:"The file's name, to show"`
	Text    string `query:"text" doc:"A caption"`
	RawBody []byte
}

// draft goes by what a file holds, and not by what its sender calls it.
func (u *upload) draft(spoken bool) (bridge.Draft, error) {
	if len(u.RawBody) == 0 {
		return bridge.Draft{}, huma.Error422UnprocessableEntity("the body must be the file itself")
	}
	contentType := http.DetectContentType(u.RawBody)
	if extensions[contentType] == "" {
		contentType = "application/octet-stream"
	}
	extension := cmp.Or(extensions[contentType], "bin")
	file := &alert.File{Name: cmp.Or(plainName(u.Name), "file."+extension), Type: contentType}
	return bridge.Draft{Text: u.Text, File: file, Content: u.RawBody, Extension: extension, Spoken: spoken}, nil
}

// plainName drops a path, and the characters that could make a name look like another.
func plainName(name string) string {
	name = name[strings.LastIndexAny(name, `/\`)+1:]
	name = strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return -1
		}
		return r
	}, strings.ToValidUTF8(name[:min(len(name), 100)], ""))
	return strings.Trim(name, ". ")
}

func (a *API) takesFiles(o *huma.Operation) {
	o.DefaultStatus, o.BodyReadTimeout, o.MaxBodyBytes = http.StatusCreated, transferTime, -1
	// Nobody may fill our memory with a file for an alert that is not theirs.
	o.Middlewares = huma.Middlewares{func(ctx huma.Context, next func(huma.Context)) {
		if _, err := a.bridge.Alert(callerOf(ctx.Context()).Actor, ctx.Param("id")); err != nil {
			problem, _ := a.problemOf(err).(huma.StatusError) //nolint:errorlint // problemOf does not wrap
			_ = huma.WriteErr(a.routes, ctx, problem.GetStatus(), err.Error())
			return
		}
		// A byte beyond the limit is enough for the refusal.
		request, _ := humago.Unwrap(ctx)
		request.Body = io.NopCloser(io.LimitReader(request.Body, a.largestFile()+1))
		allowTime(ctx, transferTime)
		next(ctx)
	}}
}

func (a *API) largestFile() (size int64) {
	for _, room := range a.bridge.Config().Rooms {
		if room.Emergency != nil {
			size = max(size, int64(room.Emergency.AttachmentSize)<<20)
		}
	}
	return size
}

func (a *API) messageRoutes() {
	route(a, "list-messages", "GET /alerts/{id}/messages", "An alert's messages with each member's receipt. For a member, this delivers them", func(c *caller, in *struct {
		ID     string `path:"id" maxLength:"64"`
		After  int    `query:"after" minimum:"0" maximum:"1000000"`
		Limit  int    `query:"limit" minimum:"1" maximum:"200" default:"200"`
		Latest bool   `query:"latest" doc:"Beyond the limit, leave out the oldest and not the newest"`
	}) (*body[[]alert.Message], error) {
		return reply(a.bridge.Messages(c.Actor, in.ID, in.After, in.Limit, in.Latest))
	})

	route(a, "send-message", "POST /alerts/{id}/messages", "Send a text or a predefined message to all members", func(c *caller, in *struct {
		ID   string `path:"id" maxLength:"64"`
		Body NewMessage
	}) (*body[alert.Message], error) {
		return reply(a.bridge.Send(c.Actor, in.ID, bridge.Draft{Text: in.Body.Text, Predefined: in.Body.Predefined}))
	}, status(http.StatusCreated))

	sendFile := func(spoken bool) func(*caller, *upload) (*body[alert.Message], error) {
		return func(c *caller, in *upload) (*body[alert.Message], error) {
			if largest := a.largestFile(); int64(len(in.RawBody)) > largest {
				return nil, &bridge.Refusal{Kind: bridge.TooLarge, Reason: fmt.Sprintf("a file may have %d MiB", largest>>20)}
			}
			draft, err := in.draft(spoken)
			if err != nil {
				return nil, err
			}
			return reply(a.bridge.Send(c.Actor, in.ID, draft))
		}
	}
	route(a, "send-attachment", "POST /alerts/{id}/attachments", "Send a picture, a video clip or another file", sendFile(false), a.takesFiles)
	route(a, "send-prompt", "POST /alerts/{id}/prompts", "Play a WAV file into the call, and to those who join later", sendFile(true), a.takesFiles)

	route(a, "mark-read", "PUT /alerts/{id}/messages/{message}/read", "Tell all that one has read a message", func(c *caller, in *messagePath) (*body[alert.Message], error) {
		return reply(a.bridge.MarkRead(c.Actor, in.ID, in.Message))
	})

	route(a, "get-attachment", "GET /alerts/{id}/messages/{message}/attachment", "A message's file", func(c *caller, in *messagePath) (*huma.StreamResponse, error) {
		file, about, delivered, err := a.bridge.Attachment(c.Actor, in.ID, in.Message)
		if err != nil {
			return nil, err
		}
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			if serveFile(ctx, file, about.Name, about.Type, time.Time{}) {
				delivered()
			}
		}}, nil
	}, produces("application/octet-stream"))
}
