package bridge

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/state"
	"github.com/railbridge/railbridge/sip"
)

// The unexported functions of this file need Bridge.mu, but for resume.

var lostInRestart = sip.Cause{Reason: "its link did not survive the bridge's restart", Failed: true, Q850: 41, Tell: true}

// entriesOf reads those of a kind, by the rest of their names.
func entriesOf[T any](b *Bridge, entries state.Seat, kind string) map[string]T {
	all := make(map[string]T)
	for name, data := range entries {
		var value T
		if name, isOne := strings.CutPrefix(name, kind); !isOne {
			continue
		} else if err := json.Unmarshal(data, &value); err != nil {
			b.log.Warn("state.unreadable", "entry", kind+name, "cause", err.Error())
		} else {
			all[name] = value
		}
	}
	return all
}

// resume carries on with a seat's alerts, and with its calls unless they are too old. What runs here already takes them in.
func (b *Bridge) resume(entries state.Seat, withCalls bool) {
	calls, legs := make(map[uint64]savedCall), make(map[uint64]map[string]savedLeg)
	if withCalls {
		for key, leg := range entriesOf[savedLeg](b, entries, legEntry) {
			if legs[leg.Call] == nil {
				legs[leg.Call], calls[leg.Call] = make(map[string]savedLeg), savedCall{ID: leg.Call} // in case the call had ended
			}
			if legs[leg.Call][key] = leg; leg.Dialog != nil {
				leg.Dialog.Secrets = entries[state.Secret+key]
			}
		}
		for _, c := range entriesOf[savedCall](b, entries, callEntry) {
			calls[c.ID] = c
		}
	}
	cores, alerts, messages := entriesOf[call.State](b, entries, coreEntry), entriesOf[savedAlert](b, entries, alertEntry), entriesOf[savedMessage](b, entries, messageEntry)

	b.mu.Lock()
	defer b.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(alerts)) {
		b.resumeAlert(alerts[id], messages)
	}
	// Nobody is called until all legs are back, and it is known who is busy.
	var reviews []func()
	for _, c := range slices.SortedFunc(maps.Values(calls), func(x, y savedCall) int { return cmp.Compare(x.Level, y.Level) }) {
		reviews = append(reviews, b.resumeCall(c, cores[fmt.Sprint(c.ID)], legs[c.ID], alerts[c.Alert].Voice))
	}
	for _, review := range reviews {
		review()
	}
	for id, saved := range alerts {
		if e := b.alert(id); e != nil && e.Ended.IsZero() {
			if e.voice == nil && saved.Voice != nil {
				e.startCall(b.partyOf(saved.Voice.Starter), saved.Voice.Automatic)
			}
			e.gather()
		}
	}
}

func (b *Bridge) partyOf(s savedParty) party {
	return party{Identity: s.Identity, trunk: b.setup().trunk(s.Trunk), level: s.Level, private: s.Private, nameless: s.Nameless, position: s.Position}
}

func (b *Bridge) calleeOf(s *savedCallee) *callee {
	if s == nil {
		return nil
	}
	return &callee{party: b.partyOf(s.Who), target: s.Target}
}

// resumeCall returns what is to be done once all calls are back.
func (b *Bridge) resumeCall(saved savedCall, core call.State, legs map[string]savedLeg, voice *savedVoice) (review func()) {
	r, fresh, over := b.callToResume(saved, voice)
	r.hold()
	if fresh {
		r.coreState.Store(&core)
	}
	var returners []call.Returner
	// A leg that the call has yet to know comes last, as it may be taking another's place.
	place := func(key string) call.MemberID { return cmp.Or(core.Members[key].ID, core.LastID+1) }
	for _, key := range slices.SortedFunc(maps.Keys(legs), func(x, y string) int { return cmp.Compare(place(x), place(y)) }) {
		l, returner, err := b.resumeLeg(r, key, legs[key])
		if _, admitted := core.Members[key]; err == nil && (!admitted || !fresh) {
			l.needsPIN = l.who.Guest && r.Room != nil && r.Room.PIN != ""
		}
		switch {
		case errors.Is(err, sip.ErrRunning):
		case err != nil:
			r.publish(event.Event{Kind: event.MemberLeft, Member: uint32(core.Members[key].ID), Name: legs[key].Who.Name, Cause: err.Error(), Fault: true})
			if a := r.attendees[legs[key].Who.Name]; a != nil && a.leg == nil {
				a.back = &callee{party: b.partyOf(legs[key].Who), target: legs[key].Back}
			}
		case fresh:
			returners = append(returners, returner)
			r.seatAgain(l)
		default:
			returners = append(returners, returner)
			r.addParty(l)
		}
	}
	r.do(func(c *call.Call, now time.Time) { c.Resume(core, saved.Started, returners, now) })
	r.save()
	return func() {
		defer r.letGo()
		for _, l := range r.parties {
			l.dropReplaced()
		}
		switch {
		case over != "":
			r.end(sip.Cause{Reason: over, Tell: true})
		case r.plan == nil:
			r.endIfDeserted(lostInRestart)
		case fresh:
			r.reviewAttendees()
		}
	}
}

