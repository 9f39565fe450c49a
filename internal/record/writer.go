package record

import (
	"cmp"
	"encoding/binary"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/wav"
	"github.com/railbridge/railbridge/media"
)

const (
	sampleRate = 8000
	frameSize  = 2 * media.FrameSamples

	// What a kill, and what a power cut, can cost.
	writeEvery = 500 * time.Millisecond
	syncEvery  = 5 * time.Second

	// Frames come up to drift late or in a burst. A longer pause is a gap, which is kept as silence.
	drift = 160 * time.Millisecond

	// A call goes on in a new recording after longestGap, or after longestPart: a WAV file holds only 4 GiB.
	longestGap  = time.Minute
	longestPart = 4 * time.Hour

	maxUnwritten = 8 << 20 // of the journal, while the disk fails
)

// writer moves a tape to the disk. It writes each frame at its own place in
// the file, so that a failed write costs that audio and not the time line.
type writer struct {
	tape    *Tape
	subject Subject
	present map[uint32]event.Event // how each member joined, to be told again in a new part
	part
}

// part is one recording of the tape.
type part struct {
	id      string
	started time.Time
	synced  time.Time
	damaged bool

	audio, journal file
	frames         int64  // so far, gaps included
	pcm            []byte // the last of them, not yet written
	lines          []byte // not yet written
	journalSize    int64

	indexed bool
	parties []store.Party // not yet in the index
}

func (w *writer) begin(now time.Time) {
	w.part = part{id: newID(now), started: now, synced: now}
	w.tape.id.Store(new(w.id))
	w.tape.recorder.writing.Store(w.id, true)
	w.lines = headLine(w.subject, now)
	for _, id := range slices.Sorted(maps.Keys(w.present)) {
		e := w.present[id]
		e.Kind, e.Time = event.MemberPresent, now
		w.note(e)
	}
}

// reopen reads no more than the journal's ends, since the tape's ring fills meanwhile.
func (w *writer) reopen(id string) bool {
	r := w.tape.recorder
	if _, err := os.Stat(filepath.Join(r.markers(), id)); err != nil {
		return false
	}
	started, size := journalEnds(filepath.Join(r.folder(id), JournalFile))
	length, err := mendAudio(filepath.Join(r.folder(id), AudioFile))
	if started.IsZero() || err != nil {
		return false
	}
	w.part = part{id: id, started: started, synced: time.Now(), frames: int64(length / media.FrameTime), journalSize: size}
	w.noteGap("the bridge was restarted")
	return true
}

func (w *writer) run() {
	// Writers wake in groups: each alone would cost more than its write, and all at once would delay frames.
	const group, stagger = 32, writeEvery / 10
	phase := time.Duration(w.tape.recorder.tapes.Add(1)/group) * stagger % writeEvery
	for open := true; open; {
		select {
		case <-time.After(writeEvery - (time.Duration(time.Now().UnixNano())-phase)%writeEvery):
		case <-w.tape.closed:
			open = false
		case <-w.tape.recorder.stopping:
			open = false
		}
		w.flush()
	}
	select {
	case <-w.tape.closed:
	default:
		if w.tape.recorder.suspended.Load() {
			w.report(w.closeFiles())
			return
		}
	}
	w.finish(time.Now())
}

func (w *writer) flush() {
	t := w.tape
	notes := t.takeNotes()
	for next := t.taken.Load(); next < t.added.Load(); next++ {
		f := &t.ring[next%ringFrames]
		gap := f.at.Sub(w.audioEnd())
		if gap > longestGap || f.at.Sub(w.started) > longestPart {
			for ; len(notes) > 0 && notes[0].Time.Before(f.at); notes = notes[1:] {
				w.note(notes[0])
			}
			w.finish(f.at)
			w.begin(f.at)
		} else if gap > drift {
			w.report(w.writeAudio())
			w.frames += int64(gap / media.FrameTime)
		}
		w.pcm, _ = binary.Append(w.pcm, binary.LittleEndian, f.pcm[:]) // samples always fit
		w.frames++
		t.taken.Store(next + 1)
	}
	for _, e := range notes {
		w.note(e)
	}
	if t.lost.Swap(0) > 0 {
		w.noteGap("the disk was too slow")
	}
	w.report(w.save())
}

