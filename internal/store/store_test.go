package store

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func open(t *testing.T, dir string) *Store {
	t.Helper()
	s, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func TestAMigrationAppliesWholeOrNotAtAllAndKeepsTheData(t *testing.T) {
	s := open(t, filepath.Join(t.TempDir(), "a folder?with#odd%20signs"))
	if err := s.SaveState([]Entry{{Key: "1", Value: []byte("a")}}); err != nil {
		t.Fatal(err)
	}
	const addColumn = "ALTER TABLE accesses ADD COLUMN note TEXT;"
	if err := s.migrate(append(migrations(), addColumn+" nonsense;")); err == nil {
		t.Error("a broken migration passed")
	}
	for range 2 {
		if err := s.migrate(append(migrations(), addColumn)); err != nil {
			t.Fatal(err)
		}
	}
	if entries, err := s.State(); err != nil || len(entries) != 1 || string(entries[0].Value) != "a" {
		t.Errorf("%v, %v", entries, err)
	}
}

func TestADatabaseOfANewerReleaseIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir)
	if err := s.migrate(append(migrations(), "CREATE TABLE future (x);")); err != nil {
		t.Fatal(err)
	}
	_ = s.Close()
	before, _ := os.ReadFile(filepath.Join(dir, "railbridge.db"))
	_, err := Open(dir)
	if after, _ := os.ReadFile(filepath.Join(dir, "railbridge.db")); err == nil || !strings.Contains(err.Error(), "newer release") || !bytes.Equal(before, after) {
		t.Errorf("got %v; unchanged: %v", err, bytes.Equal(before, after))
	}
}

func TestAFolderServesOneBridge(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir)
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "another bridge") {
		t.Errorf("got %v", err)
	}
	_ = first.Close()
	open(t, dir)
}
