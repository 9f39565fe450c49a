package sip

import (
	"testing"

	"github.com/railbridge/railbridge/internal/jsonshape"
)

func TestTheStoredJSONKeepsItsNames(t *testing.T) {
	jsonshape.Check(t, "sip", map[string]any{
		"dialog": savedDialog{}, "secrets": savedSecrets{}, "target": savedTarget{}, "binding": savedBinding{}, "envelope": envelope{},
	})
}
