package bridge

import (
	"testing"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/jsonshape"
	"github.com/railbridge/railbridge/internal/place"
)

func TestTheStoredJSONKeepsItsNames(t *testing.T) {
	jsonshape.Check(t, "bridge", map[string]any{
		"call": savedCall{}, "core": call.State{}, "leg": savedLeg{}, "alert": savedAlert{}, "message": savedMessage{},
		"holding": directory.Holding{}, "position": place.Fix{}, "preemption": preemption{},
	})
}
