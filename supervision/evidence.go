package supervision

import "time"

// Evidence is what a member's packets have shown so far. A zero time means never.
// Most fields are those of the same name in the media package's Link.
type Evidence struct {
	Held bool

	// Gateway says that the packets end at a gateway, and not at the member's phone.
	// GatewayVouches says that it ends or signals a leg that has died beyond it.
	Gateway, GatewayVouches bool

	LastAudio      time.Time // the last packet that could be played
	LastRTP        time.Time
	LastSign       time.Time // the last packet of any kind
	Paused         bool      // the member owes no audio for now
	Expected, Lost int64

	Delay            time.Duration // that its uplink has added
	Due, Missed      int64         // frames so far, and those whose audio could not be played
	LastComfortNoise time.Time     // in this pause
	OwesComfortNoise bool
	LastChange       time.Time // of its audio
	Unseen           time.Time // since then it claims packets that have not come
	Bye              time.Time // it ended its stream by RTCP
	Looping          bool

	Sent            int64 // our packets to it
	Reports         int64
	LastReport      time.Time
	ReportedHighest int64 // the last of them that it has seen, counted from one
	ReportedLoss    float64

	Unsent           int64 // those of our packets that never left
	UsesRTCP         bool  // it can be expected to report
	EmptyReport      bool  // its last report said nothing of our stream
	ReportedSent     time.Time
	ReportedLag      time.Duration
	ReportedDiscards float64

	// When the newest ping that it has answered was sent, and when the answer came.
	PingSent, PingAnswered time.Time

	LastVoice time.Time
	InMix     bool // its audio passes the talker gate
}
