package call

import (
	"maps"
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
	avcKeys                                 config.Keys // the only ones that a call between two users obeys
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
	s.avcKeys = maps.Clone(c.Keys)
	maps.DeleteFunc(s.avcKeys, func(action config.Action, _ []string) bool { return !isForAVC(action) })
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

// AVCRules returns the supervisor's rules for a room.
func AVCRules(room *config.Room) supervision.Rules {
	a := room.AVC
	rules := supervision.Rules{
		Mode:      supervision.Positive,
		Automatic: a.Start == "automatic", SameMembers: a.RestartWith == "same_members", TakeInJoiners: a.Joiners == "supervise",
		Recovery: a.Recovery, StopOnBreak: a.AfterBreak == "stop",
		SpeechHold: a.SpeechHold, BreakOnWithheldVoice: a.WithheldVoice == "break",
		Confirmation: a.ConfirmEvery, ConfirmBySpeech: a.ConfirmBySpeech, IgnoreEchoes: room.DetectsVoiceBySpectrum(),
		GatewayConfirmation: a.GatewayConfirmEvery,
		RequireDownlink:     a.RequireDownlink, LongestDetection: a.LongestDetection,
		BreakWarning: a.BreakWarning, WarnOnJoin: a.WarnOnJoin, Reminder: a.RemindEvery,
		Thresholds: supervision.Thresholds{
			AudioTimeout: a.AudioTimeout, Loss: a.LossPercent / 100, Reports: a.Reports,
			MissedIntervals: a.MissedIntervals, ShortestSilence: a.ShortestSilence,
			PingInterval: a.PingEvery, PingTimeout: a.PingTimeout, MissedReports: a.MissedReports, FirstReport: a.FirstReportWait,
			QuietTimeout: a.QuietTimeout, LongestDelay: a.LongestDelay, CheckStreams: a.CheckStreams, ConstantAudio: a.ConstantAudio,
		},
	}
	if a.Mode == "negative" {
		rules.Mode = supervision.Negative
	}
	return rules
}
