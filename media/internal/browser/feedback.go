package browser

import "github.com/pion/rtcp"

// packetsPerReport makes a report of each 200 ms.
const packetsPerReport = 10

// feedbackReader turns transport-wide feedback into receiver reports. A browser reports on
// audio only every 5 s, which is too slow for AVC; but it says several times a second which packets have come.
type feedbackReader struct {
	started  bool
	reported uint16 // the last packet of the last report
	cycles   uint32
	received int // since then
}

// read returns nil until there is enough for a report. A packet that no feedback vouches for counts as lost.
func (f *feedbackReader) read(feedback *rtcp.TransportLayerCC, ssrc uint32) rtcp.Packet {
	if len(feedback.RecvDeltas) == 0 {
		return nil
	}
	if !f.started {
		f.started, f.reported = true, feedback.BaseSequenceNumber-1
	}
	highest := feedback.BaseSequenceNumber + feedback.PacketStatusCount - 1
	expected := int(int16(highest - f.reported))
	if expected <= 0 {
		return nil
	}
	if f.received += len(feedback.RecvDeltas); expected < packetsPerReport {
		return nil
	}
	lost := uint8(256 * max(expected-f.received, 0) / expected)
	if highest < f.reported {
		f.cycles++
	}
	f.reported, f.received = highest, 0
	return &rtcp.ReceiverReport{SSRC: feedback.SenderSSRC, Reports: []rtcp.ReceptionReport{{SSRC: ssrc, FractionLost: lost, LastSequenceNumber: f.cycles<<16 | uint32(highest)}}}
}
