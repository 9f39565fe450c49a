package bridge

import (
	"cmp"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

// A sender's phone gets a receipt from each member only in an alert of up to this many.
const mostReceiptsRelayed = 50

// reach is the way to one member of an alert, and how far its messages have got.
// The functions of this file need Bridge.mu.
type reach struct {
	number        string
	back          *callee
	wasInside     bool
	responsible   bool
	told          bool // it has been in the call, or has had the notice that there is an alert
	noticeRefused bool

	texted  int // the last message that its phone has been offered for good
	texting bool
	played  map[int]bool
}

// askedReceipts are those that the phone of a message's sender wants.
type askedReceipts struct {
	sip.Instant
	Target sip.Target `json:"Target"`
}

// phonesOf returns where a member takes text. GSM-R carries none.
func (e *activeAlert) phonesOf(name string) []sip.Target {
	phones := e.bridge.agent.Contacts(name)
	if back := e.reach[name].back; len(phones) == 0 && back != nil && back.trunk == nil && back.target.Addr().IsValid() {
		phones = append(phones, back.target)
	}
	return phones
}

func (e *activeAlert) sendText(to sip.Target, in sip.Instant, done func(status int)) {
	e.bridge.agent.SendMessage(to, sip.Party{Number: e.room.Number.String(), Name: e.title()}, in, e.room.Priority, done)
}

// notify sends a text of the bridge's own, once.
func (e *activeAlert) notify(name, text string) {
	for _, phone := range e.phonesOf(name) {
		e.sendText(phone, sip.Instant{Text: text}, func(int) {})
	}
}

// deliver sends a member what it lacks, in order, for as long as the alert lasts: the news of the
// alert if there is no call to bring that, and the messages.
func (e *activeAlert) deliver(name string) {
	b, r := e.bridge, e.reach[name]
	owesNotice := func() bool { return !r.told && !r.noticeRefused && e.voice == nil }
	owed := func() bool { return e.reach[name] == r && e.Ended.IsZero() && (owesNotice() || r.texted < e.Count()) }
	if r.texting || !owed() {
		return
	}
	r.texting = true
	b.background.Go(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		for owed() {
			if owesNotice() {
				accepted, again := e.offer(name, sip.Instant{Text: e.title() + ", raised by " + e.Raiser.String()})
				r.told, r.noticeRefused = r.told || accepted, !again
			} else if e.offerMessage(r.texted+1, name) {
				r.texted++
			}
		}
		r.texting = false
	})
}

// offerMessage reports false if the message is to be offered again. A prompt that is being played needs no text.
func (e *activeAlert) offerMessage(id int, name string) (settled bool) {
	m, _ := e.Content(id)
	if !e.Owes(id, name, alert.Delivered) || m.Spoken && m.File != nil && m.Text == "" && e.voice != nil {
		return true
	}
	in := sip.Instant{Text: m.From.String() + ": " + m.Text, Time: m.Time}
	if m.File != nil {
		in.Text += fmt.Sprintf(" [attached: %s; open it in the console]", m.File.Name)
	} else if e.room.Emergency.Receipts {
		in.ID, in.AsksDelivery, in.AsksDisplay = fmt.Sprint(e.ID, ".", id), true, true
	}
	accepted, again := e.offer(name, in)
	if accepted && m.File == nil {
		e.mark(id, name, alert.Delivered)
	}
	return !again
}

// offer lets go of Bridge.mu while it waits for the phones, and for the time of the next attempt.
func (e *activeAlert) offer(name string, in sip.Instant) (accepted, again bool) {
	phones := e.phonesOf(name)
	statuses := make(chan int, len(phones))
	for _, phone := range phones {
		e.sendText(phone, in, func(status int) { statuses <- status })
	}
	e.bridge.mu.Unlock()
	defer e.bridge.mu.Lock()
	if accepted, again = e.awaitStatuses(statuses, len(phones)); again {
		select {
		case <-time.After(e.room.Emergency.RetryEvery):
		case <-e.over:
		}
	}
	return accepted, again
}

// awaitStatuses takes only a 200 as proof: a 202 says that the message is on its way.
func (e *activeAlert) awaitStatuses(statuses <-chan int, count int) (accepted, again bool) {
	again = count == 0
	for range count {
		select {
		case status := <-statuses:
			if status/100 == 2 {
				return status == statusOK, false
			}
			again = again || status == statusTimeout || status == statusAway || status == statusBusy || status == statusUnavailable
		case <-e.over:
			return false, false
		}
	}
	return false, again
}

// playPrompts plays a member the voice prompts that it has not heard to their end.
func (e *emergencyCall) playPrompts(l *leg) {
	if e.reach[l.who.Name] == nil || l.agreed == nil {
		return
	}
	for id := l.prompted + 1; id <= e.Count(); id++ {
		e.playPrompt(l, id)
	}
	l.prompted = e.Count()
}

func (e *emergencyCall) playPrompt(l *leg, id int) {
	b, sound, r := e.bridge, e.sounds[id], e.reach[l.who.Name]
	if sound == nil || r == nil || r.played[id] {
		return
	}
	played := func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		r.played[id] = true
		e.save()
		e.mark(id, l.who.Name, alert.Delivered)
	}
	l.call.do(func(c *call.Call, _ time.Time) { c.Play(l.member, sound, func() { b.inbox.post(played) }) })
}

func (e *activeAlert) mark(id int, name, state string) {
	firstNews := e.Owes(id, name, alert.Delivered)
	if !e.Ended.IsZero() || !e.Mark(id, name, state, time.Now()) {
		return
	}
	e.saveMessage(id)
	news := e.news(event.MessageDelivered, name, slog.Int("message", id))
	if state == alert.Read {
		news.Kind = event.MessageRead
	}
	news.Routine = true
	e.note(news)

	asked, wanted := e.askedBy[id]
	if !wanted || len(e.reach) > mostReceiptsRelayed {
		return
	}
	member, _ := e.Member(name)
	receipt := sip.Instant{Receipt: true, ID: asked.ID, Time: asked.Time, Recipient: directory.URI(cmp.Or(member.Number, name), e.bridge.setup().Digest.Realm)}
	if receipt.Delivered = true; firstNews && asked.AsksDelivery {
		e.sendText(asked.Target, receipt, func(int) {})
	}
	if receipt.Displayed = true; state == alert.Read && asked.AsksDisplay {
		e.sendText(asked.Target, receipt, func(int) {})
	}
}

// takeReceipt passes over one for a message that we do not know, or that reports a failure.
func (b *Bridge) takeReceipt(from string, receipt sip.Instant) {
	alertID, number, _ := strings.Cut(receipt.ID, ".")
	id, _ := strconv.Atoi(number)
	switch e := b.alert(alertID); {
	case e == nil:
	case receipt.Displayed:
		e.mark(id, from, alert.Read)
	case receipt.Delivered:
		e.mark(id, from, alert.Delivered)
	}
}
