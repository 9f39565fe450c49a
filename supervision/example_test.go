package supervision_test

import (
	"fmt"
	"time"

	"github.com/railbridge/railbridge/supervision"
)

// The positive tone has a lease only while both members' packets keep coming. The second's stop after a second.
func Example() {
	const frame = 20 * time.Millisecond
	s := supervision.New(supervision.Rules{
		Automatic:  true,
		Thresholds: supervision.Thresholds{AudioTimeout: 400 * time.Millisecond, Loss: 0.2, Reports: 2, MissedIntervals: 3, ShortestSilence: 2 * time.Second},
	})
	began, sounding := time.Now(), false
	s.Join(1, began)
	s.Join(2, began)
	for elapsed := frame; elapsed < 2*time.Second; elapsed += frame {
		now := began.Add(elapsed)
		for who, sent := range []time.Duration{elapsed, min(elapsed, time.Second)} {
			last := began.Add(sent)
			s.Observe(supervision.MemberID(1+who), supervision.Evidence{LastAudio: last, LastRTP: last, LastSign: last, Expected: int64(sent / frame)}, now)
		}
		if lease, _ := s.Step(now); lease.ToneUntil.After(now) != sounding {
			sounding = !sounding
			fmt.Println(elapsed, "tone:", sounding)
		}
	}
	fmt.Println(s.Health(2).Uplink.Cause)
	// Output:
	// 220ms tone: true
	// 1.4s tone: false
	// audio_stopped
}
