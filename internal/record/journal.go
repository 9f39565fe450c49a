package record

import (
	"encoding/json"
	"time"

	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
)

// journalVersion stands in a journal's first line.
const journalVersion = 1

// entry is what the recorder itself reads from, and adds to, the lines of a journal.
type entry struct {
	Kind    event.Kind `json:"kind"`
	Version int        `json:"version,omitempty"`
	Time    time.Time  `json:"time"`
	At      int64      `json:"at_ms"`
	Damaged bool       `json:"damaged,omitempty"`
	*Subject

	Name             string `json:"name,omitempty"`
	FunctionalNumber string `json:"functional_number,omitempty"`
	Guest            bool   `json:"guest,omitempty"`
}

func headLine(subject Subject, now time.Time) []byte {
	return marshalLine(entry{Kind: event.RecordingStarted, Version: journalVersion, Time: now.UTC(), Subject: &subject})
}

func endLine(started, now time.Time, damaged bool) []byte {
	return marshalLine(entry{Kind: event.RecordingEnded, Time: now.UTC(), At: now.Sub(started).Milliseconds(), Damaged: damaged})
}

func lineOf(e event.Event, started time.Time) []byte {
	fields := e.Fields()
	fields["at_ms"] = max(e.Time.Sub(started).Milliseconds(), 0)
	return marshalLine(fields)
}

func marshalLine(value any) []byte {
	line, err := json.Marshal(value)
	if err != nil {
		line, _ = json.Marshal(map[string]string{"kind": string(event.RecordingGap), "cause": err.Error()})
	}
	return append(line, '\n')
}

// readEntry returns one with no kind for a line that is not whole.
func readEntry(line []byte) (e entry) {
	if json.Unmarshal(line, &e) != nil {
		return entry{}
	}
	return e
}

// namesParty is true of the events by which somebody enters a recording.
func namesParty(kind event.Kind) bool {
	return kind == event.MemberJoined || kind == event.MemberContinued || kind == event.MemberPresent || kind == event.AlertRaised || kind == event.AlertMemberAdded
}

func (e entry) party() store.Party {
	return store.Party{Name: e.Name, Number: e.FunctionalNumber, Train: eirene.Train(e.FunctionalNumber), Guest: e.Guest}
}