// callToResume makes one also if the call is over, for its legs to be hung up in.
func (b *Bridge) callToResume(saved savedCall, voice *savedVoice) (r *running, fresh bool, over string) {
	room, e := b.setup().room(saved.Room, saved.Kind), b.alert(saved.Alert)
	spec := call.Spec{ID: saved.ID, Number: saved.Number, Alert: saved.Alert, Room: room, Direct: saved.Direct}
	switch same := b.calls[saved.ID]; {
	case same != nil && !same.ended:
		return same, false, ""
	case e != nil && e.voice != nil:
		return e.voice.call, false, ""
	case saved.Kind == "conference" && b.rooms[saved.Number] != nil:
		return b.rooms[saved.Number], false, ""
	case saved.Kind == "" || saved.Alert != "" && (e == nil || !e.Ended.IsZero() || voice == nil):
		over = "the call has ended"
	case saved.Room != "" && room == nil:
		over = "this number is no longer configured"
	case room != nil && !saved.fits(room):
		over = "the call's saved state is damaged"
	case saved.Controllers != nil && !saved.Controllers.Answered:
		over = "the bridge was restarted before the call was answered"
	}
	if over != "" {
		spec.Room, spec.Alert, spec.Direct = nil, "", true
	}
	r = b.startCall(spec, saved.Level, saved.Started, saved.Recording)
	switch c := saved.Controllers; {
	case spec.Room == nil:
		return r, true, over
	case c != nil:
		p := &controllerCall{call: r, rules: room.Controllers, who: b.partyOf(c.Driver), desks: c.Desks, fallback: c.Fallback, dialled: c.Dialled, answered: true, shownDriver: c.Shown}
		r.setPlan(p)
		p.driver = r.expect(c.Driver.Name, c.Driver.Name)
	case e != nil:
		e.voice = &emergencyCall{activeAlert: e, call: r, starter: b.partyOf(voice.Starter), automatic: voice.Automatic}
		r.setPlan(e.voice)
	default:
		b.rooms[saved.Number] = r
	}
	for _, s := range saved.Attendees {
		a := r.expect(s.Name, s.Number)
		a.state, a.added, a.back = s.State, s.Added, cmp.Or(b.calleeOf(s.Back), &callee{})
	}
	return r, true, ""
}

// fits reports whether it has the parts that a call of its room has, and no others.
func (s savedCall) fits(room *config.Room) bool {
	toControllers, emergency := room.Controllers != nil, room.Emergency != nil
	return toControllers == (s.Controllers != nil) && emergency == (s.Alert != "") && (toControllers || emergency || len(s.Attendees) == 0)
}

func (b *Bridge) resumeLeg(r *running, key string, saved savedLeg) (*leg, call.Returner, error) {
	if saved.Dialog == nil {
		return nil, call.Returner{}, errors.New("a console must connect again")
	} else if !saved.Dialog.Answered {
		b.agent.Dismiss(*saved.Dialog)
		return nil, call.Returner{}, errors.New("it was still ringing")
	}
	l := b.newLeg(callee{party: b.partyOf(saved.Who), target: saved.Back}, saved.Incoming)
	l.key, l.call, l.peer, l.connected, l.outcomes = key, r, saved.Peer, true, make(chan outcome, 1)
	if saved.Shown != nil {
		l.shown = b.partyOf(*saved.Shown)
	}
	var err error
	host := b.agent.LocalAddr(l.peer)
	if host == saved.Media.Addr() {
		l.media, _ = b.ports.ReopenLeg(saved.Media, saved.FloorPort)
	}
	if l.media == nil {
		if l.media, err = b.ports.OpenLeg(host, saved.FloorPort != 0); err != nil {
			return nil, call.Returner{}, err
		}
	}
	l.snapshot.Store(saved.Dialog)
	resumed, err := b.agent.Resume(*saved.Dialog, l.local(), l)
	if err != nil {
		_ = l.media.Close(time.Now()) // it has sent nothing
		return nil, call.Returner{}, err
	}
	l.serial = b.ledger.Add(l, l.claim())
	l.agreed = &resumed.Media
	l.attach(resumed.Dialog)
	l.member.Private = l.shown.private
	l.save()
	return l, call.Returner{Member: l.member, Agreed: resumed.Media, Began: resumed.Began}, nil
}

// seatAgain is addParty without a word to the plan.
func (r *running) seatAgain(l *leg) {
	if r.parties = append(r.parties, l); r.plan != nil {
		a := r.expect(l.who.Name, l.who.Name)
		if e, isOne := r.plan.(*emergencyCall); isOne {
			l.prompted = e.Count() // they are played as their sounds are recalled
		}
		l.replaces, a.leg, a.back, a.state = a.leg, l, &l.back, connected
	}
}

func (r *running) reviewAttendees() {
	for _, a := range slices.Collect(maps.Values(r.attendees)) {
		if a.leg == nil && (a.state == connected || a.state == lost) && !r.ended {
			r.plan.parted(a, a.back.party, lostInRestart)
		}
	}
	if p, isOne := r.plan.(*controllerCall); isOne {
		p.locate()
	}
}
