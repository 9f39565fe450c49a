package event

import (
	"testing"

	"github.com/railbridge/railbridge/internal/jsonshape"
)

func TestTheStoredJSONKeepsItsNames(t *testing.T) {
	jsonshape.Check(t, "event", map[string]any{
		"event": wire{},
	})
}
