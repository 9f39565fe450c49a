package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/railbridge/railbridge/mixer"
)

// Cue is a short tone that tells one member something.
type Cue string

// The cues, named as in the configuration.
const (
	CueGranted      Cue = "granted"
	CueQueued       Cue = "queued"
	CueDenied       Cue = "denied"
	CueRevoked      Cue = "revoked"
	CueReleased     Cue = "released"
	CuePermitted    Cue = "permitted"
	CueTimeNearlyUp Cue = "time_nearly_up"
	CueDecide       Cue = "decide"
	CueAlone        Cue = "alone"
	CueJoined       Cue = "joined"
	CueLeft         Cue = "left"
	CueHeld         Cue = "held"
	CueResumed      Cue = "resumed"
	CueMessage      Cue = "message"
	CueEnterPIN     Cue = "enter_pin"
	CueAVCStarted   Cue = "avc_started"
	CueAVCStopped   Cue = "avc_stopped"
	CueAVCFailed    Cue = "avc_failed"
	CueUnsupervised Cue = "unsupervised"
	CueNotAssured   Cue = "not_assured"
)

// Tones holds every sound that the bridge makes.
type Tones struct {
	Level     float64      `yaml:"level" min:"-40" max:"-3"`
	Positive  Tone         `yaml:"positive"`
	Negative  Tone         `yaml:"negative"`
	Ringback  Tone         `yaml:"ringback"`
	Attention Tone         `yaml:"attention"`
	Cues      map[Cue]Tone `yaml:"cues"`
}

func (t *Tones) setDefaults() {
	*t = Tones{Level: -15, Positive: mustTone("800/1s 0/2s"), Negative: mustTone("1200/250ms 1600/250ms"), Ringback: mustTone("425/1s 0/4s")}
	t.Attention = mustTone("1800/120ms 2100/120ms 2400/160ms 0/100ms x10")
	t.Cues = map[Cue]Tone{
		CueGranted:      mustTone("600/120ms"),
		CueQueued:       mustTone("450/80ms 0/80ms 450/80ms"),
		CueDenied:       mustTone("300/400ms"),
		CueRevoked:      mustTone("600/100ms 300/300ms"),
		CueReleased:     mustTone("375/60ms"),
		CuePermitted:    mustTone("300/80ms 600/200ms"),
		CueTimeNearlyUp: mustTone("525/60ms 0/60ms 525/60ms 0/60ms 525/60ms"),
		CueDecide:       mustTone("600/80ms 450/80ms 600/80ms 450/80ms"),
		CueAlone:        mustTone("375/160ms 0/100ms 375/160ms"),
		CueJoined:       mustTone("375/80ms 525/80ms"),
		CueLeft:         mustTone("525/80ms 375/80ms"),
		CueHeld:         mustTone("525/160ms 0/60ms 300/60ms"),
		CueResumed:      mustTone("300/60ms 0/60ms 525/160ms"),
		CueMessage:      mustTone("600/60ms 0/40ms 375/60ms 0/40ms 600/60ms"),
		CueEnterPIN:     mustTone("450/100ms 600/100ms 0/60ms 600/100ms"),
		CueAVCStarted:   mustTone("300/100ms 450/100ms 600/100ms"),
		CueAVCStopped:   mustTone("600/100ms 450/100ms 300/100ms"),
		CueAVCFailed:    mustTone("300/100ms 0/60ms 300/100ms 0/60ms 300/100ms"),
		CueUnsupervised: mustTone("450/240ms 0/60ms 600/80ms"),
		CueNotAssured:   mustTone("525/140ms 0/60ms 375/240ms"),
	}
}

// Tone is written as steps of hertz and duration, with 0 Hz for a pause: "800/1s 0/2s". An x3 plays all before it three times.
type Tone []mixer.Step

// UnmarshalText reads a tone.
func (t *Tone) UnmarshalText(text []byte) error {
	const longest = 10 * time.Second
	var tone Tone
	var total time.Duration
	audible := false
	for step := range strings.FieldsSeq(string(text)) {
		if times, err := strconv.ParseUint(strings.TrimPrefix(step, "x"), 10, 8); err == nil && step[0] == 'x' && times > 0 && total <= longest {
			tone, total = slices.Repeat(tone, int(times)), total*time.Duration(times)
			continue
		}
		hzText, durationText, _ := strings.Cut(step, "/")
		hz, hzErr := strconv.Atoi(hzText)
		duration, err := time.ParseDuration(durationText)
		if hzErr != nil || err != nil || hz != 0 && (hz < 200 || hz > 3400) || duration < 20*time.Millisecond || duration > longest {
			return fmt.Errorf("step %q: want HZ/DURATION such as 800/1s, with 200 to 3400 Hz or 0 for a pause, and 20ms or more", step)
		}
		tone, total, audible = append(tone, mixer.Step{Hz: float64(hz), Duration: duration}), total+duration, audible || hz > 0
	}
	if !audible || total > longest {
		return errors.New("a tone needs a step that can be heard, and lasts 10s at most")
	}
	*t = tone
	return nil
}

func mustTone(text string) (tone Tone) {
	if err := tone.UnmarshalText([]byte(text)); err != nil {
		panic(err)
	}
	return tone
}
