package media

import "time"

// Link is the evidence that a leg has gathered about its two directions. It
// holds facts and no verdict. A zero time means never.
type Link struct {
	// The uplink, from the peer to us.
	LastAudio      time.Time // the last packet that could be played, key events included
	LastRTP        time.Time // the last RTP packet of any kind
	LastSign       time.Time // the last datagram of any kind, keep-alives included
	Paused         bool      // the peer has said that it sends no audio for now
	Expected, Lost int64     // packets so far
	Jitter         time.Duration
	Discarded      int64 // datagrams that were malformed, unplayable or a stranger's

	// Delay is how much longer the newest packet was on its way than the quickest one.
	Delay time.Duration

	// Due counts the 20 ms frames so far, and Missed those whose audio the peer owed and
	// we could not play, for whatever reason. A packet of a second source counts as one of each.
	Due, Missed int64

	// While the peer is paused: when it last renewed its comfort noise, and whether it must go on doing so.
	LastComfortNoise time.Time
	OwesComfortNoise bool

	LastChange time.Time // the last audio that was neither silence nor a copy of the packet before
	Unseen     time.Time // since then its sender reports count packets after the last that came
	Bye        time.Time // it ended its stream by RTCP, and has not begun another
	Looping    bool      // the stream replays old packets

	// The downlink, as the peer's RTCP reports tell it.
	Sent            int64 // our packets so far
	Reports         int64 // sender and receiver reports so far
	LastReport      time.Time
	ReportedHighest int64   // the last of our packets that it has seen, counted from one
	ReportedLoss    float64 // from 0 to 1, in its last report
	ReportedJitter  time.Duration
	ReportedMOS     float64       // from RTCP XR; zero if it sends none
	RoundTrip       time.Duration // zero until measured

	Unsent           int64         // those of our packets that the system refused
	UsesRTCP         bool          // it has sent a report, or anything at all to our RTCP port
	EmptyReport      bool          // its last report said nothing of our stream
	ReportedSent     time.Time     // when we sent the packet of ReportedHighest
	ReportedLag      time.Duration // how old the next packet was when the report came
	ReportedDiscards float64       // from 0 to 1: what its jitter buffer drops, by RTCP XR
}

// MOS estimates the conversational quality from 1 to 4.4, by the E-model's
// figures for G.711 with concealment, in the worse direction. A peer's own
// figure counts if it is lower. It is zero before any packet.
func (l Link) MOS() float64 {
	if l.Expected == 0 {
		return 0
	}
	const (
		bestRating     = 93.2
		lossRobustness = 25.1
		ownDelay       = 2 * FrameTime
	)
	loss := 100 * max(float64(l.Lost)/float64(l.Expected), l.ReportedLoss)
	delay := float64(l.RoundTrip/2+2*max(l.Jitter, l.ReportedJitter)+ownDelay) / float64(time.Millisecond)
	rating := max(0, bestRating-95*loss/(loss+lossRobustness)-0.024*delay-0.11*max(0, delay-177.3))
	mos := max(1, 1+0.035*rating+7e-6*rating*(rating-60)*(100-rating))
	if l.ReportedMOS > 0 {
		return min(mos, l.ReportedMOS)
	}
	return mos
}
