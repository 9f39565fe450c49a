// Package codec converts between RTP payloads and PCM: 8 kHz for G.711, and
// 16 kHz for the wideband codecs.
package codec

import "github.com/zaf/g711"

// Law is one of G.711's two companding laws, as look-up tables.
type Law struct {
	// Linear gives the sample that each code stands for.
	Linear [256]int16

	// codes is indexed by a sample's top 14 bits; neither law looks further.
	codes [1 << 14]byte
}

// The laws of PCMA and PCMU.
var (
	ALaw  = tabulate(g711.EncodeAlawFrame, g711.DecodeAlawFrame)
	MuLaw = tabulate(g711.EncodeUlawFrame, g711.DecodeUlawFrame)
)

func tabulate(encode func(int16) uint8, decode func(uint8) int16) *Law {
	law := new(Law)
	for code := range law.Linear {
		law.Linear[code] = decode(uint8(code))
	}
	for top := range law.codes {
		law.codes[top] = encode(int16(top << 2))
	}
	return law
}

// Encode writes one code to payload for each sample of pcm.
func (l *Law) Encode(payload []byte, pcm []int16) {
	payload = payload[:len(pcm)]
	for i, sample := range pcm {
		payload[i] = l.codes[uint16(sample)>>2]
	}
}

// Decode writes one sample to pcm for each code of payload.
func (l *Law) Decode(pcm []int16, payload []byte) {
	pcm = pcm[:len(payload)]
	for i, code := range payload {
		pcm[i] = l.Linear[code]
	}
}
