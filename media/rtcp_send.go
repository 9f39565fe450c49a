package media

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/pion/rtcp"
)

const (
	// reportInterval is the mean; each is drawn from half to one and a half of it.
	reportInterval = time.Second

	ntpEpochOffset = 2_208_988_800 // seconds from 1900 to 1970
	ntpShortUnit   = 1 << 16       // parts of a second in RTCP's round-trip fields
)

// reporter is a leg's RTCP state.
type reporter struct {
	name         string // the CNAME
	epoch        time.Time
	frames       int
	next         time.Time
	packetsSoFar uint32 // at the last report
	compound     compound

	peerSSRC         uint32 // of its last report
	peerHighest      uint32
	peerStamp        uint32 // the middle of the NTP time in the peer's last sender report
	peerStampArrived time.Time
	peerCount        peerCount
	metricsArrived   time.Time
}

// compound is an RTCP datagram being written. pion/rtcp marshals only into
// fresh memory, which would be the packet path's one allocation.
type compound []byte

// add appends a packet of whole words, and then text padded with at least one zero if there is any.
func (c *compound) add(kind rtcp.PacketType, count int, words []uint32, text ...byte) {
	start := len(*c)
	*c = append(*c, 2<<6|byte(count), byte(kind), 0, 0)
	for _, word := range words {
		*c = binary.BigEndian.AppendUint32(*c, word)
	}
	if len(text) > 0 {
		*c = append(append(*c, text...), "\x00\x00\x00\x00"[len(text)%4:]...)
	}
	binary.BigEndian.PutUint16((*c)[start+2:], uint16((len(*c)-start)/4-1))
}

func (l *Leg) sendReport(now time.Time, goodbye bool) {
	r := &l.reports
	first := r.next.IsZero()
	r.next = now.Add(reportInterval/2 + rand.N(reportInterval))
	on, to := l.reportDestination()
	if first || !to.IsValid() {
		return
	}
	ssrc := l.out.header.SSRC
	kind, blocks, words := rtcp.TypeReceiverReport, 0, append(make([]uint32, 0, 12), ssrc)
	if l.out.packets != r.packetsSoFar {
		kind, r.packetsSoFar = rtcp.TypeSenderReport, l.out.packets
		words = append(words, uint32(r.ntpTime(now)>>32), uint32(r.ntpTime(now)), l.out.timestampAt(now), l.out.packets-l.out.formerPackets, l.out.octets)
	}
	if b, ok := l.stream.Block(narrowRate * l.timeline.format.clockScale()); ok {
		if r.peerStamp != 0 {
			b.Delay = uint32(max(0, now.Sub(r.peerStampArrived).Seconds()*ntpShortUnit))
		}
		blocks, words = 1, append(words, b.SSRC, uint32(b.FractionLost)<<24|b.TotalLost, b.LastSequenceNumber, b.Jitter, r.peerStamp, b.Delay)
	}
	r.compound = r.compound[:0]
	r.compound.add(kind, blocks, words)
	item := append(append(make([]byte, 0, 32), byte(rtcp.SDESCNAME), byte(len(r.name))), r.name...)
	r.compound.add(rtcp.TypeSourceDescription, 1, words[:1], item...)
	if goodbye {
		r.compound.add(rtcp.TypeGoodbye, 1, words[:1])
	}
	l.transmit(on, r.compound, true, to)
}

func (l *Leg) reportDestination() (*port, netip.AddrPort) {
	if l.peer.RTP.IsValid() && l.peer.RTCP == l.peer.RTP {
		return l.rtp, l.rtp.latch.Destination()
	}
	return l.rtcp, l.besideAudio(l.rtcp, l.peer.RTCP)
}

// ntpTime counts on from the leg's first report, so that a step of the wall clock does not show as a round trip.
func (r *reporter) ntpTime(now time.Time) uint64 {
	if r.epoch.IsZero() {
		r.epoch = now
	}
	t := r.epoch.Add(now.Sub(r.epoch))
	return uint64(t.Unix()+ntpEpochOffset)<<32 | uint64(t.Nanosecond())<<32/uint64(time.Second)
}
