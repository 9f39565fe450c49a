// Package api is the HTTP side of the bridge.
package api

import (
	"fmt"
	"net/http"
	"time"
)

// NewServer serves the health routes and the metrics. ready reports whether new calls are taken.
func NewServer(ready func() bool, load func() (calls, legs int)) *http.Server {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", loopbackOnly(metrics(load)))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !ready() {
			http.Error(w, "shutting down", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ready")
	})
	return &http.Server{
		Handler: routes, MaxHeaderBytes: 16 << 10,
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: time.Minute,
	}
}
