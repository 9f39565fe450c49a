package cluster

import (
	"testing"

	"github.com/railbridge/railbridge/internal/jsonshape"
)

func TestTheStoredJSONKeepsItsNames(t *testing.T) {
	jsonshape.Check(t, "cluster", map[string]any{
		"node": nodeRecord{}, "shared": sharedValue{},
	})
}
