package call

import "time"

// movedAfter is the silence from which a phone may be sending to another node.
const movedAfter = time.Second

// inDoubt reports whether another node may have taken the call over. It cannot know one that began after our lease ran out.
func (c *Call) inDoubt(now time.Time) bool {
	until := c.settings.Lease.Load()
	return until != nil && !now.Before(*until) && (c.inherited || c.started.Before(*until))
}

// followLease leaves the phones alone that may have moved, so that none hears two bridges.
func (c *Call) followLease(now time.Time) {
	doubting := c.inDoubt(now)
	if !doubting && !c.doubting {
		return
	}
	c.doubting = doubting
	for _, m := range c.members {
		link := m.leg.Link()
		m.leg.Hush(doubting && (m.heard || m.expected) && !link.Paused && m.client == nil && now.Sub(link.LastSign) > movedAfter)
		m.negotiated = now // so that nobody is hung up on for silence
	}
}

// Gone returns the lines whose phones no longer send to us, if the call is in doubt.
func (c *Call) Gone(now time.Time) (lines []Line, inDoubt bool) {
	for _, m := range c.members {
		if now.Sub(m.leg.Link().LastSign) > movedAfter {
			lines = append(lines, m.line)
		}
	}
	return lines, c.inDoubt(now)
}
