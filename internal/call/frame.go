package call

import (
	"time"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// silenceCheckFrames spaces the search for legs that have gone silent.
const silenceCheckFrames = 25

// returnTime is how long a phone may be silent after a restart before it is asked whether it is still in the call.
const returnTime = 2 * time.Second

// Frame serves 20 ms of the call:
//
//	packets in → keys and floor messages → floor → gates → supervision → mix → packets out
//
// So whatever changes the floor in a frame is heard in that frame.
func (c *Call) Frame(scratch *media.Scratch, now time.Time) (halfFrame bool) {
	halfFrame = c.serveLobby(scratch, now)
	scratch.Gather(c.legs)
	defer scratch.Flush()
	c.mixer.Wideband, c.paced = false, false
	for _, m := range c.members {
		c.mixer.Wideband, c.paced = c.mixer.Wideband || m.leg.Wideband(), c.paced || m.leg.Paced()
		halfFrame = halfFrame || c.paced || m.client != nil
	}
	for _, m := range c.members {
		if c.voice.Spectral {
			c.expectEchoes(m, now)
		}
		for _, key := range m.leg.Receive(scratch, now) {
			c.Press(m, key, now)
		}
		c.serveClient(m, scratch, now)
	}
	c.followLease(now)
	c.setGates(now)
	for _, m := range c.members {
		c.noteSpeech(m, now)
		if len(m.prompts) > 0 {
			m.playPrompts(now)
		}
		if !m.heard && !m.leg.Link().LastSign.IsZero() {
			m.heard, c.changed = true, true
			m.line.Heard()
		}
	}
	if c.supervisor != nil {
		c.runAVC(now)
	}
	c.runRingback(now)

	c.common.Set(c.mixer.Mix(c.channels, now))
	for _, m := range c.members {
		frame := &c.common
		if pcm := m.channel.Heard(); pcm != nil {
			frame = &c.solo
			frame.SetSolo(pcm)
		}
		m.leg.Send(frame, now)
	}
	c.record(now)

	if c.frames++; c.frames%silenceCheckFrames == 0 {
		c.countPackets()
		c.hangUpOnTheSilent(now)
	}
	c.saveIfChanged()
	return halfFrame
}

// HalfFrame sends the packets that fall between frames, and halves the wait of floor messages.
func (c *Call) HalfFrame(scratch *media.Scratch, now time.Time) {
	for _, m := range c.waiting {
		m.leg.Pace()
	}
	for _, m := range c.members {
		m.leg.Pace()
		c.serveClient(m, scratch, now)
	}
}

func (c *Call) hangUpOnTheSilent(now time.Time) {
	rules := &c.settings.config.Media
	for _, m := range c.members {
		// A railway call gives up sooner on a stream that has broken off, in order to mend it.
		link, limit := m.leg.Link(), rules.SilenceTimeout
		if c.places != nil && !link.LastAudio.IsZero() && !link.Paused && m.client == nil {
			limit = min(limit, rules.LostAfter)
		}
		if m.expected && !m.heard && now.Sub(m.negotiated) >= returnTime {
			m.expected = false
			m.line.Probe()
		}
		if m.owesMedia() && !c.ringing && now.Sub(m.negotiated) >= limit && now.Sub(link.LastSign) >= limit {
			m.hangUp(sip.Cause{Reason: "no packet came for " + limit.String(), Failed: true})
		}
	}
}

// countPackets never takes a loss back, as a late packet would, since counters only rise.
func (c *Call) countPackets() {
	var expected, lost int64
	for _, m := range c.members {
		link := m.leg.Link()
		expected, lost = expected+max(link.Expected-m.counted.expected, 0), lost+max(link.Lost-m.counted.lost, 0)
		m.counted.expected, m.counted.lost = max(link.Expected, m.counted.expected), max(link.Lost, m.counted.lost)
	}
	c.settings.Expected.Add(expected)
	c.settings.Lost.Add(lost)
}
