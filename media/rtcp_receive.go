package media

import (
	"encoding/binary"
	"iter"
	"time"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/media/internal/udp"
)

const (
	rtcpHeaderSize = 4
	rtcpPaddingBit = 0x20

	// metricsLife is how long an extended report counts: three of RFC 3550's intervals.
	metricsLife = 15 * time.Second
)

// isRTCP sorts RTCP from RTP on a shared port, as RFC 5761 §4 does.
func isRTCP(data []byte) bool {
	return len(data) >= 2*rtcpHeaderSize && data[0]>>6 == 2 && 192 <= data[1] && data[1] <= 223
}

// rtcpParts walks a compound packet and strips each part's padding, so that
// one odd part does not cost the others.
func rtcpParts(data []byte) iter.Seq2[rtcp.PacketType, []byte] {
	return func(yield func(rtcp.PacketType, []byte) bool) {
		for len(data) >= rtcpHeaderSize && data[0]>>6 == 2 {
			size := (int(binary.BigEndian.Uint16(data[2:])) + 1) * 4
			if size > len(data) {
				return
			}
			part := data[:size]
			data = data[size:]
			if padding := int(part[size-1]); part[0]&rtcpPaddingBit != 0 && padding <= size-rtcpHeaderSize {
				part = part[:size-padding]
			}
			if !yield(rtcp.PacketType(part[1]), part) {
				return
			}
		}
	}
}

func (l *Leg) receiveRTCP(on *port, datagram *udp.Datagram, scratch *Scratch) {
	if on == l.rtcp && (datagram.From == l.peer.RTCP || datagram.From.Addr() == l.Source().Addr()) {
		l.link.UsesRTCP = true // phones open their NAT with a packet of some kind, seconds before their first report
	}
	if !isRTCP(datagram.Data) {
		l.discard(on, datagram)
		return
	}
	if !l.admitRTCP(on, datagram) {
		l.link.Discarded++
		return
	}
	l.sawSign(datagram.Arrived)

	var backlog time.Duration
	var reported, knowsBacklog, leaves bool
	blocks := scratch.blocks[:0]
	for kind, part := range rtcpParts(datagram.Data) {
		room := blocks[len(blocks):] // so that Unmarshal need not allocate
		sender, receiver := rtcp.SenderReport{Reports: room}, rtcp.ReceiverReport{Reports: room}
		switch {
		case kind == rtcp.TypeSenderReport && sender.Unmarshal(part) == nil:
			backlog, knowsBacklog = l.readSenderInfo(&sender, datagram.Arrived)
			reported, blocks = true, append(blocks, sender.Reports...)
		case kind == rtcp.TypeReceiverReport && receiver.Unmarshal(part) == nil:
			reported, blocks = true, append(blocks, receiver.Reports...)
		case kind == rtcp.TypeExtendedReport:
			l.readMetrics(part, datagram.Arrived)
		case kind == rtcp.TypeGoodbye:
			l.readBye(part, datagram.Arrived)
			leaves = true
		}
	}
	if !reported {
		return
	}
	// The last report of an RTP session and the first of the next are empty whatever has arrived.
	reporter := binary.BigEndian.Uint32(datagram.Data[rtcpHeaderSize:])
	newSession := l.link.Reports > 0 && reporter != l.reports.peerSSRC
	l.reports.peerSSRC = reporter
	if len(blocks) == 0 && (leaves || newSession) {
		return
	}
	l.readReport(blocks, datagram.Arrived)
	if knowsBacklog && !l.link.EmptyReport {
		// A phone that stalls with its clock looks delayed for good. Its report shows what the delay can be at most.
		l.in.clock.Limit(l.link.ReportedLag + backlog)
	}
}

// admitRTCP also lets in a peer behind NAT. Its first report comes seconds
// after signalling, from a port that nobody announced, but from the host and
// under the SSRC of its audio.
func (l *Leg) admitRTCP(on *port, datagram *udp.Datagram) bool {
	if on == l.rtp {
		return on.latch.Admit(datagram.From, datagram.Arrived)
	}
	sender := binary.BigEndian.Uint32(datagram.Data[rtcpHeaderSize:])
	vouched := datagram.From.Addr() == l.rtp.latch.Source().Addr() && sender == l.stream.SSRC()
	return on.admit(datagram, l.peer.RTCP, vouched || l.rtp.latch.Expects(datagram.From))
}

// readMetrics takes the peer's own view of our stream from an extended report (RFC 3611 §4.7).
func (l *Leg) readMetrics(part []byte, arrived time.Time) {
	var report rtcp.ExtendedReport
	if report.Unmarshal(part) != nil {
		return
	}
	for _, block := range report.Reports {
		metrics, ok := block.(*rtcp.VoIPMetricsReportBlock)
		if !ok || metrics.SSRC != l.out.header.SSRC {
			continue
		}
		l.link.ReportedDiscards = float64(metrics.DiscardRate) / 256
		l.reports.metricsArrived = arrived
		if 10 <= metrics.MOSCQ && metrics.MOSCQ <= 50 {
			l.link.ReportedMOS = float64(metrics.MOSCQ) / 10
		}
		if metrics.RoundTripDelay > 0 {
			l.link.RoundTrip = time.Duration(metrics.RoundTripDelay) * time.Millisecond
		}
	}
}

func (l *Leg) readReport(blocks []rtcp.ReceptionReport, arrived time.Time) {
	l.link.Reports++
	l.link.UsesRTCP = true
	l.link.LastReport, l.link.ReportedLoss = arrived, 0
	l.link.EmptyReport = true
	if arrived.Sub(l.reports.metricsArrived) > metricsLife {
		l.link.ReportedDiscards = 0
	}
	for _, block := range blocks {
		// The peer counts wraps in its own way, so place the number by our count.
		behind := uint32(l.out.header.SequenceNumber - 1 - uint16(block.LastSequenceNumber))
		if block.SSRC != l.out.header.SSRC || behind >= min(l.out.packets, 1<<15) {
			continue // about another stream, or a packet that we never sent
		}
		l.link.EmptyReport = false
		l.link.ReportedLag = 0
		if behind > 0 && l.peer.Listens {
			l.link.ReportedLag = max(arrived.Sub(l.out.sentAt(behind-1)), 0)
		}
		// A number that stands still must not look new when ours comes round to it again.
		if block.LastSequenceNumber != l.reports.peerHighest || l.link.ReportedHighest == 0 {
			l.reports.peerHighest, l.link.ReportedHighest = block.LastSequenceNumber, int64(l.out.packets-behind)
			l.link.ReportedSent = l.out.sentAt(behind)
		}
		l.link.ReportedLoss = float64(block.FractionLost) / 256
		l.link.ReportedJitter = time.Duration(block.Jitter) * sampleTime / time.Duration(l.out.format.clockScale())
		if trip := int32(uint32(l.reports.ntpTime(arrived)>>16) - block.LastSenderReport - block.Delay); block.LastSenderReport != 0 && trip >= 0 {
			l.link.RoundTrip = time.Duration(trip) * time.Second / ntpShortUnit
		}
	}
}
