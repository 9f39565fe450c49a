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

	// The downlink, as the peer's RTCP reports tell it.
	Sent            int64 // our packets so far
	Reports         int64 // sender and receiver reports so far
	LastReport      time.Time
	ReportedHighest int64   // the last of our packets that it has seen, counted from one
	ReportedLoss    float64 // from 0 to 1, in its last report
	ReportedJitter  time.Duration
	ReportedMOS     float64       // from RTCP XR; zero if it sends none
	RoundTrip       time.Duration // zero until measured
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
