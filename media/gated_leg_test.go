package media

import (
	"slices"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/media/internal/codec"
)

//go:norace
func encodeALaw(signal audiotest.Signal, first, count int) []byte {
	payload := make([]byte, count)
	codec.ALaw.Encode(payload, signal.Render(first, count))
	return payload
}

// gatedLeg gets a packet of A-law in each frame, and can tell which of them it plays.
type gatedLeg struct {
	*bench
	said       [][]byte
	keyPackets uint16 // they take sequence numbers too
}

func newGatedLeg(v Voice) *gatedLeg {
	g := &gatedLeg{bench: newBench()}
	g.SetVoice(v)
	return g
}

// receive begins a frame. Skip or read must follow.
func (g *gatedLeg) receive(payload []byte) {
	p := packet(8, uint16(len(g.said)), string(payload))
	p.SequenceNumber += g.keyPackets
	g.said = append(g.said, payload)
	data, _ := p.Marshal()
	g.now = g.now.Add(FrameTime)
	g.arrive(data, g.now.Add(-5*ms))
	g.Leg.Receive(&g.scratch, g.now)
}

// press sends the first packet of key 1, for the next frame.
func (g *gatedLeg) press() {
	p := packet(keyType, uint16(len(g.said)), "\x01\x0a\x00\xa0")
	p.SequenceNumber += g.keyPackets
	g.keyPackets++
	data, _ := p.Marshal()
	g.arrive(data, g.now)
}

// skipAll takes a stream behind a shut gate, and returns how many of its packets were speech.
func (g *gatedLeg) skipAll(stream []byte) (speech int) {
	for payload := range slices.Chunk(stream, FrameSamples) {
		before := g.LastVoice()
		g.receive(payload)
		g.Skip(g.now)
		if g.LastVoice().After(before) {
			speech++
		}
	}
	return speech
}

// read returns the index in said of the frame that comes out, or −1. It goes
// by the frame's second half, because the first may hold a cross-fade.
func (g *gatedLeg) read() int {
	const half = FrameSamples / 2
	g.Read(g.pcm[:], g.now)
	var decoded [FrameSamples]int16
	for i, payload := range slices.Backward(g.said) {
		codec.ALaw.Decode(decoded[:], payload)
		if slices.Equal(decoded[half:], g.pcm[half:]) {
			return i
		}
	}
	return -1
}
