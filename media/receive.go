package media

import (
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/railbridge/railbridge/media/internal/jitter"
	"github.com/railbridge/railbridge/media/internal/reception"
	"github.com/railbridge/railbridge/media/internal/resample"
	"github.com/railbridge/railbridge/media/internal/udp"
	"github.com/railbridge/railbridge/media/internal/voice"
)

// rtcpPollFrames spaces the reads of the RTCP port, which is nearly always
// empty. Arrival times are the kernel's, so the wait does not blur them.
const rtcpPollFrames = 4

// longestKeepAlive is the most payload that phones put in an RTP packet meant as empty.
const longestKeepAlive = 4

// Scratch is working memory that the legs of one goroutine share.
type Scratch struct {
	round  udp.Round
	batch  udp.Batch
	packet rtp.Packet
	blocks [4]rtcp.ReceptionReport
	frames []byte // of an AMR-WB packet
}

// Receive takes in what has arrived since the last frame. It returns the keys
// newly pressed, which are valid until the next call.
func (l *Leg) Receive(scratch *Scratch, now time.Time) (keys []byte) {
	l.keys = l.keys[:0]
	l.rtp.drain(&scratch.batch, now, func(datagram *udp.Datagram) {
		switch {
		case !l.unprotect(datagram):
			l.link.Discarded++
		case isRTCP(datagram.Data):
			l.receiveRTCP(l.rtp, datagram, scratch)
		case scratch.packet.Unmarshal(datagram.Data) != nil || scratch.packet.Version != 2:
			l.discard(l.rtp, datagram)
		case l.rtp.latch.Admit(datagram.From, datagram.Arrived):
			l.receiveRTP(scratch, datagram.Arrived)
		default:
			l.link.Discarded++
		}
	})
	if l.reports.frames++; l.reports.frames%rtcpPollFrames == 0 {
		l.rtcp.drain(&scratch.batch, now, func(datagram *udp.Datagram) {
			if l.unprotect(datagram) {
				l.receiveRTCP(l.rtcp, datagram, scratch)
			} else {
				l.link.Discarded++
			}
		})
	}
	l.buffer.DecodeDue(now) // so that a voice can open the gate for its own onset
	return l.keys
}

// discard counts a datagram that is neither RTP nor RTCP. From the peer, it is a keep-alive.
func (l *Leg) discard(on *port, datagram *udp.Datagram) {
	l.link.Discarded++
	if on.latch.Knows(datagram.From) {
		l.sawSign(datagram.Arrived)
	}
}

// sawSign keeps the later time, because the two ports are read out of step.
func (l *Leg) sawSign(arrived time.Time) {
	if arrived.After(l.link.LastSign) {
		l.link.LastSign = arrived
	}
}

func (l *Leg) receiveRTP(scratch *Scratch, arrived time.Time) {
	packet := &scratch.packet
	l.sawSign(arrived)
	l.link.LastRTP = arrived
	order := l.admit(&packet.Header, arrived)
	switch format := l.formatOf(packet.PayloadType); {
	case format.kind == keyPayload:
		l.receiveKey(packet, order, arrived)
	case order == reception.OnProbation:
		l.link.Discarded++
		l.countRival()
	case order == reception.Discard:
		l.link.Discarded++
	case format.kind == unknownPayload:
		l.receiveUnplayable(packet, arrived)
	case format.kind == comfortNoisePayload:
		if order != reception.Reordered {
			l.timePacket(l.timeline.positionOf(packet.Timestamp), FrameTime, false, arrived)
			l.notePause(!format.negotiated, arrived)
			l.link.LastAudio = arrived
		}
	case format.wideband != narrowband:
		l.receiveWideband(scratch, format, order == reception.Reordered, arrived)
	default:
		l.receiveG711(packet, format, order == reception.Reordered, arrived)
	}
}

// admit places a packet in its stream, and follows a stream that begins anew.
func (l *Leg) admit(header *rtp.Header, arrived time.Time) reception.Order {
	source := l.stream.SSRC()
	order := l.stream.Admit(header.SSRC, header.SequenceNumber)
	if order == reception.Restart {
		l.buffer.Restart()
	}
	newSource := l.stream.SSRC() != source
	if newSource {
		l.in.clock.Interrupt()
	}
	if !l.link.Bye.IsZero() && (newSource || arrived.Sub(l.link.Bye) > byeLinger) {
		l.link.Bye = time.Time{}
	}
	if order == reception.Newest || order == reception.Restart {
		l.reports.peerCount.unseen = 0
		l.link.Unseen = time.Time{}
	}
	return order
}

