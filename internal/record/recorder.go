// Package record keeps what was heard in a call, and a journal on the same time line.
//
//	worker → Tape (memory; never waits) → writer → files → seal: checksums and index
//
// A recording is a folder. While it is open it has a marker, so that whatever a
// crash leaves is found and sealed in the same way as a recording that has ended.
package record

import (
	"crypto/rand"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
)

// The files of a recording, beside its attachments.
const (
	AudioFile   = "audio.wav"
	JournalFile = "journal.jsonl"
)

// KindAlert is the kind of an alert's own recording, which has no audio.
const KindAlert = "alert"

const (
	alarmName = "recording"

	// alarmQuiet is how long the disk must have worked before the alarm ends.
	alarmQuiet = 5 * time.Second
)

// file is what a writer needs of one, so that a test can make the disk slow.
type file interface {
	WriteAt(data []byte, offset int64) (int, error)
	Sync() error
	Close() error
}

// Recorder is safe for concurrent use.
type Recorder struct {
	store  *store.Store
	rules  atomic.Pointer[config.Recording]
	events *event.Stream
	create func(path string) (file, error)

	stopping  chan struct{}
	suspended atomic.Bool
	running   sync.WaitGroup
	writing   sync.Map     // the ids of the recordings that have a writer
	tapes     atomic.Int64 // so far
}

// New does nothing to the folder until it is asked to.
func New(s *store.Store, rules config.Recording, events *event.Stream) *Recorder {
	r := &Recorder{store: s, events: events, stopping: make(chan struct{})}
	r.create = func(path string) (file, error) { return os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o600) }
	r.Configure(rules)
	return r
}

// Configure may be called at any time.
func (r *Recorder) Configure(rules config.Recording) { r.rules.Store(&rules) }

// KeepHouse seals what a crash has left and has not been resumed, and goes on to remove what is too old.
func (r *Recorder) KeepHouse() { r.running.Go(r.keepHouse) }

// Suspend is Stop, but leaves the recordings open for the next start.
func (r *Recorder) Suspend() {
	r.suspended.Store(true)
	r.Stop()
}

// Stop ends every recording, and waits for the disk.
func (r *Recorder) Stop() {
	close(r.stopping)
	r.running.Wait()
}

func (r *Recorder) alarm(cause string) { r.events.Raise(alarmName, cause, time.Now()) }

var isID = regexp.MustCompile(`^\d{8}-\d{6}-\d{3}[a-z2-7]{8}$`).MatchString

func newID(now time.Time) string {
	return strings.Replace(now.UTC().Format("20060102-150405.000"), ".", "-", 1) + strings.ToLower(rand.Text()[:8])
}

// folder groups the recordings by day.
func (r *Recorder) folder(id string) string {
	return filepath.Join(r.store.Dir(), "recordings", id[:len("20060102")], id)
}

func (r *Recorder) markers() string { return filepath.Join(r.store.Dir(), "recordings", "open") }
