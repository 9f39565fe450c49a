package api

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"path"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/sheet"
)

func init() { huma.DefaultArrayNullable = false }

func newRouter(mux *http.ServeMux) huma.API {
	c := huma.DefaultConfig("Railbridge", "1")
	c.DocsPath, c.SchemasPath, c.CreateHooks = "", "", nil // the library's page would load scripts from elsewhere
	c.Formats = maps.Clone(c.Formats)
	c.Formats[csvType] = huma.Format{Marshal: sheet.Write, Unmarshal: func([]byte, any) error { return errors.New("a request's body must be JSON") }}
	c.Components.Schemas = huma.NewMapRegistry("#/components/schemas/", schemaName)
	c.Components.SecuritySchemes = map[string]*huma.SecurityScheme{
		"basic":  {Type: "http", Scheme: "basic"},
		"bearer": {Type: "http", Scheme: "bearer", Description: "A configured token, or that of a session"},
	}
	c.Security = []map[string][]string{{"basic": {}}, {"bearer": {}}}
	return humago.New(mux, c)
}

const csvType = "text/csv"

// offerCSV lets a link ask for what an Accept header can.
func offerCSV(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("format") == "csv" {
			r.Header.Set("Accept", csvType)
		}
		next.ServeHTTP(w, r)
	})
}

func schemaName(t reflect.Type, hint string) string {
	name := strings.TrimSuffix(huma.DefaultSchemaNamer(t, hint), "View")
	if name == "File" {
		return map[string]string{"alert": "Attachment", "store": "RecordingFile"}[path.Base(t.PkgPath())]
	}
	return name
}

// body is a request or a response that has nothing else.
type body[T any] struct{ Body T }

type none = struct{}

func reply[T any](value T, err error) (*body[T], error) {
	if err != nil {
		return nil, err
	}
	return &body[T]{value}, nil
}

func done(err error) (*none, error) { return nil, err }

// option changes an operation from its defaults.
type option func(*huma.Operation)

func status(code int) option { return func(o *huma.Operation) { o.DefaultStatus = code } }

func produces(contentType string) option {
	return func(o *huma.Operation) {
		o.Responses = map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{contentType: {}}}}
	}
}

// route adds an operation, such as "GET /calls", under the prefix.
func route[In, Out any](a *API, id, pattern, summary string, handle func(*caller, *In) (*Out, error), options ...option) {
	method, where, _ := strings.Cut(pattern, " ")
	operation := huma.Operation{
		OperationID: id, Method: method, Path: prefix + where, Summary: summary, Tags: strings.Split(where, "/")[1:2], MaxBodyBytes: maxBody,
	}
	for _, apply := range options {
		apply(&operation)
	}
	huma.Register(a.routes, operation, func(ctx context.Context, in *In) (*Out, error) {
		out, err := handle(callerOf(ctx), in)
		if method != http.MethodGet && err == nil && !a.bridge.Flush() { // what we acknowledge survives a crash
			return nil, huma.Error503ServiceUnavailable("the bridge is stopping; try again")
		}
		return out, a.problemOf(err)
	})
}

var refusalStatuses = map[bridge.RefusalKind]int{
	bridge.Invalid: http.StatusUnprocessableEntity, bridge.Forbidden: http.StatusForbidden, bridge.NotFound: http.StatusNotFound,
	bridge.Conflict: http.StatusConflict, bridge.TooLarge: http.StatusRequestEntityTooLarge, bridge.TooMany: http.StatusTooManyRequests,
	bridge.Unavailable: http.StatusServiceUnavailable,
}

func (a *API) problemOf(err error) error {
	if refusal, is := errors.AsType[*bridge.Refusal](err); is {
		return huma.NewError(refusalStatuses[refusal.Kind], refusal.Reason)
	}
	if _, is := errors.AsType[huma.StatusError](err); is || err == nil {
		return err
	}
	a.log.Warn("api.failed", "cause", err.Error())
	return huma.Error503ServiceUnavailable("the data folder cannot be read or written; the log has the cause")
}

// writeProblem is for what is refused before it reaches a route.
func writeProblem(w http.ResponseWriter, status int, detail string) {
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(huma.NewError(status, detail)) // the client has gone
}
