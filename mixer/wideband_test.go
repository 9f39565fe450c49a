package mixer

import (
	"slices"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
)

func TestAWidebandMixHasTwiceTheSamples(t *testing.T) {
	a, b := audiotest.Noise(-20, 1), audiotest.Noise(-20, 2)
	r := newRoom(a, b, nil)
	r.Wideband = true
	heard := r.run(time.Second)
	if !slices.Equal(heard[0], b.Render(0, 16000)) || !slices.Equal(heard[1], a.Render(0, 16000)) || len(heard[2]) != 16000 {
		t.Error("the members heard something else")
	}
}

// at8kHz plays a second of tones and loud speech, and keeps every other sample of the wide frames.
func at8kHz(wide func(frame int) bool, loud bool) (heard []int16) {
	r := newRoom(nil, nil)
	r.Assure(NewTone(-15, Step{830, 130 * ms}, Step{0, 45 * ms}), r.now.Add(700*ms))
	r.members[0].Cue(NewTone(-15, Step{470, 110 * ms}))
	r.members[0].Cue(NewTone(-15, Step{610, 250 * ms}))
	for frame := range 50 {
		if r.members[1].signal = nil; loud && frame == 0 {
			r.members[1].signal = func(int) float64 { return 32000 }
		}
		r.Wideband = wide(frame)
		pcm := r.run(20 * ms)[0]
		for i := 0; i < len(pcm); i += len(pcm) / frameSamples {
			heard = append(heard, pcm[i])
		}
	}
	return heard
}

func TestTonesCuesAndTheLimiterAreTheSameAtEitherRateAndAcrossChanges(t *testing.T) {
	for _, loud := range []bool{false, true} {
		want := at8kHz(func(int) bool { return false }, loud)
		for name, wide := range map[string]func(int) bool{
			"wide": func(int) bool { return true }, "changing": func(frame int) bool { return frame%3 == 1 },
		} {
			for i, got := range at8kHz(wide, loud) {
				if off := int(got) - int(want[i]); max(off, -off) > 50+int(max(got, -got))/100 { // the limiter sees more peaks at 16 kHz
					t.Fatalf("%s, loud %v: sample %d is %d, want %d", name, loud, i, got, want[i])
				}
			}
		}
	}
}
