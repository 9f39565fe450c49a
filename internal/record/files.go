package record

import (
	"archive/zip"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/railbridge/railbridge/internal/store"
)

// ErrAltered means that a file is not what it was when its recording ended.
var ErrAltered = errors.New("its checksum is not the one taken when the recording ended")

var isFileName = regexp.MustCompile(`^[a-z0-9][a-z0-9-]{0,63}\.[a-z0-9]{1,8}$`).MatchString

// Open returns one of a recording's files.
func (r *Recorder) Open(id, name string) (*os.File, error) {
	if !isID(id) || !isFileName(name) {
		return nil, fs.ErrNotExist
	}
	return os.Open(filepath.Join(r.folder(id), name))
}

// Attach adds a file to a recording that is running. Unlike the tape's other methods, it waits for the disk.
func (t *Tape) Attach(name string, content []byte) error {
	r, id := t.recorder, t.ID()
	path := filepath.Join(r.folder(id), name)
	err := r.prepare(id)
	if err == nil {
		err = os.WriteFile(path, content, 0o600)
	}
	if err != nil {
		_ = os.Remove(path)
		r.alarm("an attachment cannot be written: " + err.Error())
	}
	return err
}

// Verify reads all files of a recording that has ended.
func (r *Recorder) Verify(recording store.Recording) error {
	for _, file := range recording.Files {
		if err := r.copyChecked(io.Discard, recording.ID, file); err != nil {
			return err
		}
	}
	return nil
}

func (r *Recorder) copyChecked(to io.Writer, id string, want store.File) error {
	got, err := copyFile(to, filepath.Join(r.folder(id), filepath.Base(want.Name)))
	if errors.Is(err, fs.ErrNotExist) || err == nil && got != want {
		return fmt.Errorf("%s: %w", want.Name, ErrAltered)
	}
	return err
}

// Export writes a ZIP archive of a recording's files and index entry, with a list for sha256sum.
func (r *Recorder) Export(to io.Writer, recording store.Recording) error {
	archive := zip.NewWriter(to)
	add := func(name string, write func(io.Writer) error) error {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Deflate, Modified: recording.Ended})
		if err != nil {
			return err
		}
		return write(member)
	}
	var sums bytes.Buffer
	for _, file := range recording.Files {
		if err := add(file.Name, func(member io.Writer) error { return r.copyChecked(member, recording.ID, file) }); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%s  %s\n", file.SHA256, file.Name)
	}
	return errors.Join(
		add("recording.json", func(member io.Writer) error { return json.NewEncoder(member).Encode(recording) }),
		add("SHA256SUMS", func(member io.Writer) error { _, err := sums.WriteTo(member); return err }),
		archive.Close())
}
