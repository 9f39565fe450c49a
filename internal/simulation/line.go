package simulation

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// line is one call of a simulated user. It sends speech or silence, and takes in what comes so as to report on it.
type line struct {
	dialog          *sip.Dialog
	local           sip.Local
	answered, ended chan struct{}

	mu     sync.Mutex
	leg    *media.Leg
	speech []int16
}

func (c *caller) newLine() *line {
	leg, err := c.ports.OpenLeg(c.bridge.Addr(), false)
	if err != nil {
		c.log.Warn("simulation.no_port", "cause", err.Error())
		return nil
	}
	l := &line{leg: leg, answered: make(chan struct{}), ended: make(chan struct{})}
	l.local = sip.Local{Port: leg.LocalAddr().Port(), Codecs: []sip.Codec{sip.Codec(media.Codecs()[0])}, Username: c.name, Password: passwordOf(c.name)}
	c.current.Store(l)
	go l.run()
	return l
}

func (l *line) run() {
	var scratch media.Scratch
	var frame media.Frame
	var pcm [media.FrameSamples]int16
	tick := time.NewTicker(media.FrameTime)
	defer tick.Stop()
	for !l.isOver() {
		<-tick.C
		now := time.Now()
		l.mu.Lock()
		l.leg.Receive(&scratch, now)
		l.leg.Skip(now)
		clear(pcm[:])
		l.speech = l.speech[copy(pcm[:], l.speech):]
		frame.Set(pcm[:])
		l.leg.Send(&frame, now)
		l.mu.Unlock()
	}
	_ = l.leg.Close(time.Now()) // a socket that fails to close is gone all the same
}

func (l *line) isOver() bool {
	select {
	case <-l.ended:
		return true
	default:
		return false
	}
}

func (l *line) say(name string) {
	pcm := phrase(name)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.speech = pcm
}

func (l *line) Negotiated(agreed sip.Media) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.leg.Connect(media.Peer{
		RTP: agreed.RTP, RTCP: agreed.RTCP, Signalling: agreed.Signalling, Formats: agreed.Formats, PayloadType: agreed.PayloadType, Listens: agreed.Listens,
	}, time.Now())
}

func (l *line) Answered(sip.Party) { close(l.answered) }
func (l *line) Ended(sip.Cause)    { close(l.ended) }
func (l *line) Pressed(byte)       {}
func (l *line) Moved(sip.Party)    {}
func (l *line) MayHold() error     { return nil }

func jitter(most time.Duration) time.Duration { return rand.N(most) }
