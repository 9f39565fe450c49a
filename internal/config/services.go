package config

import (
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/wav"
)

// The limits on what is sent during an alert.
const (
	LongestText   = 1000 // bytes
	LongestPrompt = time.Minute
	maxPromptSize = 64 << 20
)

var controllers = directory.Group{directory.Role("controller")}

// Controllers makes a room's number call those who are responsible for the caller's train.
type Controllers struct {
	Role           string          `yaml:"role" oneof:"primary secondary power"`
	DirectFrom     directory.Group `yaml:"direct_from"`
	DriverMayHold  bool            `yaml:"driver_may_hold"`
	DriverMayLeave bool            `yaml:"driver_may_leave"`
	WaitTime       time.Duration   `yaml:"wait_time" min:"1s" max:"10m"`
	RejoinTime     time.Duration   `yaml:"rejoin_time" min:"0s" max:"10m"`
}

func (c *Controllers) setDefaults() {
	*c = Controllers{Role: "primary", WaitTime: 2 * time.Minute, RejoinTime: 30 * time.Second}
}

// Emergency makes a room's number raise an alert for the caller's area.
type Emergency struct {
	Voice       string          `yaml:"voice" oneof:"automatic manual"`
	MayHold     directory.Group `yaml:"may_hold"`
	MayLeave    directory.Group `yaml:"may_leave"`
	MayJoin     directory.Group `yaml:"may_join"`
	OutsideArea string          `yaml:"outside_area" oneof:"stay leave"`
	RetryEvery  time.Duration   `yaml:"retry_every" min:"500ms" max:"1m"`

	Receipts       bool         `yaml:"receipts"`
	AttachmentSize int          `yaml:"attachment_mib" min:"1" max:"1024"`
	Messages       []Predefined `yaml:"messages"`
}

func (e *Emergency) setDefaults() {
	*e = Emergency{
		Voice: "automatic", MayHold: controllers, MayLeave: controllers, MayJoin: directory.Group{directory.Users},
		OutsideArea: "stay", RetryEvery: 2 * time.Second, Receipts: true, AttachmentSize: 10,
	}
}

// Predefined is a message that is sent by its name, and perhaps spoken into the call.
type Predefined struct {
	Name   string `yaml:"name" required:"true"`
	Text   string `yaml:"text" required:"true"`
	Prompt string `yaml:"prompt"`

	sound *wav.Sound
}

func (p *Predefined) check(at locator) {
	switch {
	case !isName(p.Name):
		at.key("name").fail(nameRule)
	case strings.TrimSpace(p.Text) == "" || len(p.Text) > LongestText:
		at.key("text").fail("want 1 to %d bytes", LongestText)
	case p.Prompt != "":
		data, err := at.readFile(p.Prompt, maxPromptSize)
		if p.sound = new(wav.Sound); err == nil {
			*p.sound, err = wav.Read(data, LongestPrompt)
		}
		at.key("prompt").failOn(err)
	}
}

// Sound returns the prompt, or nil.
func (p *Predefined) Sound() *wav.Sound { return p.sound }

// Recording holds the rules for what calls leave behind.
type Recording struct {
	Keep          time.Duration `yaml:"keep" min:"1m" max:"36500d"`
	KeepAccessLog time.Duration `yaml:"keep_access_log" min:"1m" max:"36500d"`
}

func (r *Recording) setDefaults() { r.Keep, r.KeepAccessLog = 90*day, 365*day }
