package call

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/config"
)

// earlyMediaGap is the silence of a callee's early media after which our own ringback takes over.
const earlyMediaGap = 200 * time.Millisecond

// NewDirect returns a call from one party to another, which is ringing.
func NewDirect(id uint64, number string, settings *Settings) *Call {
	c := New(id, number, new(config.Room), settings)
	c.direct, c.ringing = true, true
	return c
}

// Answered ends the ringing. Phones may have sent nothing during it, so their silence counts from now.
func (c *Call) Answered(now time.Time) {
	c.ringing = false
	for _, m := range c.members {
		m.negotiated = now
	}
}

// runRingback plays the caller a ringing tone, unless the callee's network has its own.
func (c *Call) runRingback(now time.Time) {
	speaks := func(m *Member) bool { return now.Sub(m.leg.Link().LastAudio) < earlyMediaGap }
	if c.ringing && (len(c.members) == 0 || !slices.ContainsFunc(c.members[1:], speaks)) {
		c.mixer.Loop(c.settings.ringback)
	} else {
		c.mixer.Loop(nil)
	}
}

func (c *Call) relayKey(from *Member, key byte) {
	for _, m := range c.members {
		if m != from && !m.leg.SendKey(key) {
			m.line.SendKey(key)
		}
	}
}
