package call

import (
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/mixer"
)

func (c *Call) cue(m *Member, cue config.Cue) {
	if c.room.Cues && m != nil {
		m.channel.Cue(c.settings.cues[cue])
	}
}

func (c *Call) cueAll(cue config.Cue) { c.cueOthers(nil, cue) }

// cueOthers is also heard in the recording.
func (c *Call) cueOthers(but *Member, cue config.Cue) {
	if !c.room.Cues || c.ringing || len(c.members) == 0 {
		return
	}
	c.recorded.Cue(c.settings.cues[cue])
	for _, m := range c.members {
		if m != but {
			c.cue(m, cue)
		}
	}
}

// cueIfAlone spares the first in a call whose other members are being fetched.
func (c *Call) cueIfAlone() {
	if len(c.members) == 1 && c.places == nil {
		c.cueAll(config.CueAlone)
	}
}

// CueAll tells all members something.
func (c *Call) CueAll(cue config.Cue) { c.cueAll(cue) }

type prompt struct {
	sound   *mixer.Tone
	played  func()
	playing bool
}

// Play plays a member a voice prompt, after the tones before it, and not while it is on hold.
// played must not wait. With no member, the prompt is for the recording.
func (c *Call) Play(m *Member, sound *mixer.Tone, played func()) {
	if m == nil {
		c.recorded.Cue(sound)
	} else {
		m.prompts = append(m.prompts, prompt{sound: sound, played: played})
	}
}

func (m *Member) playPrompts() {
	switch next := &m.prompts[0]; {
	case m.held:
		next.playing = false
	case m.channel.Cueing():
	case next.playing:
		next.played()
		m.prompts = m.prompts[1:]
	default:
		m.channel.Cue(next.sound)
		next.playing = true
	}
}
