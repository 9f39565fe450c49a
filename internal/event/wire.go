package event

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"maps"
	"slices"
)

type wire struct {
	Event
	Details map[string]any `json:"Details"`
}

// Encode is for another node.
func (e Event) Encode() []byte {
	data, _ := json.Marshal(wire{e, fieldsOf(e.Details)}) // text and finite numbers only
	return data
}

// Decode gives the details in order of name.
func Decode(data []byte) (Event, error) {
	var w wire
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err := decoder.Decode(&w)
	for _, key := range slices.Sorted(maps.Keys(w.Details)) {
		w.Event.Details = append(w.Event.Details, slog.Any(key, w.Details[key]))
	}
	return w.Event, err
}
