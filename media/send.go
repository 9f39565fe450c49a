package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/railbridge/railbridge/media/internal/amr"
	"github.com/railbridge/railbridge/media/internal/resample"
)

const (
	rtpHeaderSize = 12
	halfFrame     = FrameSamples / 2
	maxPacketTime = 200 * time.Millisecond

	// longestLag is the gap between frames after which the RTP clock is moved on to keep true time.
	longestLag = 150 * time.Millisecond
)

// sender cuts frames into packets of the size that the peer asked for.
type sender struct {
	format        format
	packetSamples int // at 8 kHz

	converter resample.Converter
	keys      keySender

	// Of a wideband format.
	encoder     *encoder      // from the first frame that it cannot share
	inCommon    int           // frames since the last such
	shared      *sharedStream // if its last packet was that one's,
	sharedUntil uint64        // and of which frame
	modes       amr.Modes

	header    rtp.Header // of the next packet
	wrapped   bool       // its sequence number has been round under this SSRC
	pending   []byte     // room for a header, then the audio not yet sent
	due       int        // how much of that audio the clock has reached
	lastFrame time.Time

	packets       uint32
	formerPackets uint32 // those of them under an earlier SSRC
	octets        uint32
}

func (s *sender) configure(peer Peer, format format) {
	packetTime := FrameTime
	if peer.PacketTime > 0 && !format.framed() {
		packetTime = min(max(peer.PacketTime.Round(FrameTime/2), FrameTime/2), maxPacketTime)
	}
	if format.wideband != s.format.wideband {
		s.releaseEncoder()
	}
	if format.amr != s.format.amr {
		s.modes = amr.NewModes(format.amr)
	}
	if samples := int(packetTime / sampleTime); samples != s.packetSamples || format != s.format || !peer.Listens {
		s.dropPending()
		s.format, s.packetSamples = format, samples
		s.header.PayloadType = format.payloadType
		s.pending = make([]byte, rtpHeaderSize, rtpHeaderSize+samples+FrameSamples)
	}
	if !peer.Listens {
		s.converter = resample.Converter{}
	}
	if !peer.Listens || peer.KeyType == 0 {
		s.keys = keySender{}
	}
}

// unsent counts bytes, and so samples: only formats with a byte for each sample leave any.
func (s *sender) unsent() int { return max(len(s.pending)-rtpHeaderSize, 0) }

func (s *sender) dropPending() {
	unsent := s.unsent()
	s.header.Timestamp += uint32(unsent)
	s.pending, s.due = s.pending[:len(s.pending)-unsent], 0
}

// ticks converts samples at 8 kHz to the RTP clock.
func (s *sender) ticks(samples int) uint32 { return uint32(samples * s.format.clockScale()) }

// timestampAt reads the RTP clock, on which the last frame began at lastFrame.
func (s *sender) timestampAt(now time.Time) uint32 {
	return s.header.Timestamp + s.ticks(s.unsent()-FrameSamples+int(now.Sub(s.lastFrame)/sampleTime))
}

// sentAt estimates when a packet left, given how many have followed it.
func (s *sender) sentAt(behind uint32) time.Time {
	return s.lastFrame.Add(-time.Duration(behind) * time.Duration(s.packetSamples) * sampleTime)
}

// Send takes the leg's next frame. Call it on every frame, also while the peer
// does not listen: it sends the RTCP reports too.
func (l *Leg) Send(frame *Frame, now time.Time) {
	if s := &l.out; l.peer.Listens && s.format.kind == audioPayload {
		if now.Sub(s.lastFrame) > longestLag {
			s.dropPending()
			s.header.Timestamp, s.header.Marker = s.timestampAt(now), true
		}
		s.lastFrame = now
		if !l.sendKeyEvent() {
			l.sendAudio(frame)
		}
	}
	if !now.Before(l.reports.next) {
		l.sendReport(now, false)
	}
}

func (l *Leg) sendAudio(frame *Frame) {
	s := &l.out
	s.encode(frame)
	if s.format.framed() {
		l.sendPending(s.unsent(), FrameSamples)
		return
	}
	s.due = s.unsent()
	if l.Paced() {
		s.due -= halfFrame
	}
	l.sendDue()
}

// Paced reports whether the leg's packets, such as those of 10 or 30 ms, need
// [Leg.Pace] to leave at even intervals.
func (l *Leg) Paced() bool { return l.out.packetSamples%FrameSamples != 0 }

// Pace sends what falls due half a frame after [Leg.Send].
func (l *Leg) Pace() {
	l.out.due = l.out.unsent()
	l.sendDue()
}

func (l *Leg) sendDue() {
	for s := &l.out; s.due >= s.packetSamples && s.packetSamples > 0; s.due -= s.packetSamples {
		l.sendPending(s.packetSamples, s.packetSamples)
	}
}

// sendPending makes a packet of the first size bytes, which last for samples.
func (l *Leg) sendPending(size, samples int) {
	s := &l.out
	packet := s.pending[:rtpHeaderSize+size]
	if size > 0 && l.sendRTP(&s.header, packet) {
		s.header.Marker = false
	}
	s.header.Timestamp += s.ticks(samples)
	s.pending = append(s.pending[:rtpHeaderSize], s.pending[len(packet):]...)
}

// sendRTP writes header into the room at the start of packet, and reports whether the packet left.
func (l *Leg) sendRTP(header *rtp.Header, packet []byte) bool {
	s := &l.out
	_, _ = header.MarshalTo(packet) // fails only for want of room
	if to := l.rtp.latch.Destination(); !to.IsValid() || !l.transmit(l.rtp, packet, false, to) {
		return false
	}
	s.header.SequenceNumber++
	s.wrapped = s.wrapped || s.header.SequenceNumber == 0
	s.packets++
	s.octets += uint32(len(packet) - rtpHeaderSize)
	return true
}

// besideAudio returns where a port other than the audio's may send. Audio from
// the announced address shows that the host is the peer's.
func (l *Leg) besideAudio(p *port, announced netip.AddrPort) netip.AddrPort {
	audio := l.rtp.latch.Source()
	if !announced.IsValid() || !p.latch.Source().IsValid() && audio == l.peer.RTP && audio.Addr() == announced.Addr() {
		return announced
	}
	return p.latch.Destination()
}
