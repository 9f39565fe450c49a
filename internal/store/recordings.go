package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"strings"
	"time"
)

// The states of a recording.
const (
	Running     = "running"
	Complete    = "complete"
	Incomplete  = "incomplete"
	Interrupted = "interrupted"
)

// Recording is the index entry of one recording.
type Recording struct {
	ID      string    `json:"id"`
	Kind    string    `json:"kind" enum:"conference,driver_to_controller,emergency,alert"`
	Number  string    `json:"number"`
	Alert   string    `json:"alert,omitempty" doc:"The alert that it belongs to, which is also the id of that alert's own recording"`
	Started time.Time `json:"started"`
	Ended   time.Time `json:"ended,omitzero" required:"false"`
	State   string    `json:"state" enum:"running,complete,incomplete,interrupted" doc:"An incomplete one has gaps from a full or slow disk; an interrupted one ends where the bridge died"`
	Parties []Party   `json:"parties"`
	Files   []File    `json:"files" doc:"Empty while it runs"`
}

// Party is somebody who took part.
type Party struct {
	Name   string `json:"name"`
	Number string `json:"functional_number,omitempty"`
	Train  string `json:"train,omitempty"`
	Guest  bool   `json:"guest,omitempty"`
}

// File is one of a recording's, as it was when the recording ended.
type File struct {
	Name   string `json:"name"`
	Size   int64  `json:"size"`
	SHA256 string `json:"sha256"`
}

// SaveRecording adds or updates an entry. Its parties are added to those it has.
func (s *Store) SaveRecording(r Recording) error {
	files, _ := json.Marshal(append([]File{}, r.Files...)) // text and numbers only
	parties, _ := json.Marshal(append([]Party{}, r.Parties...))
	return s.transact(func(tx *sql.Tx) error {
		_, err := tx.Exec(`INSERT INTO recordings VALUES (?, ?, ?, ?, ?, ?, ?, ?)
			ON CONFLICT DO UPDATE SET ended = excluded.ended, state = excluded.state, files = excluded.files`,
			r.ID, r.Kind, r.Number, r.Alert, millis(r.Started), millis(r.Ended), r.State, string(files))
		if err == nil {
			_, err = tx.Exec(`INSERT OR IGNORE INTO recording_parties SELECT ?, value ->> 'name', ifnull(value ->> 'functional_number', ''),
				ifnull(value ->> 'train', ''), ifnull(value ->> 'guest', 0) FROM json_each(?)`, r.ID, string(parties))
		}
		return err
	})
}

// Search picks recordings by those of its fields that are set.
type Search struct {
	ID       string
	From, To time.Time // it ran at some time between them
	User     string    // an id or a functional number; never a guest's claim
	Train    string
	Kind     string
	Alert    string
	Before   string // the id of the last on the previous page
	Limit    int
}

// Recordings returns the newest first. An id begins with its time.
func (s *Store) Recordings(q Search) ([]Recording, error) {
	var c conditions
	c.add(q.ID != "", "id = ?", q.ID)
	c.add(!q.From.IsZero(), "(ended = 0 OR ended >= ?)", millis(q.From))
	c.add(!q.To.IsZero(), "started <= ?", millis(q.To))
	c.add(q.User != "", "id IN (SELECT recording FROM recording_parties WHERE (name = ? OR number = ?) AND NOT guest)", q.User)
	c.add(q.Train != "", "id IN (SELECT recording FROM recording_parties WHERE train = ? AND train != '')", strings.TrimLeft(q.Train, "0"))
	c.add(q.Kind != "", "kind = ?", q.Kind)
	c.add(q.Alert != "", "alert = ?", q.Alert)
	c.add(q.Before != "", "id < ?", q.Before)
	return query(s.db, func(row *sql.Rows, r *Recording) error {
		var files, parties []byte
		err := row.Scan(&r.ID, &r.Kind, &r.Number, &r.Alert, timeColumn{&r.Started}, timeColumn{&r.Ended}, &r.State, &files, &parties)
		return errors.Join(err, json.Unmarshal(files, &r.Files), json.Unmarshal(parties, &r.Parties))
	}, `SELECT id, kind, number, alert, started, ended, state, files, (
			SELECT json_group_array(json_object('name', name, 'functional_number', number, 'train', train, 'guest', json(iif(guest, 'true', 'false'))) ORDER BY rowid)
			FROM recording_parties WHERE recording = id
		) FROM recordings`+c.where()+" ORDER BY id DESC LIMIT ?", append(c.arguments, max(q.Limit, 1))...)
}

// EndedBefore returns the ids of up to limit recordings.
func (s *Store) EndedBefore(t time.Time, limit int) ([]string, error) {
	return query(s.db, func(row *sql.Rows, id *string) error { return row.Scan(id) },
		"SELECT id FROM recordings WHERE ended BETWEEN 1 AND ? LIMIT ?", millis(t), limit)
}

// DeleteRecording removes the entry of note's recording, and leaves note in the access log.
func (s *Store) DeleteRecording(note Access) error {
	return s.transact(func(tx *sql.Tx) error {
		if _, err := tx.Exec("DELETE FROM recordings WHERE id = ?", note.Recording); err != nil {
			return err
		}
		return note.insert(tx)
	})
}
