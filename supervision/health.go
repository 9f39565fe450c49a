package supervision

import "time"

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

	TooLate             Cause = "too_late"
	ComfortNoiseStopped Cause = "comfort_noise_stopped"
	Unreceived          Cause = "packets_unreceived" // its sender report counts some that never came
	StreamEnded         Cause = "rtcp_bye"
	Gaps                Cause = "gaps" // packets arrive, and too little of the audio can be played
	Looping             Cause = "looping"
	ConstantAudio       Cause = "constant_audio"
	VoiceWithheld       Cause = "voice_withheld"
	PingsUnanswered     Cause = "pings_unanswered"
	ReportedDiscards    Cause = "reported_discards"
	SendFailed          Cause = "send_failed"
	BeyondGateway       Cause = "unproved_beyond_gateway"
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

// Proof names the evidence by which a direction is judged. It is empty if there is none.
type Proof string

// The kinds of proof.
const (
	ByAudio           Proof = "audio"
	ByComfortNoise    Proof = "comfort_noise"
	BySignsOfLife     Proof = "signs_of_life"
	ByReports         Proof = "rtcp"
	ByPings           Proof = "pings"
	ByPingsAndReports Proof = "pings_and_rtcp"
)

// Reach says how far towards the member the evidence goes.
type Reach string

// The reaches.
const (
	ToPhone           Reach = "phone"
	ToGateway         Reach = "gateway"
	ToVouchingGateway Reach = "gateway_vouches"
	ToMemberByKey     Reach = "gateway_and_key"
)

// Direction is the health of one direction of a link.
type Direction struct {
	State State
	Cause Cause

	// Detection is the time in which a break would be found; zero if it would not be.
	Detection time.Duration

	// StreamDetection is the same for a downlink whose RTP fails while its pings are answered.
	StreamDetection time.Duration

	Proof Proof
	Reach Reach
}

// fail does nothing without a cause.
func (d *Direction) fail(cause Cause) {
	if cause != NoCause {
		d.State = Bad
		d.Cause = cause
	}
}

// Health is the verdict on a member's link.
type Health struct {
	Uplink   Direction // from the member to the bridge
	Downlink Direction
}

// gravity orders faults. One that gets worse is a new fault; but a cut uplink
// that goes on to silence the reports as well is not.
func (h Health) gravity() int {
	cause := h.Uplink.Cause
	partial := cause == Loss || cause == Gaps || cause == TooSlow || cause == VoiceWithheld
	switch {
	case h.Uplink.State == Bad && !partial:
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
