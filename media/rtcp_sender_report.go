package media

import (
	"slices"
	"time"

	"github.com/pion/rtcp"
)

// leastUnseen is how many packets a sender report must count beyond ours. Fewer may still be on their way.
const leastUnseen = 8

// peerCount compares the packets that the peer says it has sent with those that we know of.
type peerCount struct {
	known    bool
	ssrc     uint32
	sent     uint32 // in its last sender report
	expected int64  // by our count, at that time

	unseen  int64 // since the last packet that came
	backlog int64 // in a queue on the way, or lost at the end of the stream
}

// readSenderInfo returns how much audio is held up on its way to us, if the report tells.
func (l *Leg) readSenderInfo(report *rtcp.SenderReport, arrived time.Time) (backlog time.Duration, known bool) {
	l.reports.peerStamp = uint32(report.NTPTime >> 16)
	l.reports.peerStampArrived = arrived

	c := &l.reports.peerCount
	expected, _ := l.stream.Totals()
	packetTime := max(time.Duration(l.timeline.samples)*sampleTime, FrameTime/2)
	sent := int64(int32(report.PacketCount - c.sent))
	if !c.known || report.SSRC != c.ssrc || sent < 0 {
		// The peer may have been counting for longer than we have, so the timestamps bound the first backlog.
		ahead := max(int64(report.PacketCount)-expected, 0)
		*c = peerCount{known: true, ssrc: report.SSRC, backlog: min(ahead, int64(l.in.clock.Delay()/packetTime))}
		sent = 0
	} else {
		surplus := sent - (expected - c.expected)
		c.backlog = max(c.backlog+surplus, 0)
		c.unseen = max(c.unseen+surplus, 0)
	}
	c.sent = report.PacketCount
	c.expected = expected

	if l.link.LastRTP.After(arrived) {
		c.unseen = 0
	}
	if c.unseen >= leastUnseen && l.link.Unseen.IsZero() {
		l.link.Unseen = arrived
	}
	return time.Duration(c.backlog) * packetTime, sent > 0
}

// readBye obeys an RTCP BYE for the source that we play. Around a re-INVITE it only ends the stream before.
func (l *Leg) readBye(part []byte, arrived time.Time) {
	var bye rtcp.Goodbye
	if bye.Unmarshal(part) != nil || !slices.Contains(bye.Sources, l.stream.SSRC()) {
		return
	}
	if arrived.Sub(l.in.connected) > byeLinger/2 {
		l.link.Bye = arrived
	}
}
