package config

import (
	"iter"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// Room is the profile of the calls on a number, or on each number of a pattern.
type Room struct {
	Number      directory.Pattern `yaml:"number" required:"true"`
	Name        string            `yaml:"name"`
	Guests      bool              `yaml:"guests"`
	Cues        bool              `yaml:"cues"`
	PIN         string            `yaml:"pin"`
	RequireSRTP bool              `yaml:"require_srtp"`
	MayAdd      directory.Group   `yaml:"may_add"`
	MayEnd      directory.Group   `yaml:"may_end"`
	Floor       *Floor            `yaml:"floor"` // nil: everyone is heard
	AVC         *AVC              `yaml:"avc"`
}

func (r *Room) setDefaults() { r.Cues, r.MayAdd = true, directory.Group{directory.Users} }

func (r *Room) check(at locator) {
	if at.key("pin").inFile() && (len(r.PIN) < 4 || len(r.PIN) > 16 || !isDigits(r.PIN)) {
		at.key("pin").fail("want 4 to 16 digits")
	}
}

// groups yields every group that the room names, with its place in the file.
func (r *Room) groups(at locator) iter.Seq2[locator, directory.Group] {
	return func(yield func(locator, directory.Group) bool) {
		more := yield(at.key("may_end"), r.MayEnd) && yield(at.key("may_add"), r.MayAdd)
		if r.AVC != nil {
			more = more && yield(at.key("avc").key("invokers"), r.AVC.Invokers)
		}
		if f, at := r.Floor, at.key("floor"); f != nil {
			more = more && yield(at.key("may_talk"), f.MayTalk) && yield(at.key("listen_only"), f.ListenOnly) &&
				yield(at.key("monitors"), f.Monitors) && yield(at.key("initial_talkers"), f.InitialTalkers)
			for i, p := range f.Priorities {
				more = more && yield(at.key("priorities").index(i).key("who"), p.Who)
			}
		}
	}
}

// Floor holds a room's talker control.
type Floor struct {
	Talkers    TalkerLimit `yaml:"talkers" required:"true"`
	AtLimit    string      `yaml:"at_limit" oneof:"queue deny preempt"`
	Moderated  bool        `yaml:"moderated"`
	QueueLimit int         `yaml:"queue_limit" min:"1" max:"253"`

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
