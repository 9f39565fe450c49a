package call

import (
	"time"

	"github.com/railbridge/railbridge/internal/event"
)

// Tape is a call's recording. Its methods must not wait.
type Tape interface {
	ID() string
	Frame(pcm []int16, now time.Time)
	Note(event.Event)
	Close()
}

// nobody is the source of the recording's channel, which only listens.
type nobody struct{}

func (nobody) Read([]int16, time.Time) bool { return false }
func (nobody) Skip(time.Time)               {}

// record takes what a supervised member hears who does not speak, with the cues that are for everybody.
func (c *Call) record(now time.Time) {
	if c.tape == nil || len(c.members) == 0 {
		return
	}
	if len(c.recordedPrompts) > 0 && !c.recorded.Cueing() {
		c.recorded.Cue(c.recordedPrompts[0])
		c.recordedPrompts = c.recordedPrompts[1:]
	}
	frame := &c.common
	if pcm := c.recorded.Heard(); pcm != nil {
		frame = &c.recordedFrame
		frame.Set(pcm)
	}
	c.tape.Frame(frame.Narrow(), now)
	for _, m := range c.members {
		if speaks := m.speaks(now); speaks != m.spoke { // too frequent for the event stream
			m.spoke = speaks
			kind := event.MemberQuiet
			if speaks {
				kind = event.MemberSpeaking
			}
			c.tape.Note(event.Event{Time: now, Kind: kind, Member: uint32(m.id), Name: m.identity.Name})
		}
	}
}
