package api

import (
	"testing"

	"github.com/railbridge/railbridge/internal/jsonshape"
)

func TestTheStoredJSONKeepsItsNames(t *testing.T) {
	jsonshape.Check(t, "api", map[string]any{
		"session": session{},
	})
}
