package supervision

import "time"

// Thresholds say when evidence counts as a fault.
type Thresholds struct {
	// AudioTimeout is how long a continuous sender may give us nothing to play.
	// It is also the longest outage that is ridden out in the other direction.
	AudioTimeout time.Duration

	// Loss is the share of packets, from 0 to 1, that may be lost for long.
	Loss float64

	// Reports is how many RTCP reports in a row must show heavy loss, or the same last packet.
	Reports int

	// RTCP and keep-alives may stay out for MissedIntervals of their usual
	// interval, and always for ShortestSilence.
	MissedIntervals float64
	ShortestSilence time.Duration
}

// Evidence is what a member's packets have shown so far. A zero time means never.
type Evidence struct {
	Held bool

	LastAudio      time.Time // the last packet that could be played
	LastRTP        time.Time
	LastSign       time.Time // the last packet of any kind
	Paused         bool      // the member owes no audio for now
	Expected, Lost int64

	Sent            int64 // our packets to it
	Reports         int64
	LastReport      time.Time
	ReportedHighest int64 // the last of them that it has seen, counted from one
	ReportedLoss    float64

	LastVoice time.Time
	InMix     bool // its audio passes the talker gate
}

// State is the verdict on a direction.
type State string

// The states. Only Good rests on evidence.
const (
	Unsupervised State = "unsupervised" // the member gives no evidence for this direction
	Pending      State = "pending"      // evidence is due, and not yet overdue
	Good         State = "good"
	Bad          State = "bad"
)

// Cause says why a link is not good, or why AVC stopped.
type Cause string

// The causes of a link's verdict.
const (
	NoCause        Cause = ""
	NoMedia        Cause = "no_media"
	AudioStopped   Cause = "audio_stopped"
	Unplayable     Cause = "unplayable"
	SignsStopped   Cause = "signs_of_life_stopped"
	Loss           Cause = "loss"
	ReportedLoss   Cause = "reported_loss"
	NotArriving    Cause = "not_arriving"
	ReportsStopped Cause = "reports_stopped"
	OnHold         Cause = "on_hold"
	NoReports      Cause = "no_reports"         // and the rules require them
	TooSlow        Cause = "detection_too_slow" // for the rules
)

// The other causes.
const (
	Stalled        Cause = "supervision_stalled"
	Crashed        Cause = "supervision_failed"
	Interrupted    Cause = "bridge_restarted"
	InDoubt        Cause = "cluster_out_of_reach"
	MemberLeft     Cause = "member_left"
	NotConfirmed   Cause = "not_confirmed"
	ByInvoker      Cause = "by_invoker"
	TooFew         Cause = "too_few_members"
	NotEntitled    Cause = "not_entitled"
	NotRunning     Cause = "not_running"
	AlreadyRunning Cause = "already_running"
)

// Direction is the health of one direction of a link.
type Direction struct {
	State State
	Cause Cause

	// Detection is the time in which a break would be found; zero if it would not be.
	Detection time.Duration
}

// Health is the verdict on a member's link.
type Health struct {
	Uplink   Direction // from the member to the bridge
	Downlink Direction
}

// gravity orders faults. One that gets worse is a new fault; but a cut uplink
// that goes on to silence the reports as well is not.
func (h Health) gravity() int {
	switch {
	case h.Uplink.State == Bad && h.Uplink.Cause != Loss && h.Uplink.Cause != TooSlow:
		return 3
	case h.Uplink.State == Bad:
		return 2
	case h.Downlink.State == Bad:
		return 1
	}
	return 0
}

// worst returns the direction that decides the link's state.
func (h Health) worst() Direction {
	if h.Downlink.State == Bad && h.Uplink.State != Bad || h.Downlink.State == Pending && h.Uplink.State == Good {
		return h.Downlink
	}
	return h.Uplink
}
