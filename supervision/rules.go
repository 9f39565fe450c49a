package supervision

import "time"

// Mode is the way in which members learn of a fault.
type Mode uint8

// The modes.
const (
	Positive Mode = iota // a tone sounds while all is well
	Negative             // a warning sounds once it is not
)

// Rules are a call's settings. The zero value of an option switches it off.
type Rules struct {
	Mode       Mode
	Thresholds Thresholds

	// Automatic invokes AVC once two members have working media.
	Automatic bool

	// SameMembers lets AVC start by itself again only once all whom it supervised are
	// back, by the names given to [Supervisor.JoinAs]. Otherwise any new pair will do.
	SameMembers bool

	// TakeInJoiners extends AVC to everyone who joins.
	TakeInJoiners bool

	// Recovery is how long all links must be good before the tone returns after
	// a break. With StopOnBreak, only a new invocation brings it back.
	Recovery    time.Duration
	StopOnBreak bool

	// SpeechHold is how long after speech the positive tone stays away.
	SpeechHold time.Duration

	// BreakOnWithheldVoice makes it a fault if a supervised member speaks and is not in the mix.
	BreakOnWithheldVoice bool

	// Confirmation, unless zero, is the time in which each member must confirm again.
	// With IgnoreEchoes, speech does not confirm while another member speaks.
	Confirmation    time.Duration
	ConfirmBySpeech bool
	IgnoreEchoes    bool

	// GatewayConfirmation is how often a member must confirm by key if its gateway does not vouch for it.
	GatewayConfirmation time.Duration

	// A link counts as good only if RTCP reports on its downlink, and if a break
	// of its RTP alone would be found within LongestDetection, where these are set.
	RequireDownlink  bool
	LongestDetection time.Duration

	// BreakWarning is how long the warning sounds after a fault in positive mode.
	BreakWarning time.Duration

	// WarnOnJoin raises the alarm if automatic AVC is off or broken soon after somebody has joined.
	WarnOnJoin bool

	// Reminder is how often a member is told that it is not assured. With
	// OnRequest, that is only after an invocation, until the invoker ends it.
	Reminder  time.Duration
	OnRequest bool
}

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

	// With a PingInterval, each supervised downlink must be proved: by a ping that was
	// answered, or a packet that was reported, and that we sent less than PingTimeout ago.
	// MissedReports then takes the place of MissedIntervals for the downlink.
	PingInterval, PingTimeout time.Duration
	MissedReports             float64

	// FirstReport is how long pings are not enough for a member that uses RTCP, and has yet to report on our stream.
	FirstReport time.Duration

	// QuietTimeout is how long a paused sender may fail to renew its comfort noise, if it owes that or is in the habit.
	QuietTimeout time.Duration

	// LongestDelay is the most delay that the way from one member to another may add.
	LongestDelay time.Duration

	// CheckStreams looks beyond the arrival of packets: at what can be played, at
	// loops, at our own failed sends, and at RTCP's packet counts, BYE and XR.
	CheckStreams bool

	// ConstantAudio is how long a stream may stay silent or repeat one packet.
	ConstantAudio time.Duration
}