func (w *writer) audioEnd() time.Time {
	return w.started.Add(time.Duration(w.frames) * media.FrameTime)
}

func (w *writer) note(e event.Event) {
	if e.Kind == event.MemberLeft {
		delete(w.present, e.Member)
	} else if e.Member != 0 && namesParty(e.Kind) {
		w.present[e.Member] = e
	}
	if len(w.lines) > maxUnwritten {
		w.damaged = true
		return
	}
	line := lineOf(e, w.started)
	if w.lines = append(w.lines, line...); namesParty(e.Kind) {
		w.parties = append(w.parties, readEntry(line).party())
	}
}

func (w *writer) noteGap(cause string) {
	w.damaged = true
	w.note(event.Event{Time: time.Now(), Kind: event.RecordingGap, Cause: cause, Fault: true})
}

func (w *writer) report(err error) {
	if r := w.tape.recorder; err != nil {
		r.alarm("a recording cannot be written: " + err.Error())
	} else {
		r.events.Clear(alarmName, alarmQuiet, time.Now())
	}
}

func (w *writer) save() error {
	err := cmp.Or(w.writeAudio(), w.writeJournal()) // both mostly fail for one cause
	if err == nil && time.Since(w.synced) >= syncEvery {
		err = w.sync()
	}
	if !w.indexed || len(w.parties) > 0 {
		entry := store.Recording{ID: w.id, Kind: w.subject.Kind, Number: w.subject.Number, Alert: w.subject.Alert, Started: w.started, State: store.Running, Parties: w.parties}
		if indexErr := w.tape.recorder.store.SaveRecording(entry); indexErr != nil {
			return errors.Join(err, indexErr)
		}
		w.indexed, w.parties = true, nil
	}
	return err
}

// open tries again each time, since the disk may have room again.
func (w *writer) open(f *file, name string) error {
	if *f != nil {
		return nil
	}
	r := w.tape.recorder
	if err := r.prepare(w.id); err != nil {
		return err
	}
	opened, err := r.create(filepath.Join(r.folder(w.id), name))
	if err == nil {
		*f = opened
	}
	return err
}

// prepare makes a recording's marker, and then its folder.
func (r *Recorder) prepare(id string) error {
	err := os.MkdirAll(r.markers(), 0o700)
	if err == nil {
		err = os.WriteFile(filepath.Join(r.markers(), id), nil, 0o600)
	}
	if err == nil {
		err = os.MkdirAll(r.folder(id), 0o700)
	}
	return err
}

// writeAudio puts the size into the header last, so that the file plays at any moment.
func (w *writer) writeAudio() error {
	if len(w.pcm) == 0 {
		return nil
	}
	end := w.frames * frameSize
	err := w.open(&w.audio, AudioFile)
	if err == nil {
		_, err = w.audio.WriteAt(w.pcm, wav.HeaderSize+end-int64(len(w.pcm)))
	}
	if w.pcm = w.pcm[:0]; err == nil {
		_, err = w.audio.WriteAt(wav.Header(sampleRate, end), 0)
	}
	if err != nil && !w.damaged {
		w.noteGap(err.Error())
	}
	return err
}

func (w *writer) writeJournal() error {
	if len(w.lines) == 0 {
		return nil
	}
	err := w.open(&w.journal, JournalFile)
	if err == nil {
		_, err = w.journal.WriteAt(w.lines, w.journalSize)
	}
	if err == nil {
		w.journalSize, w.lines = w.journalSize+int64(len(w.lines)), nil
	}
	return err
}

func (w *writer) sync() (err error) {
	w.synced = time.Now()
	for _, f := range []file{w.audio, w.journal} {
		if f != nil {
			err = errors.Join(err, f.Sync())
		}
	}
	return err
}

// finish leaves what it cannot do to the housekeeping.
func (w *writer) finish(now time.Time) {
	r := w.tape.recorder
	err := w.writeAudio()
	w.lines = append(w.lines, endLine(w.started, now, w.damaged)...)
	w.report(errors.Join(err, w.writeJournal(), w.sync(), w.closeFiles(), r.seal(w.id)))
	r.writing.Delete(w.id)
}

func (w *writer) closeFiles() (err error) {
	for _, f := range []file{w.audio, w.journal} {
		if f != nil {
			err = errors.Join(err, f.Close())
		}
	}
	return err
}
