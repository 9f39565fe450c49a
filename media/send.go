package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

const (
	rtpHeaderSize = 12
	halfFrame     = FrameSamples / 2
	maxPacketTime = 200 * time.Millisecond

	// longestLag is the gap between frames after which the RTP clock is moved on to keep true time.
	longestLag = 150 * time.Millisecond
)

// Frame is 20 ms of audio on its way out. It keeps its encodings, so legs that
// are sent the same Frame in the same codec share one encode.
type Frame struct {
	pcm      []int16
	encoded  [audioEncodings]bool
	payloads [audioEncodings][FrameSamples]byte
}

// Set makes pcm, which holds [FrameSamples], the frame's audio. It is not copied.
func (f *Frame) Set(pcm []int16) {
	f.pcm, f.encoded = pcm, [audioEncodings]bool{}
}

func (f *Frame) payload(format format) []byte {
	payload := f.payloads[format.encoding][:]
	if !f.encoded[format.encoding] {
		format.law.Encode(payload, f.pcm)
		f.encoded[format.encoding] = true
	}
	return payload
}

// sender cuts frames into packets of the size that the peer asked for.
type sender struct {
	format        format
	packetSamples int

	header    rtp.Header // of the next packet
	pending   []byte     // room for a header, then the audio not yet sent
	due       int        // how much of that audio the clock has reached
	lastFrame time.Time

	packets, octets uint32
}

func (s *sender) configure(peer Peer, format format) {
	packetTime := FrameTime
	if peer.PacketTime > 0 {
		packetTime = min(max(peer.PacketTime.Round(FrameTime/2), FrameTime/2), maxPacketTime)
	}
	if samples := int(packetTime / sampleTime); samples != s.packetSamples || format != s.format || !peer.Listens {
		s.dropPending()
		s.format, s.packetSamples = format, samples
		s.header.PayloadType = format.payloadType
		s.pending = make([]byte, rtpHeaderSize, rtpHeaderSize+samples+FrameSamples)
	}
}

func (s *sender) unsent() int { return max(len(s.pending)-rtpHeaderSize, 0) }

func (s *sender) dropPending() {
	unsent := s.unsent()
	s.header.Timestamp += uint32(unsent)
	s.pending, s.due = s.pending[:len(s.pending)-unsent], 0
}

// timestampAt reads the RTP clock, on which the last frame began at lastFrame.
func (s *sender) timestampAt(now time.Time) uint32 {
	return s.header.Timestamp + uint32(s.unsent()-FrameSamples) + uint32(now.Sub(s.lastFrame)/sampleTime)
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
		s.due = s.unsent() + FrameSamples
		if l.Paced() {
			s.due -= halfFrame
		}
		s.pending = append(s.pending, frame.payload(s.format)...)
		l.sendDue()
	}
	if !now.Before(l.reports.next) {
		l.sendReport(now, false)
	}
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
	s := &l.out
	for s.due >= s.packetSamples && s.packetSamples > 0 {
		packet := s.pending[:rtpHeaderSize+s.packetSamples]
		if to := l.rtp.latch.Destination(); to.IsValid() {
			_, _ = s.header.MarshalTo(packet) // fails only for want of room
			l.rtp.socket.Send(packet, to)
			s.header.SequenceNumber++
			s.header.Marker = false
			s.packets++
			s.octets += uint32(s.packetSamples)
		}
		s.header.Timestamp += uint32(s.packetSamples)
		s.due -= s.packetSamples
		s.pending = append(s.pending[:rtpHeaderSize], s.pending[len(packet):]...)
	}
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
