package state

import (
	"maps"
	"slices"
	"time"
)

const (
	// patience is the longest that a call waits for its state to be saved. It goes on unsaved rather than fail.
	patience  = 250 * time.Millisecond
	closeTime = 3 * time.Second

	retryPause = 500 * time.Millisecond
)

// sink is a copy of the entries that is written at its own pace. Keeper.mu guards it.
type sink struct {
	wake               chan struct{}
	pending            map[string]Entry
	collected, written uint64 // in marks
	lagging            bool   // nobody waits for it until it has caught up
}

// Mirror adds a copy, which is given the changes. A failed write is tried again.
// resend gives it all that there is, and the end of those of its keys that are gone.
func (k *Keeper) Mirror(write func([]Entry) error) (resend func(keys []string)) {
	s := &sink{wake: make(chan struct{}, 1), pending: make(map[string]Entry)}
	k.mu.Lock()
	defer k.mu.Unlock()
	s.collected, s.written = k.marks, k.marks
	k.sinks = append(k.sinks, s)
	k.running.Go(func() {
		for {
			select {
			case <-s.wake:
				k.drain(s, write)
			case <-k.closed:
				return
			}
		}
	})
	return func(keys []string) {
		k.mu.Lock()
		defer k.mu.Unlock()
		for _, key := range keys {
			s.pending[key] = Entry{Key: key}
		}
		maps.Copy(s.pending, k.shared)
		for seat, entries := range k.seats {
			for name, value := range entries {
				s.pending[Key(seat, name)] = Entry{Key: Key(seat, name), Value: value}
			}
		}
		signal(s.wake)
	}
}

func (k *Keeper) drain(s *sink, write func([]Entry) error) {
	k.mu.Lock()
	batch, marks := s.pending, s.collected
	s.pending = make(map[string]Entry)
	k.mu.Unlock()
	var err error
	if len(batch) > 0 {
		err = write(slices.Collect(maps.Values(batch)))
	}

	k.mu.Lock()
	if s.lagging = err != nil; s.lagging {
		maps.Copy(batch, s.pending)
		s.pending = batch
		signal(s.wake)
	} else {
		s.written = marks
	}
	close(k.progress)
	k.progress = make(chan struct{})
	k.mu.Unlock()
	if err != nil {
		select {
		case <-time.After(retryPause):
		case <-k.closed:
		}
	}
}

// Flush waits until all that has been marked is saved, but not for a copy that is slow or failing.
// It must not be called under a lock that a marked value needs.
// It reports false if something was marked too late for the last save, and so must not be acknowledged.
func (k *Keeper) Flush() (kept bool) {
	saved := k.flush(patience, false)
	select {
	case <-k.closed:
		return saved
	default:
		return true
	}
}

func (k *Keeper) flush(limit time.Duration, evenLagging bool) (saved bool) {
	giveUp := time.After(limit)
	k.mu.Lock()
	defer k.mu.Unlock()
	marks := k.marks
	owes := func(s *sink) bool { return s.written < marks && (evenLagging || !s.lagging) }
	if slices.ContainsFunc(k.sinks, func(s *sink) bool { return s.collected < marks }) {
		signal(k.hurry)
	}
	for waiting := true; waiting && slices.ContainsFunc(k.sinks, owes); {
		progress := k.progress
		k.mu.Unlock()
		select {
		case <-progress:
		case <-giveUp:
			waiting = false
		case <-k.closed:
			waiting = false
		}
		k.mu.Lock()
	}
	for _, s := range k.sinks {
		s.lagging = s.lagging || owes(s)
	}
	return !slices.ContainsFunc(k.sinks, func(s *sink) bool { return s.written < marks })
}
