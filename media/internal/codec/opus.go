package codec

import (
	"errors"
	"slices"

	"github.com/thesyncim/gopus"
)

const (
	opusBitrate = 24000
	opusFade    = 5 * wideRate / 1000

	// opusRoom is several times what 20 ms take at that rate.
	opusRoom = 400

	// The limits of a packet: 120 ms (RFC 6716 §3.2.5), and more than a datagram holds.
	opusMaxSamples = 120 * wideRate / 1000
	opusMaxBytes   = 2048
)

// InspectOpus returns how many samples at 16 kHz a packet lasts, or zero if it
// is malformed. dtx says that its frames are empty: the sender has fallen quiet.
func InspectOpus(payload []byte) (samples int, dtx bool) {
	const tocRate = 48000
	packet, err := gopus.ParsePacket(payload)
	samples = packet.FrameCount * packet.TOC.FrameSize / (tocRate / wideRate)
	if err != nil || samples == 0 || samples > opusMaxSamples {
		return 0, false
	}
	return samples, !slices.ContainsFunc(packet.FrameSizes, func(size int) bool { return size > 1 })
}

type opusEncoder struct {
	state *gopus.Encoder
	begun bool
}

// NewOpusEncoder encodes mono speech at the lowest complexity.
func NewOpusEncoder() Encoder {
	state, err := gopus.NewEncoder(gopus.EncoderConfig{SampleRate: wideRate, Channels: 1, Application: gopus.ApplicationVoIP})
	if err != nil || errors.Join(state.SetComplexity(0), state.SetBitrate(opusBitrate)) != nil {
		return new(opusEncoder)
	}
	return &opusEncoder{state: state}
}

func (e *opusEncoder) Encode(payload []byte, pcm []int16) []byte {
	if e.state == nil {
		return payload
	}
	if !e.begun { // the stream opens with the silence of its look-ahead, and a jump from that would click
		e.begun, pcm = true, slices.Clone(pcm)
		for i, sample := range pcm[:min(opusFade, len(pcm))] {
			pcm[i] = int16(int(sample) * i / opusFade)
		}
	}
	payload = slices.Grow(payload, opusRoom)
	size, err := e.state.EncodeInt16(pcm, payload[len(payload):][:opusRoom])
	if err != nil {
		return payload
	}
	return payload[:len(payload)+size]
}

func (*opusEncoder) Close() {}

type opusDecoder struct{ state *gopus.Decoder }

// NewOpusDecoder decodes any Opus packet to mono.
func NewOpusDecoder() Decoder { return new(opusDecoder) }

func (d *opusDecoder) Decode(pcm []int16, payload []byte) (ok bool) {
	// The library is large and young, and the payload is anybody's.
	defer func() {
		if recover() != nil {
			d.state, ok = nil, false
		}
	}()
	if d.state == nil {
		state, err := gopus.NewDecoder(gopus.DecoderConfig{SampleRate: wideRate, Channels: 1, MaxPacketSamples: opusMaxSamples, MaxPacketBytes: opusMaxBytes})
		if err != nil {
			return false
		}
		d.state = state
	}
	samples, err := d.state.DecodeInt16(payload, pcm)
	return err == nil && samples == len(pcm)
}

func (d *opusDecoder) Reset() {
	if d.state != nil {
		d.state.Reset()
	}
}

func (*opusDecoder) Close() {}
