package alert

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

// Those who are not in charge have a smaller share, so that they cannot use up what a controller needs.
const (
	maxMessages       = 2000
	maxFromOthers     = 1000
	maxFromEachOther  = 50
	maxFilesPerSender = 20
)

// ErrFull means that an alert takes no more from a sender.
var ErrFull = errors.New("too many messages in this alert")

// The states of a message at one member.
const (
	Pending   = "pending"
	Delivered = "delivered"
	Read      = "read"
)

// Message is text, perhaps with a voice prompt or an attachment.
type Message struct {
	ID         int       `json:"id"`
	Time       time.Time `json:"time"`
	From       Sender    `json:"from"`
	Text       string    `json:"text"`
	Predefined string    `json:"predefined,omitempty"`
	Spoken     bool      `json:"spoken,omitempty" doc:"It is played into the call"`
	File       *File     `json:"attachment,omitempty"`

	Receipts []Receipt `json:"receipts"`
	Unread   int       `json:"unread" doc:"How many members have not read it"`
}

// File is an attachment, or a voice prompt as it was sent.
type File struct {
	Name string `json:"name" doc:"As its sender named it"`
	Type string `json:"content_type"`
	Size int    `json:"size"`

	Recording string `json:"recording" doc:"The one of the alert's recordings that holds it"`
	Stored    string `json:"file" doc:"Its name there"`
}

// Receipt is a message's state at one member.
type Receipt struct {
	Name      string    `json:"name"`
	State     string    `json:"state" enum:"pending,delivered,read" doc:"Pending and delivered are both unread"`
	Delivered time.Time `json:"delivered,omitzero" required:"false"`
	Read      time.Time `json:"read,omitzero" required:"false"`
}

type message struct {
	Message
	receipts map[string]Receipt
}

// Admits reports why a sender may post no more, if so.
func (a *Alert) Admits(sender string, inCharge, withFile bool) error {
	own, files := 0, 0
	for _, m := range a.messages {
		if m.From.Name == sender {
			own++
		}
		if m.From.Name == sender && m.File != nil {
			files++
		}
	}
	switch {
	case withFile && files >= maxFilesPerSender:
		return fmt.Errorf("%w: a sender may attach %d files", ErrFull, maxFilesPerSender)
	case !inCharge && own >= maxFromEachOther:
		return fmt.Errorf("%w: a member may send %d", ErrFull, maxFromEachOther)
	case len(a.messages) >= maxMessages || !inCharge && len(a.messages) >= maxFromOthers:
		return ErrFull
	}
	return nil
}

// Post adds a message, and returns it with its id.
func (a *Alert) Post(m Message) Message {
	m.ID = len(a.messages) + 1
	a.messages = append(a.messages, &message{Message: m, receipts: make(map[string]Receipt)})
	return m
}

// Count is the id of the last message.
func (a *Alert) Count() int { return len(a.messages) }

// Mark notes that a member has a message, or has read it, and reports whether that is news. A state never goes back.
func (a *Alert) Mark(id int, name, state string, now time.Time) bool {
	if _, member := a.members[name]; !member || !a.Owes(id, name, state) {
		return false
	}
	m := a.messages[id-1]
	r := m.receipts[name]
	if r.Name, r.State = name, state; r.Delivered.IsZero() {
		r.Delivered = now
	}
	if state == Read {
		r.Read = now
	}
	m.receipts[name] = r
	return true
}

// Owes reports whether a message exists, is another's, and has yet to reach a state at a member.
func (a *Alert) Owes(id int, name, state string) bool {
	if id < 1 || id > len(a.messages) || a.messages[id-1].From.Name == name {
		return false
	}
	reached := a.messages[id-1].receipts[name].State
	return reached != Read && reached != state
}

// Content returns a message without its receipts.
func (a *Alert) Content(id int) (m Message, found bool) {
	if id < 1 || id > len(a.messages) {
		return m, false
	}
	return a.messages[id-1].Message, true
}

// Message returns one with a receipt for each member, and for each former member that it reached.
func (a *Alert) Message(id int) (m Message, found bool) {
	if m, found = a.Content(id); !found {
		return m, false
	}
	receipts := maps.Clone(a.messages[id-1].receipts)
	for name := range a.members {
		if _, reached := receipts[name]; !reached && name != m.From.Name {
			receipts[name] = Receipt{Name: name, State: Pending}
		}
	}
	m.Receipts = []Receipt{}
	for _, name := range slices.Sorted(maps.Keys(receipts)) {
		if m.Receipts = append(m.Receipts, receipts[name]); receipts[name].State != Read {
			m.Unread++
		}
	}
	return m, true
}

// Kept returns a message with only the receipts that have come, as [Alert.Restore] takes it.
func (a *Alert) Kept(id int) Message {
	m := a.messages[id-1].Message
	m.Receipts = slices.SortedFunc(maps.Values(a.messages[id-1].receipts), func(x, y Receipt) int { return cmp.Compare(x.Name, y.Name) })
	return m
}

// Restore adds a message that was kept, unless the alert has it. It returns its id here.
func (a *Alert) Restore(m Message) int {
	if at := slices.IndexFunc(a.messages, func(have *message) bool {
		return have.Time.Equal(m.Time) && have.From.Name == m.From.Name && have.ID == m.ID
	}); at >= 0 {
		return at + 1
	}
	receipts := m.Receipts
	m.Receipts = nil
	id := a.Post(m).ID
	for _, r := range receipts {
		a.messages[id-1].receipts[r.Name] = r
	}
	return id
}