func (l *Leg) receiveKey(packet *rtp.Packet, order reception.Order, arrived time.Time) {
	// Some gateways give all packets of a key one sequence number, so order is no guide here.
	if key := l.keypad.Read(packet.SSRC, packet.Timestamp, packet.Payload); key != 0 {
		l.keys = append(l.keys, key)
	}
	if order == reception.Discard {
		return
	}
	sendsOnlyKeys := l.link.LastAudio.IsZero()
	if l.link.Paused || sendsOnlyKeys {
		l.notePause(l.link.OwesComfortNoise || sendsOnlyKeys, arrived)
	}
	l.link.LastAudio = arrived
	l.in.lastKey = arrived
}

// receiveUnplayable takes an all but empty packet for a keep-alive (RFC 6263). Any other is audio that we cannot play.
func (l *Leg) receiveUnplayable(packet *rtp.Packet, arrived time.Time) {
	l.link.Discarded++
	if len(packet.Payload) > longestKeepAlive {
		l.endPause()
	} else if l.link.Paused && !l.link.OwesComfortNoise {
		l.link.LastComfortNoise = arrived
	}
}

func (l *Leg) receiveG711(packet *rtp.Packet, format format, reordered bool, arrived time.Time) {
	class := l.detector.Hear(packet.Payload, &format.law.Linear)
	audio := jitter.Packet{
		Samples:   len(packet.Payload),
		Payload:   packet.Payload,
		Decoder:   format.law,
		Arrived:   arrived,
		Reordered: reordered,
		Speech:    class == voice.Speech,
		Rising:    l.detector.Rising(),
		Silent:    class == voice.Silence,
	}
	if !l.place(&audio, &packet.Header, format) || !l.buffer.Push(audio) {
		l.link.Discarded++
		return
	}
	l.link.LastAudio = arrived
	if !reordered {
		l.endPause()
	}
	l.noteAudio(packet.Payload, audio.Silent, arrived)
	l.hear(class, arrived)
}

func (l *Leg) hear(class voice.Class, when time.Time) {
	if class == voice.Speech {
		l.lastVoice = when
	}
	if class > voice.Faint {
		l.lastSound = when
	}
}

// Read decodes the next frame into pcm, and reports whether there is anything
// to hear in it. pcm holds [FrameSamples] for 8 kHz, or twice that for 16 kHz.
func (l *Leg) Read(pcm []int16, now time.Time) bool {
	var audible bool
	if l.preRoll != nil {
		audible = l.readWithPreRoll(pcm, now)
	} else {
		audible = l.readAtRate(pcm, now)
	}
	l.countFrame(now)
	if audible {
		l.controlGain(pcm, now)
	}
	return audible
}

func (l *Leg) readAtRate(pcm []int16, now time.Time) bool {
	samples := FrameSamples
	if l.buffer.Wideband() {
		samples = wideSamples
	}
	if samples == len(pcm) && l.converter.Idle() {
		return l.buffer.Read(pcm, now)
	}
	if l.unconverted == nil {
		l.unconverted = new([wideSamples]int16)
	}
	decoded := l.unconverted[:samples]
	audible := l.buffer.Read(decoded, now)
	return l.convert(pcm, decoded, audible)
}

// convert brings a frame to the rate of pcm, and reports whether there is anything to hear in that.
func (l *Leg) convert(pcm, decoded []int16, audible bool) bool {
	if !audible && l.converter.Drained() {
		clear(pcm)
		return false
	}
	l.converter.Convert(pcm, decoded)
	return true
}

// Skip drops the next frame. G.711 is not decoded, and the other codecs only for
// their level, unless the leg keeps the frame for pre-roll: see [Voice.Spectral].
func (l *Leg) Skip(now time.Time) {
	if l.preRoll != nil {
		l.skipWithPreRoll(now)
	} else {
		l.buffer.Skip(now)
	}
	l.countFrame(now)
	if !l.converter.Idle() {
		l.converter = resample.Converter{}
	}
}
