// Package api is the HTTP side of the bridge. docs/api.md is its guide, and /openapi.json its reference.
package api

import (
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/lockout"
	"github.com/railbridge/railbridge/internal/store"
)

const (
	prefix = "/api/v1"

	maxBody = 64 << 10

	// Files get longer than other requests and responses.
	requestTime  = 10 * time.Second
	transferTime = 10 * time.Minute
)

// API serves one bridge.
type API struct {
	bridge *bridge.Bridge
	store  *store.Store
	log    *slog.Logger

	mux      *http.ServeMux
	routes   huma.API
	handler  http.Handler
	sessions *sessions
	failures lockout.Failures
	feed     *feed
	areas    atomic.Pointer[areaList]

	stopMetrics func()
}

// New follows the bridge's events until Close.
func New(b *bridge.Bridge, data *store.Store, log *slog.Logger) *API {
	a := &API{bridge: b, store: data, log: log, sessions: loadSessions(b.State()), feed: newFeed(b.Events())}
	a.failures.Limit = b.Config().Limits.FailedLogins

	mux := http.NewServeMux()
	a.mux = mux
	a.routes = newRouter(mux)
	a.sessionRoutes()
	a.callRoutes()
	a.directoryRoutes()
	a.alertRoutes()
	a.messageRoutes()
	a.recordingRoutes()
	a.statusRoutes()
	a.eventRoutes()
	a.phoneRoutes()
	a.clusterRoutes()
	mux.Handle("GET /metrics", a.metrics())
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if b.Draining() {
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	a.handler = guard(offerCSV(a.requireLogin(a.passOn(mux))))
	return a
}

// Handle serves something that needs no login beside the API, such as the console.
func (a *API) Handle(pattern string, handler http.Handler) { a.mux.Handle(pattern, handler) }

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) { a.handler.ServeHTTP(w, r) }

// Server returns one with the API's limits.
func (a *API) Server() *http.Server {
	return &http.Server{
		Handler: a, MaxHeaderBytes: 16 << 10, ReadTimeout: requestTime, WriteTimeout: requestTime, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(a.log.Handler(), slog.LevelDebug),
	}
}

// Close ends the event streams.
func (a *API) Close() {
	a.feed.close()
	a.stopMetrics()
}

// guard keeps other sites from acting with a user's cookie, and browsers from running or guessing at what we serve.
func guard(next http.Handler) http.Handler {
	crossOrigin := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; media-src 'self' blob:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		if err := crossOrigin.Check(r); err != nil {
			writeProblem(w, http.StatusForbidden, "a page of another site may not change anything here")
			return
		}
		next.ServeHTTP(w, r)
	})
}
