package record

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/media"
)

// A disk may stall for five seconds before audio is lost.
const (
	ringFrames = 256
	maxNotes   = 1 << 15
)

// Subject says what is being recorded.
type Subject struct {
	Kind   string `json:"call_kind"`
	Number string `json:"number"`
	Alert  string `json:"alert,omitempty"`
}

type frame struct {
	at  time.Time
	pcm [media.FrameSamples]int16
}

// Tape takes one call's audio and events. It does not make them wait for the disk.
type Tape struct {
	recorder *Recorder
	id       atomic.Pointer[string]
	closed   chan struct{}
	close    sync.Once

	// One goroutine adds frames and another takes them, so the ring needs no lock.
	ring         *[ringFrames]frame
	added, taken atomic.Uint64
	lost         atomic.Int64 // frames and events

	mu    sync.Mutex
	notes []event.Event
}

// Record begins a recording.
func (r *Recorder) Record(subject Subject, now time.Time) *Tape { return r.Resume("", subject, now) }

// Resume goes on with a recording that a restart has left open. If there is none of that id, it begins a new one.
// It does not wait for the disk to tell.
func (r *Recorder) Resume(id string, subject Subject, now time.Time) *Tape {
	t := &Tape{recorder: r, closed: make(chan struct{})}
	if subject.Kind != KindAlert {
		t.ring = new([ringFrames]frame)
	}
	w := &writer{tape: t, subject: subject, present: make(map[uint32]event.Event)}
	if !r.claim(id) {
		w.begin(now)
		r.running.Go(w.run)
		return t
	}
	t.id.Store(&id)
	r.running.Go(func() {
		if !w.reopen(id) {
			r.writing.Delete(id)
			w.begin(now)
		}
		w.run()
	})
	return t
}

// claim keeps the housekeeping and other tapes away from a recording.
func (r *Recorder) claim(id string) bool {
	if !isID(id) {
		return false
	}
	_, taken := r.writing.LoadOrStore(id, true)
	return !taken
}

// ID names the recording. It changes when the tape goes on in a new one.
func (t *Tape) ID() string {
	return *t.id.Load()
}

// Frame adds 20 ms at 8 kHz. Only one goroutine may call it.
func (t *Tape) Frame(pcm []int16, now time.Time) {
	next := t.added.Load()
	if next-t.taken.Load() == ringFrames {
		t.lose()
		return
	}
	f := &t.ring[next%ringFrames]
	f.at = now
	copy(f.pcm[:], pcm)
	t.added.Store(next + 1)
}

// Note adds an event to the journal.
func (t *Tape) Note(e event.Event) {
	select {
	case <-t.closed:
		return
	default:
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.notes) == maxNotes {
		t.lose()
		return
	}
	t.notes = append(t.notes, e)
}

func (t *Tape) lose() {
	if t.lost.Add(1) == 1 {
		t.recorder.alarm("the disk is too slow, and a recording has a gap")
	}
}

func (t *Tape) takeNotes() (notes []event.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	notes, t.notes = t.notes, nil
	return notes
}

// Close ends the recording, after all that it has been given.
func (t *Tape) Close() {
	t.close.Do(func() { close(t.closed) })
}
