package call

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/media"
)

// echoTime is how long after a cue its echo may still come back.
const echoTime = time.Second

// ownPitches are those of our tones that a phone may echo, and that the VAD must not take for a voice.
type ownPitches struct{ always, afterCue []float64 }

func ownPitchesOf(tones *config.Tones, room *config.Room) (p ownPitches) {
	if room.AVC != nil {
		p.always = pitchesOf(nil, tones.Positive, tones.Negative)
	}
	p.afterCue = pitchesOf(slices.Clone(p.always), tones.Attention)
	for _, cue := range tones.Cues {
		p.afterCue = pitchesOf(p.afterCue, cue)
	}
	return p
}

func pitchesOf(pitches []float64, tones ...config.Tone) []float64 {
	for _, tone := range tones {
		for _, step := range tone {
			if step.Hz > 0 && !slices.Contains(pitches, step.Hz) {
				pitches = append(pitches, step.Hz)
			}
		}
	}
	return pitches
}

func voiceOptions(room *config.Room) media.Voice {
	return media.Voice{Spectral: room.DetectsVoiceBySpectrum(), Levelled: room.LevelTalkers}
}

// expectEchoes comes before a member's packets are read.
func (c *Call) expectEchoes(m *Member, now time.Time) {
	if m.channel.Cueing() {
		m.lastCue = now
	}
	if now.Sub(m.lastCue) < echoTime {
		m.leg.IgnoreTones(c.pitches.afterCue)
	} else {
		m.leg.IgnoreTones(c.pitches.always)
	}
}
