package floor

import "time"

// Activity is what a member's packets have shown. A zero time means never.
type Activity struct {
	LastAudio, LastVoice time.Time
}

// Observe runs the rules that go by a member's packets and by the clock. Call
// it for every member on every frame; it does nothing costly while nothing changes.
func (f *Floor) Observe(who MemberID, activity Activity, now time.Time) []Effect {
	m := f.members[who]
	if m == nil {
		return nil
	}
	arrivals := f.arrivals
	if f.rules.VoiceHold > 0 {
		f.followVoice(m, activity.LastVoice, now)
	}
	if m.standing == talking {
		f.timeTurn(m, activity.LastAudio, now)
	}
	if len(f.effects) == 0 && arrivals == f.arrivals && !f.initialEnds(now) {
		return nil
	}
	return f.settle(now)
}

func (f *Floor) followVoice(m *member, lastVoice, now time.Time) {
	spoke := lastVoice.After(m.lastVoice)
	m.lastVoice = lastVoice
	switch {
	case now.Sub(lastVoice) >= f.rules.VoiceHold && now.Sub(f.resumed) >= f.rules.VoiceHold:
		m.hushed = false
		if m.byVoice {
			f.giveUp(m, Quiet)
		}
	case spoke && m.standing == listening && !m.hushed && !m.held && len(f.members) >= 2:
		f.enqueue(m, Ask{}, true)
	}
}

func (f *Floor) timeTurn(m *member, lastAudio, now time.Time) {
	if lastAudio.Before(m.granted) {
		lastAudio = m.granted
	} else if m.began.IsZero() {
		m.began = lastAudio
	}
	timed := f.rules.TalkTime > 0 && !m.began.IsZero()
	switch left := f.rules.TalkTime - now.Sub(m.began); {
	case f.rules.MediaTimeout > 0 && now.Sub(lastAudio) >= f.rules.MediaTimeout:
		f.takeAway(m, NoMedia)
	case timed && left <= 0:
		f.takeAway(m, TimeUp)
	case timed && left <= f.rules.TalkWarning && !m.warned:
		m.warned = true
		f.emit(TimeNearlyUp, m, NoCause)
	}
}
