package store

import (
	"database/sql"

	"github.com/railbridge/railbridge/internal/directory"
)

// SaveHolding notes who holds a number now, which may be nobody.
func (s *Store) SaveHolding(h directory.Holding) error {
	_, err := s.db.Exec("REPLACE INTO holdings VALUES (?, ?, ?, ?)", h.Number, h.User, millis(h.Since), h.ByRegistration)
	return err
}

// Holdings returns those saved, the oldest first.
func (s *Store) Holdings() ([]directory.Holding, error) {
	return query(s.db, func(row *sql.Rows, h *directory.Holding) error {
		return row.Scan(&h.Number, &h.User, timeColumn{&h.Since}, &h.ByRegistration)
	}, "SELECT number, user, since, by_registration FROM holdings ORDER BY since, rowid")
}
