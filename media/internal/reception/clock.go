package reception

import "time"

const (
	// A sender's clock may run slow by one part in driftShare. That much delay is
	// forgiven, but only below driftLimit, so that a standing queue is never forgotten.
	driftShare = 1000
	driftLimit = 400 * time.Millisecond

	// longestLeap is how far timestamps may run ahead of time, and shortestRewind how far back, and still be one clock.
	longestLeap    = time.Second
	shortestRewind = 200 * time.Millisecond

	// loopMargin is how far apart two rounds of a loop may seem to begin or end, since packets are lost.
	loopMargin = time.Second
)

// Clock compares a stream's timestamps with the arrival of its packets. It finds
// a queue that grows on the way, and a stream that replays itself. The zero value is ready.
type Clock struct {
	arrived  time.Time
	position time.Duration // by the timestamps
	added    time.Duration

	rewound            bool
	loopStart, loopEnd time.Duration
	looping            bool
}

// Advance takes the newest packet, whose timestamp is step after that of the one before.
func (c *Clock) Advance(step time.Duration, arrived time.Time) {
	elapsed := arrived.Sub(c.arrived)
	leapt := step <= 0 || step > elapsed+c.added+longestLeap
	if !leapt && !c.arrived.IsZero() {
		if c.added < driftLimit {
			elapsed -= elapsed / driftShare
		}
		c.added = max(c.added+elapsed-step, 0)
	}
	c.arrived = arrived
	c.followLoop(step)
}

func (c *Clock) followLoop(step time.Duration) {
	before := c.position
	c.position += step
	switch {
	case step > -shortestRewind:
		c.looping = c.looping && c.position <= c.loopEnd+loopMargin
	case c.rewound && (c.position-c.loopStart).Abs() < loopMargin:
		c.looping = true
	default:
		c.rewound = true
		c.loopStart = c.position
		c.loopEnd = before
	}
}

// Interrupt says that the next packet's timestamp tells nothing of the time since the last. The delay is kept.
func (c *Clock) Interrupt() { *c = Clock{added: c.added} }

// Limit lowers the delay to what other evidence allows.
func (c *Clock) Limit(most time.Duration) { c.added = min(c.added, most) }

// Delay returns how much longer the newest packet was on its way than the quickest.
func (c *Clock) Delay() time.Duration { return c.added }

// Looping reports whether the stream has gone back to the same place twice, and has not yet moved on.
func (c *Clock) Looping() bool { return c.looping }
