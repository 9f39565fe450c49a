package call

import (
	"sync/atomic"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/supervision"
)

// Settings are what all calls share. But for the counters, they never change.
type Settings struct {
	// The RTP packets that all members should have sent us so far, and those of them that never came.
	Expected, Lost atomic.Int64

	config *config.Config
	events *event.Stream

	positive, negative, ringback, attention *mixer.Tone
	cues                                    map[config.Cue]*mixer.Tone
}

// NewSettings renders the tones.
func NewSettings(c *config.Config, events *event.Stream) *Settings {
	render := func(tone config.Tone) *mixer.Tone { return mixer.NewTone(c.Tones.Level, tone...) }
	s := &Settings{
		config: c, events: events,
		positive: render(c.Tones.Positive), negative: render(c.Tones.Negative), ringback: render(c.Tones.Ringback),
		attention: render(c.Tones.Attention), cues: make(map[config.Cue]*mixer.Tone),
	}
	for cue, tone := range c.Tones.Cues {
		s.cues[cue] = render(tone)
	}
	return s
}

// RightsIn returns what a caller may do on the floor of a room that has one.
func RightsIn(f *config.Floor, who directory.Identity) floor.Rights {
	rights := floor.Rights{
		MayTalk: f.MayTalk.Has(who) && !f.ListenOnly.Has(who), Priority: who.Priority,
		Initial: f.InitialTalkers.Has(who), Monitor: f.Monitors.Has(who),
	}
	for _, override := range f.Priorities {
		if override.Who.Has(who) {
			rights.Priority = override.Priority
			break
		}
	}
	return rights
}

func floorRules(f *config.Floor) floor.Rules {
	rules := floor.Rules{
		Limit: int(f.Talkers), QueueLimit: f.QueueLimit, Moderated: f.Moderated,
		AtLimit:  map[string]floor.Policy{"queue": floor.Queue, "deny": floor.Deny, "preempt": floor.Preempt}[f.AtLimit],
		TalkTime: f.TalkTime, TalkWarning: f.TalkWarning, InitialTime: f.InitialTime, MediaTimeout: f.MediaTimeout,
	}
	if f.ByVoice {
		rules.VoiceHold = f.VoiceHold
	}
	return rules
}

func avcRules(a *config.AVC) supervision.Rules {
	return supervision.Rules{
		Mode:      map[string]supervision.Mode{"positive": supervision.Positive, "negative": supervision.Negative}[a.Mode],
		Automatic: a.Start == "automatic", TakeInJoiners: a.Joiners == "supervise", StopOnBreak: a.AfterBreak == "stop",
		Recovery: a.Recovery, SpeechHold: a.SpeechHold, Confirmation: a.ConfirmEvery, ConfirmBySpeech: a.ConfirmBySpeech,
		RequireDownlink: a.RequireDownlink, LongestDetection: a.LongestDetection,
		Thresholds: supervision.Thresholds{
			AudioTimeout: a.AudioTimeout, Loss: a.LossPercent / 100, Reports: a.Reports,
			MissedIntervals: a.MissedIntervals, ShortestSilence: a.ShortestSilence,
		},
	}
}
