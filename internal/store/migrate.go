package store

import (
	"database/sql"
	"embed"
	"fmt"
	"strconv"
)

// A migration that has been released never changes. The database's version is the number of those applied.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

func migrations() (scripts []string) {
	entries, _ := migrationFiles.ReadDir("migrations") // embedded, and in order of name
	for _, entry := range entries {
		script, _ := migrationFiles.ReadFile("migrations/" + entry.Name())
		scripts = append(scripts, string(script))
	}
	return scripts
}

// Version is that of this release's databases.
func Version() string { return strconv.Itoa(len(migrations())) }

// CanOpen returns why this release could not open a database of another's Version.
func CanOpen(version string) error {
	number, _ := strconv.Atoi(version)
	return checkVersion(number, len(migrations()))
}

func checkVersion(version, newest int) error {
	if version > newest || version < 0 {
		return fmt.Errorf("the database has version %d, and this release reads up to %d; run a newer release", version, newest)
	}
	return nil
}

// migrate applies each missing script whole or not at all.
func (s *Store) migrate(scripts []string) error {
	var version int
	if err := s.db.QueryRow("PRAGMA user_version").Scan(&version); err != nil {
		return err
	}
	if err := checkVersion(version, len(scripts)); err != nil {
		return err
	}
	if _, err := s.db.Exec("PRAGMA journal_mode = wal"); err != nil {
		return err
	}
	for ; version < len(scripts); version++ {
		err := s.transact(func(tx *sql.Tx) error {
			_, err := tx.Exec(fmt.Sprintf("%s\nPRAGMA user_version = %d", scripts[version], version+1))
			return err
		})
		if err != nil {
			return fmt.Errorf("migrating to version %d: %w", version+1, err)
		}
	}
	return nil
}
