package call

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/mixer"
)

// deafAfter is the gap in a steady stream from which its member may have missed what we sent.
const deafAfter = time.Second

type prompt struct {
	sound   *mixer.Tone
	played  func()
	playing bool
	ended   time.Time
}

// Play plays a member a voice prompt, after the tones before it, and again if its link was down or on hold meanwhile.
// played is told once the member has sent something after its end, and must not wait. With no member, the prompt is for the recording.
func (c *Call) Play(m *Member, sound *mixer.Tone, played func()) {
	if m != nil {
		m.prompts = append(m.prompts, prompt{sound: sound, played: played})
	} else if c.tape != nil {
		c.recordedPrompts = append(c.recordedPrompts, sound)
	}
}

func (m *Member) playPrompts(now time.Time) {
	link := m.leg.Link()
	deaf := m.held || !link.LastAudio.IsZero() && !link.Paused && m.client == nil && now.Sub(link.LastSign) > deafAfter
	for i := range m.prompts {
		switch p := &m.prompts[i]; {
		case deaf:
			p.playing, p.ended = false, time.Time{}
			continue
		case !p.ended.IsZero():
			continue
		case m.channel.Cueing():
		case p.playing:
			p.ended = now
		default:
			m.channel.Cue(p.sound)
			p.playing = true
		}
		break
	}
	if first := m.prompts[0]; !first.ended.IsZero() && link.LastSign.After(first.ended) {
		first.played()
		m.prompts = slices.Delete(m.prompts, 0, 1)
	}
}
