package store

import (
	"database/sql"
	"time"
)

// Session is a login to the API.
type Session struct {
	Key     string
	User    string
	Expires time.Time
}

// SaveSession adds one.
func (s *Store) SaveSession(session Session) error {
	_, err := s.db.Exec("INSERT INTO sessions VALUES (?, ?, ?)", session.Key, session.User, millis(session.Expires))
	return err
}

// RenewSession does not bring back one that has ended.
func (s *Store) RenewSession(session Session) error {
	_, err := s.db.Exec("UPDATE sessions SET expires = ? WHERE key = ?", millis(session.Expires), session.Key)
	return err
}

// DeleteSession removes one, and all that have expired.
func (s *Store) DeleteSession(key string, now time.Time) error {
	_, err := s.db.Exec("DELETE FROM sessions WHERE key = ? OR expires <= ?", key, millis(now))
	return err
}

// Sessions returns those that have not expired, the oldest first.
func (s *Store) Sessions(now time.Time) ([]Session, error) {
	return query(s.db, func(row *sql.Rows, session *Session) error {
		return row.Scan(&session.Key, &session.User, timeColumn{&session.Expires})
	}, "SELECT key, user, expires FROM sessions WHERE expires > ? ORDER BY expires", millis(now))
}
