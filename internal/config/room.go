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

	VoiceDetection string `yaml:"voice_detection" oneof:"spectrum level"`
	LevelTalkers   bool   `yaml:"level_talkers"`

	saysVoiceDetection bool
}

func (r *Room) setDefaults() {
	*r = Room{Cues: true, VoiceDetection: "spectrum", Priority: 4, MayCall: directory.Group{directory.Anyone}, MayAdd: directory.Group{directory.Users}}
}

func (r *Room) check(at locator) {
	r.saysVoiceDetection = at.key("voice_detection").inFile()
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

// listensForSpeech reports whether a rule of the room depends on who speaks.
func (r *Room) listensForSpeech() bool {
	return r.AVC != nil || r.Floor != nil && r.Floor.ByVoice || r.LevelTalkers
}

// DetectsVoiceBySpectrum is false where the cheaper test of the level will do.
func (r *Room) DetectsVoiceBySpectrum() bool {
	return r.VoiceDetection != "level" && r.listensForSpeech()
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
