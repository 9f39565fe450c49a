package media

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/media/internal/amr"
	"github.com/railbridge/railbridge/media/internal/codec"
	"github.com/railbridge/railbridge/media/internal/jitter"
	"github.com/railbridge/railbridge/media/internal/voice"
)

// shortestDTXGap is the least that an Opus sender leaves out in a pause, in samples at 8 kHz. Shorter gaps are loss.
const shortestDTXGap = 8 * FrameSamples

// contents is what can be told of a wideband payload without decoding it.
type contents struct {
	coded   []byte // for the decoder; empty if there is nothing to play
	samples int    // at 8 kHz
	pauses  bool   // the sender falls quiet with it
	comfort bool   // and says so by comfort noise, not by a frame that is merely empty
}

func (l *Leg) receiveWideband(scratch *Scratch, format format, reordered bool, arrived time.Time) {
	c := l.inspect(scratch, format, reordered)
	if len(c.coded) == 0 && !c.pauses {
		l.receiveUnplayable(&scratch.packet, arrived)
		return
	}
	audio := jitter.Packet{Samples: c.samples, Payload: c.coded, Wideband: l.decoderFor(format.wideband), Arrived: arrived, Reordered: reordered}
	if !l.place(&audio, &scratch.packet.Header, format) || len(c.coded) > 0 && !l.buffer.Push(audio) {
		l.link.Discarded++
		return
	}
	if len(c.coded) > 0 {
		l.noteAudio(c.coded, false, arrived)
	}
	if !reordered {
		l.followDTX(c, format, arrived)
	}
	l.link.LastAudio = arrived
}

// followDTX follows discontinuous transmission. AMR-WB renews its comfort noise every 160 ms; Opus need not.
func (l *Leg) followDTX(c contents, format format, arrived time.Time) {
	// Some Opus senders keep their empty packets back. Their DTX shows only
	// as a packet of background now and then, each after a gap in time.
	afterGap := format.wideband == opus && l.timeline.skipped >= FrameSamples
	switch {
	case c.pauses && c.comfort:
		l.notePause(format.wideband == amrWB, arrived)
	case afterGap && l.timeline.skipped >= shortestDTXGap:
		l.notePause(false, arrived)
	case len(c.coded) > 0 && !c.pauses && !afterGap:
		l.endPause()
	case len(c.coded) > 0:
		l.notePause(true, arrived)
		l.in.quiet = false // what follows is missing, not left out on purpose
	case !l.link.Paused:
		l.notePause(true, l.link.LastAudio)
		l.in.quiet = false
	}
}

func (l *Leg) inspect(scratch *Scratch, format format, reordered bool) contents {
	payload := scratch.packet.Payload
	switch format.wideband {
	case opus:
		samples, dtx := codec.InspectOpus(payload)
		if samples == 0 || dtx {
			payload = nil
		}
		return contents{payload, samples / 2, dtx, dtx}
	case amrWB:
		packet, ok := amr.Unpack(scratch.frames, payload, format.amr.OctetAligned)
		if !ok {
			return contents{}
		}
		if !reordered {
			l.out.modes.Request(packet.Request)
		}
		if scratch.frames = packet.Frames; !packet.Speech {
			packet.Frames = nil
		}
		return contents{packet.Frames, packet.Count * FrameSamples, packet.Pauses, packet.SID}
	default:
		return contents{coded: payload, samples: len(payload)}
	}
}

// decoder decodes one wideband codec for the jitter buffer, and listens for speech on the way.
type decoder struct {
	leg   *Leg
	codec wideband
	state codec.Decoder // from the first packet on
}

func (l *Leg) decoderFor(codec wideband) *decoder {
	for _, d := range l.decoders {
		if d.codec == codec {
			return d
		}
	}
	d := &decoder{leg: l, codec: codec}
	l.decoders = append(l.decoders, d)
	return d
}

// releaseIdleDecoders keeps only the one in use. It waits for signalling, so that
// a peer cannot make us build a decoder for each packet by changing payload type.
func (l *Leg) releaseIdleDecoders() {
	for _, d := range l.decoders {
		agreed := slices.ContainsFunc(l.formats, func(f format) bool { return f.wideband == d.codec })
		if !agreed || d.codec != l.timeline.format.wideband {
			d.release()
		}
	}
}

func (d *decoder) Decode(pcm []int16, payload []byte, now time.Time) (speech, rising, silent bool) {
	opening := d.state == nil
	if opening {
		d.state = newDecoder(d.codec)
	}
	if !d.state.Decode(pcm, payload) {
		d.leg.link.Discarded++
		return false, false, true
	}
	if opening && (d.codec == amrWB || d.codec == opus) {
		// Their first frame fades in, and would be taken for the level of the background.
		if pcm = pcm[min(wideSamples, len(pcm)):]; len(pcm) == 0 {
			return false, false, false
		}
	}
	class := d.leg.detector.HearWideband(pcm)
	d.leg.hear(class, now)
	return class == voice.Speech, d.leg.detector.Rising(), class == voice.Silence
}

func (d *decoder) Reset() {
	if d.state != nil {
		d.state.Reset()
	}
}

func (d *decoder) release() {
	if d.state != nil {
		d.state.Close()
		d.state = nil
	}
}

func newDecoder(w wideband) codec.Decoder {
	switch w {
	case opus:
		return codec.NewOpusDecoder()
	case amrWB:
		return codec.NewAMRWBDecoder()
	default:
		return codec.NewG722Decoder()
	}
}
