// Package store is the SQLite database in the data folder.
package store

import (
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
	_ "modernc.org/sqlite" // the driver
)

// Store is safe for concurrent use. Its methods wait for the disk.
type Store struct {
	dir  string
	db   *sql.DB
	lock *flock.Flock
}

// Open creates the folder and the database, or brings them up to this release's version.
func Open(dir string) (*Store, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nil, err
	}
	s := &Store{dir: dir, lock: flock.New(filepath.Join(dir, "lock"))}
	if ours, err := s.lock.TryLock(); err != nil {
		return nil, err
	} else if !ours {
		return nil, fmt.Errorf("another bridge is using %s", dir)
	}
	path := filepath.Join(dir, "railbridge.db")
	if err := s.connect(path); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), s.Close())
	}
	return s, nil
}

func (s *Store) connect(path string) error {
	// SQLite would make a file that everybody can read.
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	_ = file.Close()
	name := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"),
		RawQuery: "_pragma=busy_timeout(5000)&_pragma=foreign_keys(1)&_pragma=synchronous(normal)&_txlock=immediate",
	}
	if s.db, err = sql.Open("sqlite", name.String()); err != nil {
		return err
	}
	s.db.SetMaxOpenConns(1)
	return s.migrate(migrations())
}

// Dir returns the data folder.
func (s *Store) Dir() string { return s.dir }

// Close lets another bridge have the folder.
func (s *Store) Close() (err error) {
	if s.db != nil {
		err = s.db.Close()
	}
	return errors.Join(err, s.lock.Unlock())
}

func (s *Store) transact(work func(*sql.Tx) error) error {
	tx, err := s.db.Begin()
	if err != nil {
		return err
	}
	if err := work(tx); err != nil {
		_ = tx.Rollback() // the first error is the cause
		return err
	}
	return tx.Commit()
}

// query returns what scan makes of each row.
func query[T any](db *sql.DB, scan func(*sql.Rows, *T) error, statement string, arguments ...any) ([]T, error) {
	rows, err := db.Query(statement, arguments...)
	if err != nil {
		return nil, err
	}
	all := []T{}
	for err == nil && rows.Next() {
		all = append(all, *new(T))
		err = scan(rows, &all[len(all)-1])
	}
	return all, errors.Join(err, rows.Err(), rows.Close())
}

// conditions builds a WHERE clause from the parts of a search that are set.
type conditions struct {
	clauses   []string
	arguments []any
}

// add gives value to each ? of clause.
func (c *conditions) add(set bool, clause string, value any) {
	if set {
		c.clauses = append(c.clauses, clause)
		for range strings.Count(clause, "?") {
			c.arguments = append(c.arguments, value)
		}
	}
}

func (c *conditions) where() string {
	return " WHERE " + strings.Join(append(c.clauses, "TRUE"), " AND ")
}
