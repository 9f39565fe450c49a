// Package console serves the controller's console. Its source is in src, and `make console` bundles that into dist.
package console

import (
	"embed"
	"encoding/json"
	"io/fs"
	"net/http"
)

//go:embed dist
var files embed.FS

// Site is what the login page may know before anybody has logged in.
type Site struct {
	// Demo says that the passwords are the demo's public ones, and Simulated that some of its users are.
	Demo      bool `json:"demo"`
	Simulated bool `json:"simulated"`
}

// Routes returns the handler of each pattern.
func Routes(site Site) map[string]http.Handler {
	dist, _ := fs.Sub(files, "dist") // the name is valid
	server := http.FileServerFS(dist)
	routes := map[string]http.Handler{
		"GET /{$}": server,
		"GET /site.json": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(site) // the client has gone
		}),
	}
	entries, _ := fs.ReadDir(dist, ".")
	for _, entry := range entries {
		routes["GET /"+entry.Name()] = server
	}
	return routes
}
