// Package media carries one leg's packets: RTP and RTCP sockets, source
// latching, SRTP, WebRTC, the jitter buffer, codecs, key events and voice detection.
//
// Nothing here has a goroutine, timer or lock on the packet path. The owner of
// a [Leg] drives it on every 20 ms frame:
//
//	Receive      socket → SRTP → source check → link counters → keys, level → jitter buffer
//	Read, Skip   jitter buffer → decode → resample, or not if the stream has no floor
//	Send         resample → encode → RTP → SRTP → socket, and RTCP when it is due
package media

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/railbridge/railbridge/media/internal/dtmf"
	"github.com/railbridge/railbridge/media/internal/gain"
	"github.com/railbridge/railbridge/media/internal/jitter"
	"github.com/railbridge/railbridge/media/internal/reception"
	"github.com/railbridge/railbridge/media/internal/resample"
	"github.com/railbridge/railbridge/media/internal/secure"
	"github.com/railbridge/railbridge/media/internal/voice"
)

// The frame by which all audio moves. At 16 kHz it holds twice FrameSamples.
const (
	FrameTime    = 20 * time.Millisecond
	FrameSamples = jitter.FrameSamples

	wideSamples = 2 * FrameSamples
	narrowRate  = 8000
	sampleTime  = time.Second / narrowRate
)

// Peer is what signalling agreed with the far end of a leg.
type Peer struct {
	// RTP and RTCP are the announced addresses: equal if the two share a port,
	// and zero if the peer wants neither.
	RTP, RTCP netip.AddrPort

	// Floor is the announced address for floor control messages, if any.
	Floor netip.AddrPort

	// Signalling is the host that announced them.
	Signalling netip.Addr

	// Formats maps the payload types that may arrive to encoding names.
	Formats map[uint8]string

	// Parameters holds the peer's fmtp for each payload type. It may be nil.
	Parameters map[uint8]string

	// PayloadType is the one to send.
	PayloadType uint8

	// KeyType is the payload type for keys to the peer, or zero if it takes none.
	KeyType uint8

	// PacketTime is the wanted packet size. It is rounded to 10 ms, from 10 to
	// 200; zero means 20. Opus and AMR-WB always send 20.
	PacketTime time.Duration

	// Listens is false while the peer wants no audio.
	Listens bool

	// SRTP is zero for plain RTP.
	SRTP Keys
}

// Leg is the media of one call member. It is not safe for concurrent use.
type Leg struct {
	rtp, rtcp *port
	floor     *port // nil on most legs
	peer      Peer
	srtp      *secure.Session // nil on a leg that has never had keys
	protected bool
	webRTC    bool
	hushed    bool

	// incoming
	formats     []format
	stream      reception.Stream
	timeline    timeline
	buffer      jitter.Buffer
	decoders    []*decoder // one for each wideband codec that has arrived
	unconverted *[wideSamples]int16
	converter   resample.Converter
	detector    voice.Detector
	gain        *gain.Control // nil on most legs
	preRoll     *preRoll      // nil without the spectral VAD
	keypad      dtmf.Receiver
	keys        []byte
	lastVoice   time.Time
	lastSound   time.Time
	in          uplink
	link        Link

	out     sender
	reports reporter
}

func newLeg(rtp, rtcp *port) *Leg {
	l := &Leg{rtp: rtp, rtcp: rtcp}
	l.out.header.Version = 2
	l.out.header.SSRC, l.out.header.Timestamp = rand.Uint32(), rand.Uint32()
	l.out.header.SequenceNumber = uint16(rand.N(1 << 15))
	l.reports.name = fmt.Sprintf("%08x@railbridge", l.out.header.SSRC)
	return l
}

// LocalAddr returns the RTP address. RTCP is on the next port.
func (l *Leg) LocalAddr() netip.AddrPort { return l.rtp.addr }

// Connect starts the leg, or follows a change that signalling has agreed.
func (l *Leg) Connect(peer Peer, now time.Time) {
	peer.Listens = peer.Listens && peer.RTP.IsValid()
	l.setKeys(peer.SRTP)
	peer.SRTP = Keys{} // fmt would print them from an unexported field
	l.peer = peer
	l.formats = formatsOf(peer)
	l.restartUplink(now)
	l.releaseIdleDecoders()
	l.out.configure(peer, l.formatOf(peer.PayloadType))
	if peer.RTP.IsValid() {
		l.rtp.signal(peer.RTP, peer.Signalling, now)
		l.rtcp.signal(peer.RTCP, peer.Signalling, now)
	}
	if l.floor != nil && peer.Floor.IsValid() {
		l.floor.signal(peer.Floor, peer.Signalling, now)
	}
}

// Wideband reports whether the codec that the leg sends carries 16 kHz audio.
func (l *Leg) Wideband() bool { return l.out.format.wideband != narrowband }

// Encrypted reports whether the leg uses SRTP, with keys of its own or by WebRTC.
func (l *Leg) Encrypted() bool { return l.protected || l.webRTC }

// LastVoice returns when speech last arrived. In a wideband codec, that is when
// it reached the head of the jitter buffer.
func (l *Leg) LastVoice() time.Time { return l.lastVoice }

// LastSound is like LastVoice, for anything above about −50 dBFS.
func (l *Leg) LastSound() time.Time { return l.lastSound }

// Wait returns how long the leg's audio would lie in the jitter buffer if every frame came shift later.
func (l *Leg) Wait(shift time.Duration) time.Duration {
	return l.buffer.Wait(shift, 2*l.stream.Jitter())
}

// Shift tells the leg that the next frame, and all after it, will come d later.
func (l *Leg) Shift(d time.Duration) { l.buffer.Shift(d) }

// PeerSSRC returns the source of the incoming audio, or zero.
func (l *Leg) PeerSSRC() uint32 { return l.stream.SSRC() }

// Link returns what the packets so far say about the link.
func (l *Leg) Link() Link {
	link := l.link
	link.Expected, link.Lost = l.stream.Totals()
	link.Jitter, link.Sent = l.stream.Jitter(), int64(l.out.packets)
	link.Delay, link.Looping = l.in.clock.Delay(), l.in.clock.Looping()
	link.Due, link.Missed = l.in.due/FrameSamples, l.in.missed/FrameSamples
	return link
}

// Close says goodbye in RTCP and gives the ports back.
func (l *Leg) Close(now time.Time) error {
	l.sendReport(now, true)
	l.out.configure(Peer{}, format{})
	l.buffer = jitter.Buffer{}
	for _, d := range l.decoders {
		d.release()
	}
	return errors.Join(l.floor.close(), l.rtcp.close(), l.rtp.close())
}
