package call

import (
	"crypto/subtle"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/sip"
)

const (
	pinAttempts = 3
	pinTime     = 30 * time.Second
	longestPIN  = 16
)

// lobby is where a guest waits, hearing and heard by nobody, until it has given the room's PIN.
type lobby struct {
	agreed   sip.Media
	mixer    mixer.Mixer
	deadline time.Time
	typed    []byte
	attempts int
	admitted bool
}

// holdInLobby reports whether the member must give the PIN before it joins.
func (c *Call) holdInLobby(m *Member, agreed sip.Media, now time.Time) bool {
	switch {
	case c.room.PIN == "" || !m.identity.Guest:
		return false
	case m.lobby == nil:
		m.lobby, c.waiting = &lobby{deadline: now.Add(pinTime)}, append(c.waiting, m)
		m.channel.Cue(c.settings.cues[config.CueEnterPIN])
	case m.lobby.admitted:
		m.lobby, c.waiting = nil, slices.DeleteFunc(c.waiting, func(other *Member) bool { return other == m })
		return false
	}
	m.lobby.agreed = agreed
	m.connect(agreed, now)
	return true
}

func (c *Call) serveLobby(scratch *media.Scratch, now time.Time) (halfFrame bool) {
	for _, m := range slices.Backward(c.waiting) { // backwards, since one who is let in leaves the list
		if m.lobby.admitted {
			c.Connect(m, m.lobby.agreed, now)
			continue
		}
		for _, key := range m.leg.Receive(scratch, now) {
			c.typePIN(m, key)
		}
		pcm := m.lobby.mixer.Mix([]*mixer.Channel{&m.channel}, now)
		if own := m.channel.Heard(); own != nil {
			pcm = own
		}
		c.solo.SetSolo(pcm)
		m.leg.Send(&c.solo, now)
		if halfFrame = halfFrame || m.leg.Paced(); now.After(m.lobby.deadline) {
			m.hangUp(sip.Cause{Reason: "no PIN was given"})
		}
	}
	return halfFrame
}

// typePIN takes digits up to a #. A * starts again.
func (c *Call) typePIN(m *Member, key byte) {
	switch l := m.lobby; {
	case m.hungUp || l.admitted:
	case key == '*':
		l.typed = nil
	case key != '#':
		l.typed = append(l.typed[:min(len(l.typed), longestPIN)], key)
	default:
		l.admitted = m.line.TriedPIN(subtle.ConstantTimeCompare(l.typed, []byte(c.room.PIN)) == 1)
		if l.typed, l.attempts = nil, l.attempts+1; l.admitted {
			m.channel.Cue(c.settings.cues[config.CueGranted])
		} else if l.attempts == pinAttempts {
			m.hangUp(sip.Cause{Reason: "the PIN was wrong three times", Failed: true})
		} else {
			m.channel.Cue(c.settings.cues[config.CueDenied])
		}
	}
}
