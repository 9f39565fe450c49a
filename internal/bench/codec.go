//go:build linux

package main

import (
	"slices"

	"github.com/gotranspile/g722"
	"github.com/thesyncim/gopus"
	"github.com/zaf/g711"
)

// codec is how a leg's audio travels. Its functions follow one stream, frame by frame, at scale times 8 kHz.
type codec struct {
	name        string
	payloadType byte
	lines       []string // for the offer
	ticks       int      // of the RTP clock in a frame
	scale       int
	secure      bool
	newEncoder  func() func(pcm []int16) []byte
	newDecoder  func() func(payload []byte) []int16
}

var (
	aLaw       = &codec{name: "A-law", payloadType: 8, ticks: 160, scale: 1, newEncoder: aLawEncoder, newDecoder: aLawDecoder}
	secureALaw = &codec{name: "A-law with SRTP", payloadType: 8, ticks: 160, scale: 1, secure: true, newEncoder: aLawEncoder, newDecoder: aLawDecoder}
	g722Codec  = &codec{name: "G.722", payloadType: 9, ticks: 160, scale: 2, newEncoder: g722Encoder, newDecoder: g722Decoder}
	opus       = &codec{name: "Opus", payloadType: 111, lines: []string{"a=rtpmap:111 opus/48000/2"}, ticks: 960, scale: 2, newEncoder: opusEncoder, newDecoder: opusDecoder}
)

func each[From, To any](from []From, convert func(From) To) []To {
	to := make([]To, len(from))
	for i := range from {
		to[i] = convert(from[i])
	}
	return to
}

func aLawEncoder() func([]int16) []byte {
	return func(pcm []int16) []byte { return each(pcm, g711.EncodeAlawFrame) }
}

func aLawDecoder() func([]byte) []int16 {
	return func(payload []byte) []int16 { return each(payload, g711.DecodeAlawFrame) }
}

func g722Encoder() func([]int16) []byte {
	state := g722.NewEncoder(g722.Rate64000, 0)
	return func(pcm []int16) []byte {
		payload := make([]byte, len(pcm)/2)
		state.Encode(payload, pcm)
		return payload
	}
}

func g722Decoder() func([]byte) []int16 {
	state := g722.NewDecoder(g722.Rate64000, 0)
	return func(payload []byte) []int16 {
		pcm := make([]int16, 2*len(payload))
		state.Decode(pcm, payload)
		return pcm
	}
}

// A failure of the Opus library shows as audio that did not arrive.
func opusEncoder() func([]int16) []byte {
	state, _ := gopus.NewEncoder(gopus.EncoderConfig{SampleRate: 16000, Channels: 1, Application: gopus.ApplicationVoIP})
	_ = state.SetBitrate(24000)
	return func(pcm []int16) []byte {
		payload := make([]byte, 400)
		size, _ := state.EncodeInt16(pcm, payload)
		return slices.Clip(payload[:size])
	}
}

func opusDecoder() func([]byte) []int16 {
	state, _ := gopus.NewDecoder(gopus.DefaultDecoderConfig(16000, 1))
	return func(payload []byte) []int16 {
		pcm := make([]int16, 2*frameSamples)
		_, _ = state.DecodeInt16(payload, pcm)
		return pcm
	}
}
