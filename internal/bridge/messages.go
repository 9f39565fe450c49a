package bridge

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/wav"
	"github.com/railbridge/railbridge/mixer"
)

// Draft is a message to send: a text, the name of a predefined one, or a file with a caption.
type Draft struct {
	Text, Predefined string

	File      *alert.File
	Content   []byte
	Extension string // of its name in the recording
	Spoken    bool   // the file is a WAV to play into the call

	asked *askedReceipts
}

// Send posts a message to all members of an alert.
func (b *Bridge) Send(by access.Actor, alertID string, draft Draft) (alert.Message, error) {
	b.mu.Lock()
	e, err := b.alertToSendTo(by, alertID, draft)
	if err == nil && draft.File != nil {
		e.files++
		draft.File.Size, draft.File.Recording, draft.File.Stored = len(draft.Content), e.tape.ID(), fmt.Sprintf("attachment-%d.%s", e.files, draft.Extension)
	}
	b.mu.Unlock()
	if err != nil {
		return alert.Message{}, err
	}
	m, sound, err := e.compose(draft)
	if err != nil {
		return m, err
	}
	if m.File != nil {
		// A prompt is worth playing even if it cannot be kept.
		if err := e.tape.Attach(m.File.Stored, draft.Content); err != nil && !m.Spoken {
			return m, refusal(Unavailable, "the attachment cannot be stored; the alarms say why")
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, err := b.alertToSendTo(by, alertID, draft); err != nil {
		return m, err
	}
	m.From = b.senderOf(by)
	id := e.post(m, sound)
	if draft.asked != nil {
		e.askedBy[id] = *draft.asked
	}
	m, _ = e.Message(id)
	return m, nil
}

func (b *Bridge) alertToSendTo(by access.Actor, id string, draft Draft) (*activeAlert, error) {
	e, err := b.alertFor(by, id)
	if err != nil {
		return nil, err
	}
	switch {
	case !e.allows(by, access.SendToAlert):
		return nil, refusal(Forbidden, "only a member of the alert, or one in charge of it, may send to it")
	case !e.Ended.IsZero():
		return nil, refusal(Conflict, "the alert has ended")
	case len(draft.Content) > e.room.Emergency.AttachmentSize<<20:
		return nil, refusal(TooLarge, fmt.Sprintf("a file may have %d MiB", e.room.Emergency.AttachmentSize))
	}
	if err := e.Admits(by.Name, e.allows(by, access.ManageAlert), draft.File != nil); err != nil {
		return nil, refusal(TooMany, err.Error())
	}
	return e, nil
}

func (e *activeAlert) compose(draft Draft) (m alert.Message, sound *mixer.Tone, err error) {
	rules := e.room.Emergency
	m = alert.Message{Text: strings.TrimSpace(draft.Text), Predefined: draft.Predefined, File: draft.File, Spoken: draft.Spoken}
	at := slices.IndexFunc(rules.Messages, func(p config.Predefined) bool { return strings.EqualFold(p.Name, draft.Predefined) })
	switch {
	case draft.Predefined != "" && m.Text != "":
		return m, nil, refusal(Invalid, "a message has a text or is predefined, not both")
	case draft.Predefined != "" && at < 0:
		return m, nil, refusal(Invalid, "there is no predefined message of that name")
	case draft.Predefined != "":
		p := &rules.Messages[at]
		m.Predefined, m.Text, sound = p.Name, p.Text, e.prompts[p]
		m.Spoken = sound != nil
	case len(m.Text) > config.LongestText:
		return m, nil, refusal(TooLarge, fmt.Sprintf("a text may have %d bytes", config.LongestText))
	case !utf8.ValidString(m.Text) || strings.ContainsFunc(m.Text, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return m, nil, refusal(Invalid, "the text is not UTF-8, or has control characters")
	case m.Text == "" && m.File == nil:
		return m, nil, refusal(Invalid, "the message is empty")
	case m.Spoken:
		audio, err := wav.Read(draft.Content, config.LongestPrompt)
		if err != nil {
			return m, nil, refusal(Invalid, err.Error())
		}
		sound = soundOf(&audio)
	}
	return m, sound, nil
}

func soundOf(audio *wav.Sound) *mixer.Tone { return mixer.NewSound(audio.At(8000), audio.At(16000)) }

// post needs Bridge.mu.
func (e *activeAlert) post(m alert.Message, sound *mixer.Tone) (id int) {
	m.Time = time.Now()
	m = e.Post(m)
	e.saveMessage(m.ID)
	details := append(senderDetails(m.From), slog.Int("message", m.ID), slog.String("text", m.Text))
	if m.File != nil {
		details = append(details, slog.String("attachment", m.File.Name), slog.String("file", m.File.Stored))
	}
	e.note(e.news(event.MessageSent, m.From.Name, append(details, slog.Bool("spoken", m.Spoken))...))
	for name := range e.reach {
		e.deliver(name)
	}
	if sound != nil {
		e.sounds[m.ID] = sound
	}
	if e.voice == nil {
		return m.ID
	}
	e.voice.call.do(func(c *call.Call, _ time.Time) {
		if c.CueAll(config.CueMessage); sound != nil {
			c.Play(nil, sound, nil)
		}
	})
	for _, l := range e.voice.call.parties {
		e.voice.playPrompts(l)
	}
	return m.ID
}

// Messages returns those of an alert after an id. For a member, that is their delivery.
func (b *Bridge) Messages(by access.Actor, alertID string, after, limit int, latest bool) ([]alert.Message, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	e, err := b.alertFor(by, alertID)
	if err == nil && latest {
		after = max(after, e.Count()-limit)
	}
	messages := []alert.Message{}
	for id := after + 1; err == nil && id <= e.Count() && len(messages) < limit; id++ {
		if m, _ := e.Content(id); m.File == nil {
			e.mark(id, by.Name, alert.Delivered)
		}
		m, _ := e.Message(id)
		messages = append(messages, m)
	}
	return messages, err
}

// MarkRead notes that a member has read a message.
func (b *Bridge) MarkRead(by access.Actor, alertID string, id int) (m alert.Message, err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	e, err := b.alertFor(by, alertID)
	if err != nil {
		return m, err
	}
	if _, member := e.Member(by.Name); !member {
		return m, refusal(Forbidden, "only a member of the alert has receipts")
	}
	e.mark(id, by.Name, alert.Read)
	m, found := e.Message(id)
	if !found {
		return m, refusal(NotFound, "there is no such message")
	}
	return m, nil
}

// Attachment opens a message's file. The caller tells delivered once all of it has been sent.
func (b *Bridge) Attachment(by access.Actor, alertID string, id int) (file *os.File, about alert.File, delivered func(), err error) {
	b.mu.Lock()
	e, err := b.alertFor(by, alertID)
	var m alert.Message
	if err == nil {
		m, _ = e.Content(id)
	}
	b.mu.Unlock()
	if err != nil || m.File == nil {
		return nil, about, nil, cmp.Or(err, refusal(NotFound, "there is no such attachment"))
	}
	if file, err = b.recorder.Open(m.File.Recording, m.File.Stored); err != nil {
		return nil, about, nil, refusal(NotFound, "the attachment is not stored here; ask for recording "+m.File.Recording)
	}
	return file, *m.File, func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		e.mark(id, by.Name, alert.Delivered)
	}, nil
}
