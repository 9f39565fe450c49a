package store

import (
	"database/sql"
	"time"
)

// Access is one entry of the log of who has looked at recordings, or tried to.
type Access struct {
	ID        int64     `json:"id"`
	Time      time.Time `json:"time"`
	Who       string    `json:"who"`
	Source    string    `json:"source,omitempty"`
	Action    string    `json:"action"`
	Recording string    `json:"recording,omitempty"`
	Detail    string    `json:"detail,omitempty"`
	Allowed   bool      `json:"allowed"`
}

func (a Access) insert(tx *sql.Tx) error {
	_, err := tx.Exec("INSERT INTO accesses VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", millis(a.Time), a.Who, a.Source, a.Action, a.Recording, a.Detail, a.Allowed)
	return err
}

// LogAccess appends to the log.
func (s *Store) LogAccess(a Access) error { return s.transact(a.insert) }

// Accesses returns the newest first: of one recording unless that is empty, and below an id unless that is zero.
func (s *Store) Accesses(recording string, before int64, limit int) ([]Access, error) {
	var c conditions
	c.add(recording != "", "recording = ?", recording)
	c.add(before > 0, "id < ?", before)
	return query(s.db, func(row *sql.Rows, a *Access) error {
		return row.Scan(&a.ID, timeColumn{&a.Time}, &a.Who, &a.Source, &a.Action, &a.Recording, &a.Detail, &a.Allowed)
	}, "SELECT id, time, who, source, action, recording, detail, allowed FROM accesses"+c.where()+" ORDER BY id DESC LIMIT ?", append(c.arguments, limit)...)
}

// ForgetAccesses removes the entries before a time.
func (s *Store) ForgetAccesses(before time.Time) error {
	_, err := s.db.Exec("DELETE FROM accesses WHERE time < ?", millis(before))
	return err
}
