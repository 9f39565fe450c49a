package bridge

import (
	"io"
	"maps"
	"slices"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
)

// resumeAlert needs Bridge.mu. An alert whose number is no longer configured goes on under the first that is.
func (b *Bridge) resumeAlert(saved savedAlert, messages map[string]savedMessage) {
	e := b.alert(saved.ID)
	if e == nil {
		s := b.setup()
		room := s.room(saved.Room, "emergency")
		if first := slices.IndexFunc(s.Rooms, func(r config.Room) bool { return r.Emergency != nil }); first < 0 {
			b.log.Warn("alert.dropped", "alert", saved.ID, "cause", "no emergency number is configured")
			return
		} else if room == nil {
			room = &s.Rooms[first]
		}
		e = b.newAlert(alert.Alert{ID: saved.ID, Areas: saved.Areas, Raiser: saved.Raiser, Raised: saved.Raised}, room, saved.Recording)
		news := e.news(event.AlertResumed, saved.Raiser.Name)
		news.Fault = true
		e.note(news)
	}
	if !e.Ended.IsZero() {
		return
	}
	e.fallback, e.files = e.fallback || saved.Fallback, max(e.files, saved.Files)
	for _, m := range saved.Members {
		if e.enrol(m.Member, m.Dial) {
			r := e.reach[m.Name]
			r.back, r.wasInside, r.told = b.calleeOf(m.Back), m.WasInside, m.Told
			for _, id := range m.Played {
				r.played[id] = true
			}
		}
	}
	for _, m := range slices.SortedFunc(maps.Values(messages), func(x, y savedMessage) int { return x.Message.ID - y.Message.ID }) {
		if m.Alert != e.ID {
			continue
		}
		id := e.Restore(m.Message)
		if e.saveMessage(id); m.Asked != nil {
			e.askedBy[id] = *m.Asked
		}
		if m.Message.Spoken && e.sounds[id] == nil {
			b.background.Go(func() { e.recallSound(id, m.Message) })
		}
	}
}

// recallSound finds nothing for a prompt whose file is on another node.
func (e *activeAlert) recallSound(id int, m alert.Message) {
	b, draft := e.bridge, Draft{Predefined: m.Predefined, File: m.File, Spoken: m.File != nil}
	if m.File != nil {
		file, err := b.recorder.Open(m.File.Recording, m.File.Stored)
		if err != nil {
			return
		}
		defer file.Close()
		draft.Content, _ = io.ReadAll(file) // a part is no WAV
	}
	_, sound, _ := e.compose(draft)
	b.mu.Lock()
	defer b.mu.Unlock()
	if sound == nil || !e.Ended.IsZero() {
		return
	}
	if e.sounds[id] = sound; e.voice != nil {
		for _, l := range e.voice.call.parties {
			if id <= l.prompted {
				e.voice.playPrompt(l, id)
			}
		}
	}
}
