package mixer

import (
	"slices"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
)

const ms = time.Millisecond

type member struct {
	Channel
	signal       audiotest.Signal // nil has nothing to say
	at, decoded  int
	heardSoFar   []int16
	ownMixFrames int
}

func (m *member) Read(pcm []int16, _ time.Time) bool {
	if m.signal != nil {
		copy(pcm, m.signal.Render(m.at, len(pcm)))
	}
	m.at += len(pcm)
	m.decoded++
	return m.signal != nil
}

func (m *member) Skip(time.Time) { m.at += frameSamples }

type room struct {
	Mixer
	members []*member
	now     time.Time
}

func newRoom(signals ...audiotest.Signal) *room {
	r := &room{now: time.Unix(1, 0)}
	for _, signal := range signals {
		m := &member{signal: signal}
		m.Channel = Channel{Source: m, Open: true, Assured: true}
		r.members = append(r.members, m)
	}
	return r
}

// run returns what each member heard.
func (r *room) run(d time.Duration) (heard [][]int16) {
	var channels []*Channel
	for _, m := range r.members {
		channels, m.heardSoFar = append(channels, &m.Channel), nil
	}
	for end := r.now.Add(d); r.now.Before(end); r.now = r.now.Add(20 * ms) {
		common := r.Mix(channels, r.now)
		for _, m := range r.members {
			frame := common
			if m.Heard() != nil {
				frame = m.Heard()
				m.ownMixFrames++
			}
			m.heardSoFar = append(m.heardSoFar, frame...)
		}
	}
	for _, m := range r.members {
		heard = append(heard, m.heardSoFar)
	}
	return heard
}

func silent(pcm []int16) bool { return !slices.ContainsFunc(pcm, func(s int16) bool { return s != 0 }) }

func TestEveryoneHearsAllButThemselves(t *testing.T) {
	a, b := audiotest.Noise(-20, 1), audiotest.Noise(-20, 2)
	r := newRoom(a, b, nil)
	heard := r.run(time.Second)
	both := a.Render(0, 8000)
	for i, sample := range b.Render(0, 8000) {
		both[i] += sample
	}
	for i, want := range [][]int16{b.Render(0, 8000), a.Render(0, 8000), both} {
		if !slices.Equal(heard[i], want) {
			t.Errorf("member %d heard something else", i)
		}
	}
	if r.members[2].ownMixFrames > 0 {
		t.Error("a listener did not share the common mix")
	}
}

func TestAShutChannelIsNeverDecoded(t *testing.T) {
	r := newRoom(audiotest.Sine(400, -6), nil)
	r.run(100 * ms)
	r.members[0].Open = false
	if heard := r.run(time.Second); !silent(heard[1]) || r.members[0].decoded != 5 || r.members[0].at != 8800 {
		t.Errorf("silent %v, %d frames decoded, stream at %d", silent(heard[1]), r.members[0].decoded, r.members[0].at)
	}
}

func TestLoudTalkersAreLimitedNotClippedAndTheGainReturns(t *testing.T) {
	r := newRoom(append(slices.Repeat([]audiotest.Signal{audiotest.Sine(400, 0)}, 20), nil)...)
	loud := r.run(time.Second)[20][800:]
	if tone, third := audiotest.Level(loud, 400), audiotest.Level(loud, 1200); tone < -1.5 || slices.Max(loud) > ceiling || third > -45 {
		t.Errorf("tone at %.1f dBFS, third harmonic at %.1f, peak %d", tone, third, slices.Max(loud))
	}
	for _, m := range r.members[:20] {
		m.signal = nil
	}
	r.members[0].signal = audiotest.Sine(400, -20)
	r.run(1700 * ms)
	if level := audiotest.Level(r.run(200 * ms)[20], 400); level < -20.1 || r.members[1].Heard() != nil {
		t.Errorf("a quiet talker is then at %.1f dBFS, want -20 on the common mix", level)
	}
}

var beep = NewTone(-15, Step{800, time.Second}, Step{0, 2 * time.Second})

