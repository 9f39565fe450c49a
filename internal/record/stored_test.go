package record

import (
	"testing"

	"github.com/railbridge/railbridge/internal/jsonshape"
	"github.com/railbridge/railbridge/internal/store"
)

func TestTheStoredJSONKeepsItsNames(t *testing.T) {
	jsonshape.Check(t, "record", map[string]any{
		"journal": entry{}, "file": store.File{}, "party": store.Party{},
	})
}
