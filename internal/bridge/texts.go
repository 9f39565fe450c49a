package bridge

import (
	"errors"
	"fmt"
	"strings"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/sip"
)

// What a phone gets for a question mark: the last few messages, with a few names for each state.
const (
	statusMessages = 3
	statusNames    = 6
)

// receiveText serves a SIP MESSAGE: a position, a receipt, or a text for the sender's alert.
func (b *Bridge) receiveText(m *sip.Message) {
	who, number, ok := b.texter(m)
	switch {
	case !ok:
		return
	case who.Guest:
		m.Refuse(statusForbidden, notForGuests.Reason)
		return
	case m.Within == nil: // within a dialog it has been noted
		b.noteLocation(who, m.Party)
	}
	b.mu.Lock()
	room := b.setup().Room(number)
	alerts := b.alertsMeant(who.Name, room, b.byLine[m.Within])
	if m.Receipt {
		b.takeReceipt(who.Name, m.Instant)
	}
	b.mu.Unlock()

	switch text := strings.TrimSpace(m.Text); {
	case m.Receipt || text == "" && m.Party.Location != nil:
		m.Accept()
	case room == nil || room.Emergency == nil:
		m.Refuse(statusNotFound, "a text can only be sent to an emergency number")
	case len(alerts) == 0:
		m.Refuse(statusAway, "no alert concerns the sender; call this number to raise one")
	case len(alerts) > 1:
		m.Refuse(statusAmbiguous, "several alerts concern the sender; send it within the call, or from the console")
	case text == "?":
		m.Accept()
		b.mu.Lock()
		defer b.mu.Unlock()
		alerts[0].sendText(m.Return(), sip.Instant{Text: alerts[0].status()}, func(int) {})
	default:
		b.postText(m, who, alerts[0])
	}
}

// alertsMeant needs Bridge.mu. A text is for the alert of the call that it came in, or else
// for one whose call the sender is listening to, or else for any that concerns it.
func (b *Bridge) alertsMeant(name string, room *config.Room, within *leg) (meant []*activeAlert) {
	var listening []*activeAlert
	for _, e := range b.alerts {
		if _, member := e.Member(name); !member || !sameRoom(e.room, room) || !e.Ended.IsZero() || within != nil && within.call.Alert != e.ID {
			continue
		}
		if meant = append(meant, e); e.voice != nil && e.voice.call.legOf(name) != nil && !e.voice.call.legOf(name).held() {
			listening = append(listening, e)
		}
	}
	if len(listening) > 0 {
		return listening
	}
	return meant
}

func (b *Bridge) texter(m *sip.Message) (who party, number string, ok bool) {
	if m.Within == nil {
		who, ok = b.identify(m.Request)
		return who, b.calledBy(m.Request), ok
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if l := b.byLine[m.Within]; l != nil {
		return l.who, l.call.Number, true
	}
	m.Refuse(statusForbidden, "only a member of the call may send that")
	return who, "", false
}

func (b *Bridge) postText(m *sip.Message, who party, e *activeAlert) {
	draft := Draft{Text: m.Text}
	if name, named := strings.CutPrefix(strings.TrimSpace(m.Text), "#"); named {
		if _, _, err := e.compose(Draft{Predefined: name}); err == nil {
			draft = Draft{Predefined: name}
		}
	}
	if m.ID != "" && (m.AsksDelivery || m.AsksDisplay) {
		draft.asked = &askedReceipts{Instant: sip.Instant{ID: m.ID, Time: m.Time, AsksDelivery: m.AsksDelivery, AsksDisplay: m.AsksDisplay}, Target: m.Return()}
	}
	_, err := b.Send(access.Caller(who.Identity), e.ID, draft)
	switch refused, failed := errors.AsType[*Refusal](err); {
	case failed && refused.Kind == TooLarge:
		m.Refuse(statusTooLarge, refused.Reason)
	case failed:
		m.Refuse(statusForbidden, refused.Reason)
	case !b.Flush():
		m.Refuse(statusUnavailable, shuttingDown)
	default:
		m.Accept()
	}
}

// status needs Bridge.mu.
func (e *activeAlert) status() string {
	lines := []string{fmt.Sprintf("%s: %d members, %d messages.", e.title(), len(e.reach), e.Count())}
	for id := max(e.Count()-statusMessages, 0) + 1; id <= e.Count(); id++ {
		m, _ := e.Message(id)
		parts := []string{fmt.Sprintf("%d. %s %.30q", id, m.From.Name, m.Text)}
		for _, state := range []string{alert.Read, alert.Delivered, alert.Pending} {
			var names []string
			for _, receipt := range m.Receipts {
				if receipt.State == state {
					names = append(names, receipt.Name)
				}
			}
			if more := len(names) - statusNames; more > 0 {
				names = append(names[:statusNames], fmt.Sprint(more, " more"))
			}
			if len(names) > 0 {
				parts = append(parts, state+": "+strings.Join(names, ", "))
			}
		}
		lines = append(lines, strings.Join(parts, "; "))
	}
	return strings.Join(lines, "\n")
}
