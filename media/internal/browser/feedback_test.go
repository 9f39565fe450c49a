package browser

import (
	"testing"

	"github.com/pion/rtcp"
)

func TestFeedbackBecomesReportsThatCountUnvouchedPacketsAsLost(t *testing.T) {
	var reader feedbackReader
	for i, step := range []struct {
		base, count uint16
		received    int
		want        *rtcp.ReceptionReport
	}{
		{65520, 5, 5, nil},
		{65525, 5, 5, &rtcp.ReceptionReport{SSRC: 7, LastSequenceNumber: 65529}},
		{65525, 5, 5, nil}, // a repeat
		{65535, 5, 5, &rtcp.ReceptionReport{SSRC: 7, LastSequenceNumber: 1<<16 + 3, FractionLost: 128}}, // the one before it was lost
		{4, 20, 0, nil},
		{4, 20, 15, &rtcp.ReceptionReport{SSRC: 7, LastSequenceNumber: 1<<16 + 23, FractionLost: 64}},
	} {
		got := reader.read(&rtcp.TransportLayerCC{BaseSequenceNumber: step.base, PacketStatusCount: step.count, RecvDeltas: make([]*rtcp.RecvDelta, step.received)}, 7)
		if (got == nil) != (step.want == nil) || got != nil && got.(*rtcp.ReceiverReport).Reports[0] != *step.want {
			t.Errorf("step %d: got %v, want %v", i, got, step.want)
		}
	}
}
