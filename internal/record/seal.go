package record

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/wav"
	"github.com/railbridge/railbridge/media"
)

// seal works from the files alone: it mends their ends, enters their checksums in the index, and takes the marker away.
func (r *Recorder) seal(id string) error {
	folder := r.folder(id)
	if err := r.prepare(id); err != nil {
		return err
	}
	recording := store.Recording{ID: id, Kind: "conference", State: store.Interrupted}
	recording.Started, _ = time.Parse("20060102-150405", id[:len("20060102-150405")]) // until the journal says better
	recording.Ended = recording.Started
	if err := readJournal(filepath.Join(folder, JournalFile), &recording); err != nil {
		return err
	}
	length, err := mendAudio(filepath.Join(folder, AudioFile))
	if err != nil {
		return err
	}
	if end := recording.Started.Add(length); recording.State == store.Interrupted && end.After(recording.Ended) {
		recording.Ended = end
	}
	if recording.Files, err = checksums(folder); err != nil {
		return err
	}
	if err := r.store.SaveRecording(recording); err != nil {
		return err
	}
	return os.Remove(filepath.Join(r.markers(), id))
}

// openToMend returns nil if there is no such file.
func openToMend(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return file, err
}

// readJournal also cuts off a last line that is not whole.
func readJournal(path string, recording *store.Recording) error {
	file, err := openToMend(path)
	if file == nil {
		return err
	}
	defer file.Close()
	for lines, size := bufio.NewReader(file), int64(0); ; {
		line, err := lines.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return file.Truncate(size)
		} else if err != nil {
			return err
		}
		size += int64(len(line))
		e := readEntry(line)
		if e.Time.After(recording.Ended) {
			recording.Ended = e.Time
		}
		switch {
		case e.Kind == event.RecordingStarted && e.Subject != nil:
			recording.Started, recording.Kind, recording.Number, recording.Alert = e.Time, e.Subject.Kind, e.Number, e.Alert
			if recording.Kind == KindAlert {
				recording.Alert = cmp.Or(recording.Alert, recording.ID)
			}
		case e.Kind == event.RecordingEnded && e.Damaged:
			recording.State = store.Incomplete
		case e.Kind == event.RecordingEnded:
			recording.State = store.Complete
		case namesParty(e.Kind):
			recording.Parties = append(recording.Parties, e.party())
		}
	}
}

// journalEnds returns when a journal began, and cuts off a last line that is not whole. The time is zero if it is unusable.
func journalEnds(path string) (started time.Time, size int64) {
	const longestLine = 1 << 20
	file, _ := openToMend(path)
	if file == nil {
		return started, 0
	}
	defer file.Close()
	head, _ := bufio.NewReader(file).ReadBytes('\n')
	size, _ = file.Seek(0, io.SeekEnd)
	tail := make([]byte, min(size, longestLine))
	_, err := file.ReadAt(tail, size-int64(len(tail)))
	if size -= int64(len(tail) - 1 - bytes.LastIndexByte(tail, '\n')); err != nil || file.Truncate(size) != nil {
		return started, 0
	}
	return readEntry(head).Time, size
}

// mendAudio makes the header agree with the whole frames that the file holds.
func mendAudio(path string) (time.Duration, error) {
	file, err := openToMend(path)
	if file == nil {
		return 0, err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	frames := max(size-wav.HeaderSize, 0) / frameSize
	if err == nil {
		_, err = file.WriteAt(wav.Header(sampleRate, frames*frameSize), 0)
	}
	if err == nil {
		err = file.Truncate(wav.HeaderSize + frames*frameSize)
	}
	return time.Duration(frames) * media.FrameTime, err
}

func checksums(folder string) (files []store.File, err error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		file, err := copyFile(io.Discard, filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, err
}

// copyFile returns the size and checksum of what it has copied.
func copyFile(to io.Writer, path string) (store.File, error) {
	file, err := os.Open(path)
	if err != nil {
		return store.File{}, err
	}
	defer file.Close()
	hash := sha256.New()
	size, err := io.Copy(io.MultiWriter(to, hash), file)
	return store.File{Name: filepath.Base(path), Size: size, SHA256: hex.EncodeToString(hash.Sum(nil))}, err
}
