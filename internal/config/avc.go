package config

import (
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// AVC holds the Assured Voice Communication of a room, or of calls between two users.
type AVC struct {
	Mode        string          `yaml:"mode" required:"true" oneof:"positive negative"`
	Start       string          `yaml:"start" oneof:"automatic manual"`
	Invokers    directory.Group `yaml:"invokers"`
	MayStop     directory.Group `yaml:"may_stop"`
	Joiners     string          `yaml:"joiners" oneof:"ask supervise"`
	RestartWith string          `yaml:"restart_with" oneof:"same_members anyone"`
	AfterBreak  string          `yaml:"after_break" oneof:"resume stop"`
	Recovery    time.Duration   `yaml:"recovery" min:"0s" max:"5m"`
	SpeechHold  time.Duration   `yaml:"speech_hold" min:"250ms" max:"1m"`

	WithheldVoice string `yaml:"withheld_voice" oneof:"break ignore"`
	FillPlaces    bool   `yaml:"fill_places"`

	BreakWarning time.Duration `yaml:"break_warning" min:"0s" max:"10s"`
	WarnOnJoin   bool          `yaml:"warn_on_join"`
	RemindEvery  time.Duration `yaml:"remind_every" min:"0s" max:"1h"`

	ConfirmEvery        time.Duration `yaml:"confirm_every" min:"0s" max:"1h"`
	ConfirmBySpeech     bool          `yaml:"confirm_by_speech"`
	GatewayConfirmEvery time.Duration `yaml:"gateway_confirm_every" min:"1s" max:"1h"`

	RequireDownlink  bool          `yaml:"require_downlink"`
	LongestDetection time.Duration `yaml:"longest_detection" min:"0s" max:"5m"`

	AudioTimeout    time.Duration `yaml:"audio_timeout" min:"60ms" max:"10s"`
	LossPercent     float64       `yaml:"loss_percent" min:"1" max:"90"`
	Reports         int           `yaml:"reports" min:"2" max:"10"`
	MissedIntervals float64       `yaml:"missed_intervals" min:"1.5" max:"20"`
	ShortestSilence time.Duration `yaml:"shortest_silence" min:"200ms" max:"1m"`

	PingEvery       time.Duration `yaml:"ping_every" min:"0s" max:"5s"`
	PingTimeout     time.Duration `yaml:"ping_timeout" min:"200ms" max:"10s"`
	MissedReports   float64       `yaml:"missed_reports" min:"1.5" max:"20"`
	FirstReportWait time.Duration `yaml:"first_report_wait" min:"0s" max:"1m"`
	QuietTimeout    time.Duration `yaml:"quiet_timeout" min:"0s" max:"1m"`
	LongestDelay    time.Duration `yaml:"longest_delay" min:"0s" max:"1m"`
	CheckStreams    bool          `yaml:"check_streams"`
	ConstantAudio   time.Duration `yaml:"constant_audio" min:"0s" max:"1h"`

	stricter []string // the keys that the file leaves to a default which the first release did not have
}

// stricterKeys have defaults that change what a file of the first release does.
var stricterKeys = []string{
	"ping_every", "longest_delay", "quiet_timeout", "check_streams", "withheld_voice", "fill_places",
	"restart_with", "break_warning", "warn_on_join", "remind_every",
}

func (a *AVC) setDefaults() {
	*a = AVC{
		Start: "automatic", Invokers: directory.Group{directory.Anyone}, Joiners: "ask", RestartWith: "same_members", AfterBreak: "resume",
		Recovery: 2 * time.Second, SpeechHold: 700 * time.Millisecond, WithheldVoice: "break", FillPlaces: true,
		BreakWarning: time.Second, WarnOnJoin: true, RemindEvery: 10 * time.Second,
		ConfirmBySpeech: true, GatewayConfirmEvery: 20 * time.Second,
		AudioTimeout: 400 * time.Millisecond, LossPercent: 20, Reports: 2, MissedIntervals: 3, ShortestSilence: 2 * time.Second,
		PingEvery: 250 * time.Millisecond, PingTimeout: time.Second, MissedReports: 6, FirstReportWait: 10 * time.Second,
		QuietTimeout: time.Second, LongestDelay: time.Second, CheckStreams: true,
	}
}

func (a *AVC) check(at locator) {
	if a.LongestDetection > 0 && a.LongestDetection < a.AudioTimeout {
		at.key("longest_detection").fail("no link could meet it: audio_timeout is %v", a.AudioTimeout)
	}
	if 2*a.PingEvery > a.PingTimeout {
		at.key("ping_every").fail("%v must be at most half of ping_timeout, %v", a.PingEvery, a.PingTimeout)
	}
	offOrAtLeast(at.key("confirm_every"), a.ConfirmEvery, time.Second)
	offOrAtLeast(at.key("remind_every"), a.RemindEvery, time.Second)
	offOrAtLeast(at.key("constant_audio"), a.ConstantAudio, time.Second)
	offOrAtLeast(at.key("ping_every"), a.PingEvery, 40*time.Millisecond)
	offOrAtLeast(at.key("quiet_timeout"), a.QuietTimeout, 200*time.Millisecond)
	offOrAtLeast(at.key("longest_delay"), a.LongestDelay, 200*time.Millisecond)
	for _, key := range stricterKeys {
		if !at.key(key).inFile() {
			a.stricter = append(a.stricter, key)
		}
	}
}

func offOrAtLeast(at locator, value, least time.Duration) {
	if value > 0 && value < least {
		at.fail("must be 0s or at least %v", least)
	}
}

// DeclinesComfortNoise reports whether SDP asks phones not to pause, so that a break is found in time.
func (a *AVC) DeclinesComfortNoise() bool { return a.LongestDetection > 0 }

// DirectAVC is the AVC that two users may start in a call between them.
type DirectAVC struct {
	Mode         string          `yaml:"mode" required:"true" oneof:"positive negative"`
	Invokers     directory.Group `yaml:"invokers"`
	ConfirmEvery time.Duration   `yaml:"confirm_every" min:"0s" max:"1h"`
}

func (d *DirectAVC) setDefaults() { *d = DirectAVC{Invokers: directory.Group{directory.Users}} }

func (d *DirectAVC) check(at locator) {
	offOrAtLeast(at.key("confirm_every"), d.ConfirmEvery, time.Second)
}

// Profile has a room's defaults for the rest, but starts and confirms by key only. It is nil if d is.
func (d *DirectAVC) Profile() *AVC {
	if d == nil {
		return nil
	}
	a := new(AVC)
	a.setDefaults()
	a.Mode = d.Mode
	a.Invokers = d.Invokers
	a.ConfirmEvery = d.ConfirmEvery
	a.Start = "manual"
	a.ConfirmBySpeech = false
	return a
}
