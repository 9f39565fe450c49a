package call

import (
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/supervision"
)

// Common is what all calls of a bridge share for good.
type Common struct {
	Events *event.Stream

	// The RTP packets that all members should have sent us so far, and those of them that never came.
	Expected, Lost atomic.Int64

	// Lease is until when no other node can take our calls over. It is nil outside a cluster.
	Lease atomic.Pointer[time.Time]
}

// Settings are those of one configuration. They never change.
type Settings struct {
	*Common
	config *config.Config

	positive, negative, ringback, attention *mixer.Tone
	cues                                    map[config.Cue]*mixer.Tone
}

// NewSettings renders the tones.
func NewSettings(c *config.Config, common *Common) *Settings {
	render := func(tone config.Tone) *mixer.Tone { return mixer.NewTone(c.Tones.Level, tone...) }
	s := &Settings{
		Common: common, config: c,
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
