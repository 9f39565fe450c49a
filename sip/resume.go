package sip

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	// sequenceLeap takes a resumed dialog's CSeq beyond any that was used after its last snapshot.
	sequenceLeap = 1 << 16

	// oldestSnapshot keeps a wrong clock from taking a CSeq beyond 2³¹.
	oldestSnapshot = 365 * 24 * time.Hour
)

// ErrRunning means that a dialog cannot be resumed because the agent has it.
var ErrRunning = errors.New("the dialog is running already")

func (a *Agent) restorePeer(s Snapshot) (*peer, savedDialog, error) {
	var saved savedDialog
	err := json.Unmarshal(s.State, &saved)
	// The time covers the pings since the snapshot, and keeps two attempts from one snapshot apart.
	saved.Dialog.LocalSeq += sequenceLeap + uint32(min(max(time.Since(saved.Saved), 0), oldestSnapshot)/pingSpacing)
	return &peer{agent: a, key: dialogKey{s.CallID, saved.LocalTag}, state: saved.Dialog}, saved, err
}

// Resumed is a dialog that carries on.
type Resumed struct {
	*Dialog
	Media Media // without keys, if those were lost, until the peer has answered a new offer
	Began time.Time
}

// Resume carries on with an answered call. If our address, ports or keys are not what they were, the peer
// gets a re-INVITE. Otherwise it is told nothing, and observer hears of no negotiation.
func (a *Agent) Resume(s Snapshot, local Local, observer Observer) (Resumed, error) {
	p, saved, err := a.restorePeer(s)
	if session := &saved.Session; err != nil || !s.Answered || session.Audio < 0 || max(session.Audio, session.Floor) >= len(session.Sections) {
		return Resumed{}, errors.Join(errors.New("the snapshot is not of an answered call"), err)
	}
	d := &Dialog{peer: p, phase: confirmed, session: saved.Session, observer: observer, began: saved.Began, media: saved.Media}
	d.timer = sessionTimer{interval: saved.Interval, shortest: saved.ShortestInterval, canUpdate: saved.CanUpdate, weRefresh: saved.WeRefresh}
	if saved.Ours {
		d.dialling = new(dialling)
	}
	was := d.session
	d.session.Local, d.session.Address, d.username, d.password = local, a.mediaAddr(d.state.Flow), local.Username, local.Password
	moves := !d.recoverKeys(s.Secrets) || d.media == nil || was.Address != d.session.Address || was.Local.Port != local.Port || was.Local.FloorPort != local.FloorPort ||
		d.state.Address != a.publicAddr(d.state.Flow) || saved.Moving
	resumed := Resumed{Dialog: d, Began: d.began, Media: Media{Sends: true, Listens: true, SRTP: Keys{Suite: was.Suite}}}
	if d.media != nil {
		resumed.Media = *d.media
	}
	d.held = !resumed.Media.Listens
	if !a.register(d) {
		return Resumed{}, ErrRunning
	}
	a.expectStrays(s.CallID, d.takeStray)
	d.do(func() {
		d.retain()
		d.resumeTimers(resumed.Media)
		if moves {
			d.move(true)
		}
	})
	return resumed, nil
}

// recoverKeys reports whether the session can go on as it was. If not, it has a new key to offer.
func (d *Dialog) recoverKeys(saved []byte) bool {
	var secrets savedSecrets
	s, suite := &d.session, d.session.Suite
	if suite != "" && (json.Unmarshal(saved, &secrets) != nil || d.media == nil || secrets.Keys.Ours == nil) {
		s.Suite = ""
		s.useSuite(suite, s.CryptoTag)
		return false
	} else if suite != "" {
		s.Key, s.Sections[s.Audio], d.media.SRTP = secrets.Keys.Ours, secrets.Audio, secrets.Keys
	}
	return true
}

// resumeTimers does not know when the session was last refreshed, and errs on the side of the call.
func (d *Dialog) resumeTimers(media Media) {
	switch timer := &d.timer; {
	case timer.interval == 0:
	case timer.weRefresh:
		timer.expires = time.Now().Add(timer.interval)
		timer.alarm.set(min(timer.interval/4, 5*time.Second+rand.N(10*time.Second)), d.do, d.refresh)
	default:
		timer.expires = time.Now().Add(timer.interval)
		d.awaitExpiry()
	}
	if !media.Sends || !media.Listens {
		d.probeLater()
	}
}

// move tells the peer where we are now. If that is not needed for the audio, the call goes on whatever comes of it.
func (d *Dialog) move(needed bool) {
	_, focus := strings.CutSuffix(d.state.Contact, focusParameter)
	if d.setContact(userInAddress(d.state.Contact)); focus {
		d.state.Contact += focusParameter
	}
	d.session.offer()
	d.moving = needed
	d.keep()
	d.reinvite(func(response *sipgo.Response) {
		switch {
		case d.phase != confirmed:
		case response.IsSuccess():
			d.moving = false
			d.refreshed(response)
		case response.StatusCode == sipgo.StatusRequestPending:
			d.repeats.set(d.glareWait(), d.do, func() { d.move(needed) })
		case needed:
			d.moving = isGone(response)
			d.hangUp(Cause{Reason: "the phone did not follow the call to another address", Failed: true})
		}
	})
}

// takeStray is for what the peer repeats because the restart came between a message and its answer.
func (d *Dialog) takeStray(message sipgo.Message) {
	if response, isOne := message.(*sipgo.Response); isOne {
		d.acknowledge(response)
	} else if d.dialling == nil && message.From().Params.GetOr("tag", "") == d.state.RemoteTag {
		// It never got our 200, and its INVITE begins a new dialog.
		d.hangUp(Cause{Reason: "the caller began the call anew", Silent: true})
	}
}

// Dismiss ends a call that was still ringing at its last snapshot.
func (a *Agent) Dismiss(s Snapshot) {
	p, saved, err := a.restorePeer(s)
	farewell, _ := parseDatagram([]byte(saved.Farewell))
	if err != nil || farewell == nil {
		return
	}
	a.expectStrays(s.CallID, func(message sipgo.Message) {
		if response, isOne := message.(*sipgo.Response); isOne { // it was answered meanwhile
			p.adopt(response)
			p.acknowledge(response)
			p.request(sipgo.BYE, nil, ignore)
		}
	})
	farewell.SetTransport(p.state.Flow.Transport)
	farewell.SetDestination(saved.FarewellTo.String())
	a.inLane(s.CallID, func() { a.write(farewell, p.state.Flow) })
}

func (a *Agent) expectStrays(callID string, take func(sipgo.Message)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.strays[callID] = take
	time.AfterFunc(64*sipgo.T1, func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.strays, callID)
	})
}

// noteStray is given each first INVITE, and each 2xx to an INVITE that no transaction expects.
func (a *Agent) noteStray(message sipgo.Message) (expected bool) {
	a.mu.Lock()
	take := a.strays[message.CallID().Value()]
	a.mu.Unlock()
	if take != nil {
		take(message)
	}
	return take != nil
}
