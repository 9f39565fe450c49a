package store

import (
	"database/sql"
	"time"
)

// Entry is one piece of the running state. With no value it is gone.
type Entry struct {
	Key   string
	Value []byte

	// Of an entry that all nodes share: when it was written, in nanoseconds, and when it may be forgotten.
	Stamp   int64
	Expires time.Time
}

// SaveState writes all of the entries, or none.
func (s *Store) SaveState(entries []Entry) error {
	return s.transact(func(tx *sql.Tx) (err error) {
		for _, e := range entries {
			if e.Value == nil {
				_, err = tx.Exec("DELETE FROM state WHERE key = ?", e.Key)
			} else {
				_, err = tx.Exec("REPLACE INTO state VALUES (?, ?, ?, ?)", e.Key, e.Value, e.Stamp, millis(e.Expires))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// State returns all entries, the oldest first.
func (s *Store) State() ([]Entry, error) {
	return query(s.db, func(row *sql.Rows, e *Entry) error {
		return row.Scan(&e.Key, &e.Value, &e.Stamp, timeColumn{&e.Expires})
	}, "SELECT key, value, stamp, expires FROM state ORDER BY stamp")
}
