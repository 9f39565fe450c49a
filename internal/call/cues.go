package call

import "github.com/railbridge/railbridge/internal/config"

func (c *Call) cue(m *Member, cue config.Cue) {
	if c.room.Cues && m != nil {
		m.channel.Cue(c.settings.cues[cue])
	}
}

// CueAll tells all members something.
func (c *Call) CueAll(cue config.Cue) { c.cueOthers(nil, cue) }

// cueOthers is also heard in the recording.
func (c *Call) cueOthers(but *Member, cue config.Cue) {
	if !c.room.Cues || c.ringing || len(c.members) == 0 {
		return
	}
	c.mixer.Cue(c.settings.cues[cue])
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
		c.CueAll(config.CueAlone)
	}
}

// cueOfAVC is also played in a call between two users, which has no other cues.
func (c *Call) cueOfAVC(m *Member, cue config.Cue) {
	if c.spec.Direct && m != nil {
		m.channel.Cue(c.settings.cues[cue])
	} else {
		c.cue(m, cue)
	}
}

func (c *Call) cueAllOfAVC(cue config.Cue) {
	if !c.spec.Direct {
		c.CueAll(cue)
		return
	}
	for _, m := range c.members {
		c.cueOfAVC(m, cue)
	}
}
