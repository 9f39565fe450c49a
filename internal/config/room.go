package config

import (
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// Room is the profile of the calls on a number, or on each number of a pattern.
type Room struct {
	Number      directory.Pattern `yaml:"number" form:"number" required:"true"`
	Name        string            `yaml:"name"`
	Guests      bool              `yaml:"guests"`
	Cues        bool              `yaml:"cues"`
	PIN         string            `yaml:"pin" form:"secret"`
	RequireSRTP bool              `yaml:"require_srtp"`
	Record      bool              `yaml:"record"`
	Priority    int               `yaml:"priority" min:"0" max:"4"`
	MayCall     directory.Group   `yaml:"may_call"`
	MayAdd      directory.Group   `yaml:"may_add"`
	MayEnd      directory.Group   `yaml:"may_end"`
	Floor       *Floor            `yaml:"floor"` // nil: everyone is heard
	AVC         *AVC              `yaml:"avc"`

	Controllers *Controllers `yaml:"controllers"`
	Emergency   *Emergency   `yaml:"emergency"`
}

func (r *Room) setDefaults() {
	*r = Room{Cues: true, Priority: 4, MayCall: directory.Group{directory.Anyone}, MayAdd: directory.Group{directory.Users}}
}

func (r *Room) check(at locator) {
	if at.key("pin").inFile() && (len(r.PIN) < 4 || len(r.PIN) > 16 || !directory.AllDigits(r.PIN)) {
		at.key("pin").fail("want 4 to 16 digits")
	}
	priority, mayEnd := 3, directory.Group{directory.Users}
	switch {
	case r.Controllers == nil && r.Emergency == nil:
		return
	case r.Controllers != nil && r.Emergency != nil:
		at.fail("takes controllers or emergency, not both")
	case r.Guests:
		at.key("guests").fail("a guest has no place, so it cannot call the controllers or raise an alert")
	case r.Emergency != nil && !r.Number.IsLiteral():
		at.key("number").fail("an emergency needs one number, not a pattern")
	case r.Emergency != nil:
		priority, mayEnd = 0, controllers
	}
	if !at.key("priority").inFile() {
		r.Priority = priority
	}
	if !at.key("may_end").inFile() {
		r.MayEnd = mayEnd
	}
}

// The kinds of call.
const (
	KindConference  = "conference"
	KindDirect      = "direct"
	KindControllers = "driver_to_controller"
	KindEmergency   = "emergency"
)

// Kind names the room's application. A call between two parties has no room.
func (r *Room) Kind() string {
	switch {
	case r == nil:
		return KindDirect
	case r.Controllers != nil:
		return KindControllers
	case r.Emergency != nil:
		return KindEmergency
	}
	return KindConference
}

// Floor holds a room's talker control.
type Floor struct {
	Talkers     TalkerLimit `yaml:"talkers" required:"true"`
	AtLimit     string      `yaml:"at_limit" oneof:"queue deny preempt"`
	Moderated   bool        `yaml:"moderated"`
	QueueLimit  int         `yaml:"queue_limit" min:"1" max:"253"`
	FromMembers int         `yaml:"from_members" min:"0" max:"100000"`

	ByVoice   bool          `yaml:"by_voice"`
	VoiceHold time.Duration `yaml:"voice_hold" min:"300ms" max:"1m"`

	MayTalk        directory.Group `yaml:"may_talk"`
	ListenOnly     directory.Group `yaml:"listen_only"`
	Monitors       directory.Group `yaml:"monitors"`
	Priorities     []Priority      `yaml:"priorities"`
	InitialTalkers directory.Group `yaml:"initial_talkers"`
	InitialTime    time.Duration   `yaml:"initial_time" min:"0s" max:"5m"`

	TalkTime     time.Duration `yaml:"talk_time" min:"0s" max:"18h"`
	TalkWarning  time.Duration `yaml:"talk_warning" min:"0s" max:"18h"`
	MediaTimeout time.Duration `yaml:"media_timeout" min:"500ms" max:"1m"`
}

func (f *Floor) setDefaults() {
	*f = Floor{
		AtLimit: "queue", QueueLimit: 32, VoiceHold: time.Second, MayTalk: directory.Group{directory.Anyone},
		InitialTime: 5 * time.Second, TalkWarning: 5 * time.Second, MediaTimeout: 4 * time.Second,
	}
}

func (f *Floor) check(at locator) {
	if f.TalkTime > 0 && f.TalkWarning >= f.TalkTime {
		at.key("talk_warning").fail("%v must be shorter than talk_time, %v", f.TalkWarning, f.TalkTime)
	}
	if f.Moderated && len(f.Monitors) == 0 {
		at.key("moderated").fail("needs monitors")
	}
}

// Priority overrides the floor priority of some callers in one room.
type Priority struct {
	Who      directory.Group `yaml:"who" required:"true"`
	Priority uint8           `yaml:"priority" required:"true" min:"1" max:"255"`
}

// AVC holds a room's Assured Voice Communication.
type AVC struct {
	Mode       string          `yaml:"mode" required:"true" oneof:"positive negative"`
	Start      string          `yaml:"start" oneof:"automatic manual"`
	Invokers   directory.Group `yaml:"invokers"`
	Joiners    string          `yaml:"joiners" oneof:"ask supervise"`
	AfterBreak string          `yaml:"after_break" oneof:"resume stop"`
	Recovery   time.Duration   `yaml:"recovery" min:"0s" max:"5m"`
	SpeechHold time.Duration   `yaml:"speech_hold" min:"250ms" max:"1m"`

	ConfirmEvery    time.Duration `yaml:"confirm_every" min:"0s" max:"1h"`
	ConfirmBySpeech bool          `yaml:"confirm_by_speech"`

	RequireDownlink  bool          `yaml:"require_downlink"`
	LongestDetection time.Duration `yaml:"longest_detection" min:"0s" max:"5m"`

	AudioTimeout    time.Duration `yaml:"audio_timeout" min:"60ms" max:"10s"`
	LossPercent     float64       `yaml:"loss_percent" min:"1" max:"90"`
	Reports         int           `yaml:"reports" min:"2" max:"10"`
	MissedIntervals float64       `yaml:"missed_intervals" min:"1.5" max:"20"`
	ShortestSilence time.Duration `yaml:"shortest_silence" min:"200ms" max:"1m"`
}

func (a *AVC) setDefaults() {
	*a = AVC{
		Start: "automatic", Invokers: directory.Group{directory.Anyone}, Joiners: "ask", AfterBreak: "resume",
		Recovery: 2 * time.Second, SpeechHold: 700 * time.Millisecond, ConfirmBySpeech: true,
		AudioTimeout: 400 * time.Millisecond, LossPercent: 20, Reports: 2, MissedIntervals: 3, ShortestSilence: 2 * time.Second,
	}
}

func (a *AVC) check(at locator) {
	if a.LongestDetection > 0 && a.LongestDetection < a.AudioTimeout {
		at.key("longest_detection").fail("no link could meet it: audio_timeout is %v", a.AudioTimeout)
	}
	if a.ConfirmEvery > 0 && a.ConfirmEvery < time.Second {
		at.key("confirm_every").fail("must be 0s or at least 1s")
	}
}
