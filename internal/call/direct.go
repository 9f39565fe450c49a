package call

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/config"
)

// earlyMediaGap is the silence of a callee's early media after which our own ringback takes over.
const earlyMediaGap = 200 * time.Millisecond

// Ring starts or ends the ringing tone. Phones may have sent nothing during it, so their silence counts from its end.
func (c *Call) Ring(ringing bool, now time.Time) {
	if c.ringing && !ringing {
		for _, m := range c.members {
			m.negotiated = now
		}
	}
	c.ringing = ringing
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

// pressInDirectCall passes a key to the other party, unless it means something to AVC just now.
func (c *Call) pressInDirectCall(m *Member, key byte, now time.Time) {
	var action config.Action
	if c.offersAVC() {
		action, _ = m.keypad.press(key, c.settings.avcKeys, now)
	}
	starts := action == config.StartAVC && c.entitles(m, action)
	if !starts && (action == "" || !c.assuring) {
		c.relayKey(m, key)
	} else if err := c.commandAVC(m, action, now); err != nil {
		c.refuse(m, action, err, now)
	}
}

func (c *Call) relayKey(from *Member, key byte) {
	for _, m := range c.members {
		if m != from && !m.leg.SendKey(key) {
			m.line.SendKey(key)
		}
	}
}