func TestAssuranceEndsWithItsLeaseInMidBeepWithoutAClick(t *testing.T) {
	r := newRoom(nil, nil)
	r.members[1].Assured = false
	r.Assure(beep, r.now.Add(300*ms))
	heard := r.run(5 * time.Second)
	if level := audiotest.Level(heard[0][:2400], 800); level < -15.2 || level > -14.8 {
		t.Errorf("tone at %.1f dBFS, want -15", level)
	}
	if !silent(heard[0][2400+rampSamples:]) || !silent(heard[1]) {
		t.Error("the tone sounded without a lease, or to a channel that is not assured")
	}
	if last := heard[0][2400+rampSamples-5:]; slices.Max(last) > 800 || slices.Min(last) < -800 {
		t.Errorf("the tone was cut off at %v", last[:5])
	}
}

func TestAssuranceKeepsItsCadenceAndRestartsOnABeep(t *testing.T) {
	r := newRoom(nil)
	r.Assure(beep, r.now.Add(5*time.Second))
	heard := r.run(5100 * ms)[0]
	for second, on := range []bool{true, false, false, true, false} {
		if silent(heard[second*8000:][:8000]) == on {
			t.Errorf("second %d: want tone %v", second, on)
		}
	}
	r.Assure(beep, r.now.Add(time.Second))
	if silent(r.run(20 * ms)[0]) {
		t.Error("a new lease began in the pause")
	}
}

func TestTheWarningStartsWhenItsLeaseEndsAndReachesAllOverSpeech(t *testing.T) {
	r := newRoom(audiotest.Sine(400, -12), nil)
	r.members[1].Assured = false
	r.Warn(NewTone(-15, Step{1200, time.Second}), r.now.Add(200*ms))
	for i, heard := range r.run(time.Second) {
		if before, after := audiotest.Level(heard[:1600], 1200), audiotest.Level(heard[1600:], 1200); before > -80 || after < -15.5 {
			t.Errorf("member %d: %.1f dBFS under the lease, %.1f after it", i, before, after)
		}
	}
}

func TestCuesPlayInTurnOverSpeechToOneMember(t *testing.T) {
	r := newRoom(audiotest.Sine(1000, -12), nil, nil)
	first, second := NewTone(-15, Step{300, 200 * ms}), NewTone(-15, Step{600, 200 * ms})
	r.members[1].Cue(first)
	for range 50 {
		r.members[1].Cue(second)
	}
	heard := r.run(time.Second)
	for _, c := range []struct {
		member, from, to int
		hz               float64
		want             bool
	}{{1, 0, 1600, 300, true}, {1, 0, 1600, 1000, true}, {1, 2240, 3840, 600, true}, {1, 3840, 8000, 600, false}, {2, 0, 1600, 300, false}} {
		if level := audiotest.Level(heard[c.member][c.from:c.to], c.hz); level > -16 != c.want {
			t.Errorf("%+v: level %.1f", c, level)
		}
	}
}

func TestACueThatMostHaveIsPartOfTheCommonMix(t *testing.T) {
	var m Mixer
	cue := NewTone(-15, Step{Hz: 600, Duration: 100 * time.Millisecond})
	told, spared := &Channel{Source: mute{}}, &Channel{Source: mute{}}
	m.Cue(cue)
	told.Cue(cue)
	for frame := range 10 {
		common := m.Mix([]*Channel{told, spared}, time.Time{})
		if sounds := audiotest.Level(common, 600) > -20; told.Heard() != nil || sounds != (frame < 5) || sounds && audiotest.RMS(spared.Heard()) > -90 || sounds && spared.Heard() == nil {
			t.Errorf("frame %d: the common mix sounds: %v", frame, sounds)
		}
	}
	if told.Cueing() || spared.Heard() != nil {
		t.Error("the cue does not end")
	}
}

type mute struct{}

func (mute) Read([]int16, time.Time) bool { return false }
func (mute) Skip(time.Time)               {}
