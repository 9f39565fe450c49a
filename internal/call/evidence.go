package call

import (
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/supervision"
)

// EvidenceOf returns what a leg's packets show.
func EvidenceOf(link media.Link) supervision.Evidence {
	return supervision.Evidence{
		LastAudio: link.LastAudio, LastRTP: link.LastRTP, LastSign: link.LastSign, Expected: link.Expected, Lost: link.Lost,
		Paused: link.Paused, LastComfortNoise: link.LastComfortNoise, OwesComfortNoise: link.OwesComfortNoise,
		Delay: link.Delay, Due: link.Due, Missed: link.Missed,
		LastChange: link.LastChange, Unseen: link.Unseen, Bye: link.Bye, Looping: link.Looping,
		Sent: link.Sent, Unsent: link.Unsent, Reports: link.Reports, LastReport: link.LastReport, EmptyReport: link.EmptyReport,
		ReportedHighest: link.ReportedHighest, ReportedSent: link.ReportedSent, ReportedLag: link.ReportedLag,
		UsesRTCP: link.UsesRTCP, ReportedLoss: link.ReportedLoss, ReportedDiscards: link.ReportedDiscards,
	}
}

func (c *Call) evidenceOf(m *Member) supervision.Evidence {
	link := m.leg.Link()
	e := EvidenceOf(link)
	e.Held = !m.owesMedia()
	e.Gateway = m.identity.Trunk != ""
	e.GatewayVouches = m.GatewayVouches
	e.LastVoice = m.leg.LastVoice()
	e.InMix = m.channel.Open
	e.OwesComfortNoise = e.OwesComfortNoise || c.room.AVC.DeclinesComfortNoise()
	if m.client != nil && !m.client.talksSinceGrant(link) { // push-to-talk owes no RTP of any kind
		e.Paused = true
		e.LastComfortNoise = time.Time{}
	}
	if newest := m.pings.newest.Load(); newest != nil {
		e.PingSent = newest.sent
		e.PingAnswered = newest.answered
	}
	return e
}

// pingAnswers carries the newest answered ping from a member's signalling to its call's worker.
type pingAnswers struct {
	newest atomic.Pointer[pingAnswer]
}

type pingAnswer struct{ sent, answered time.Time }

// PingAnswered tells of the answer to a ping that was sent then. Unlike the call's
// methods, it is for the member's line, which calls it from one goroutine at a time.
func (m *Member) PingAnswered(sent time.Time) {
	if newest := m.pings.newest.Load(); newest == nil || sent.After(newest.sent) {
		m.pings.newest.Store(&pingAnswer{sent, time.Now()})
	}
}
