package e2e

import (
	"encoding/json"
	"net/http"
	"os"
	"testing"
)

// `make console` generates the console's types from this copy, so that it needs no running bridge.
func TestTheConsoleHasTheCurrentAPISchemas(t *testing.T) {
	t.Parallel()
	const folder, name = "../console/", "openapi.json"

	// The console uses only the schemas, so the paths are left out.
	type document struct {
		OpenAPI    string         `json:"openapi"`
		Info       map[string]any `json:"info"`
		Components struct {
			Schemas map[string]any `json:"schemas"`
		} `json:"components"`
	}
	var served document
	simulated(t, demo, func(r *rig) {
		served = decode[document](r.send(must(http.NewRequest("GET", r.http+"/openapi.json", nil))))
	})
	current := string(must(json.MarshalIndent(served, "", "  "))) + "\n"

	if *update {
		writeFile(t, folder, name, current)
	}
	if string(must(os.ReadFile(folder+name))) != current {
		t.Error("the API's types have changed: run `make generate console`, and commit internal/console/" + name)
	}
}
