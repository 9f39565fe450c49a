package call

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// In a call of more than crowd members, a line that has been all but silent for faintHold
// is left out of the mix. The hiss of so many would add up, and each would need a mix of its own.
const (
	crowd     = 16
	faintHold = time.Second
)

// spareHysteresis is how many dB louder a stream must be to take a spare place from another.
const spareHysteresis = 4

// setGates decides whose stream enters the mix in this frame.
func (c *Call) setGates(now time.Time) {
	everyoneIsHeard := !c.controlsTalkers()
	if !everyoneIsHeard {
		c.runFloor(now)
	}
	for _, m := range c.members {
		hasPlace := everyoneIsHeard || c.floor.Talks(m.id.onFloor())
		m.channel.Open = hasPlace && c.isWorthMixing(m, now)
	}
	if !everyoneIsHeard && c.supervisor != nil && c.room.AVC.FillPlaces {
		c.fillSparePlaces(now)
	}
}

func (c *Call) isWorthMixing(m *Member, now time.Time) bool {
	// Before the answer, what is sent one way is an announcement and not hold music.
	sends := m.owesMedia() || c.ringing && !m.muted
	return sends && (len(c.members) <= crowd || now.Sub(m.leg.LastSound()) < faintHold)
}

// fillSparePlaces gives the places that no talker holds to the loudest supervised
// streams, so that a voice which the VAD misses is heard all the same.
func (c *Call) fillSparePlaces(now time.Time) {
	candidates := c.spareCandidates[:0]
	for _, m := range c.members {
		if c.supervisor.Supervises(m.id.inAVC()) && c.floor.MayUseSpare(m.id.onFloor()) && c.isWorthMixing(m, now) {
			candidates = append(candidates, spareCandidate{m, m.claimToSparePlace(now)})
		}
		m.inSparePlace = false
	}
	slices.SortFunc(candidates, func(a, b spareCandidate) int { return cmp.Compare(b.claim, a.claim) })
	for _, chosen := range candidates[:min(c.floor.Spare(), len(candidates))] {
		chosen.inSparePlace = true
		chosen.channel.Open = true
	}
	clear(candidates)
	c.spareCandidates = candidates
}

type spareCandidate struct {
	*Member
	claim float64
}

func (m *Member) claimToSparePlace(now time.Time) float64 {
	switch {
	case now.Sub(m.leg.LastSound()) > faintHold: // a stream that pauses keeps its last level
		return math.Inf(-1)
	case m.inSparePlace:
		return m.leg.Level() + spareHysteresis
	}
	return m.leg.Level()
}
