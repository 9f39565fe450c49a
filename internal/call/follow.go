package call

import "time"

const (
	// The tick's place is weighed after retimeFrames, in the next pause. Then nobody
	// hears that a jitter buffer, ours or a phone's, has to adjust.
	retimeFrames = 40
	shortPause   = 50 * time.Millisecond

	// leastGain is the mean delay that a move must save.
	leastGain = 3 * time.Millisecond
)

func (c *Call) noteSpeech(m *Member, now time.Time) {
	if m.channel.Open && now.Sub(m.leg.LastVoice()) < shortPause {
		m.talked, c.spoken = m.talked+1, now
	}
}

// Retime moves the tick to just behind the packets of those who have talked lately.
// A dear shift is worth it only for a single talker: between the packets of several, no place is much better than the next.
func (c *Call) Retime(shifts, dear []time.Duration, now time.Time) (best time.Duration) {
	if c.paced || c.frames-c.retimed < retimeFrames || c.spoken.Equal(now) || now.Sub(c.spoken) > time.Second {
		return 0
	}
	c.retimed = c.frames
	least := c.meanWait(0) - leastGain
	if !c.hasOneTalker() {
		dear = nil
	}
	for _, offered := range [...][]time.Duration{shifts, dear} {
		for _, shift := range offered {
			if wait := c.meanWait(shift); wait < least {
				best, least = shift, wait
			}
		}
	}
	for _, m := range c.members {
		if m.talked = m.talked * 3 / 4; best != 0 {
			m.leg.Shift(best)
		}
	}
	return best
}

// hasOneTalker reports whether a member has done four fifths of the talking.
func (c *Call) hasOneTalker() bool {
	all, most := 0, 0
	for _, m := range c.members {
		all, most = all+m.talked, max(most, m.talked)
	}
	return 5*most >= 4*all
}

func (c *Call) meanWait(shift time.Duration) time.Duration {
	var sum, frames time.Duration
	for _, m := range c.members {
		if m.talked > 0 {
			sum, frames = sum+time.Duration(m.talked)*m.leg.Wait(shift), frames+time.Duration(m.talked)
		}
	}
	return sum / max(frames, 1)
}
