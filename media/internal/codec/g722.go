package codec

import (
	"math"
	"slices"

	"github.com/gotranspile/g722"
)

const (
	// g722Ceiling is −3 dBFS. Many decoders wrap around where they should clip,
	// so their overshoot needs room.
	g722Ceiling = 23197

	// With each sample the limiter's gain rises by this factor: 17 dB a second.
	g722Release = 1 + 1.0/8192

	// qmfDelay is how many codes the decoder's output lags its lower band.
	qmfDelay = 6
)

type g722Encoder struct {
	state *g722.Encoder
	gain  float64
}

// NewG722Encoder encodes at 64 kbit/s.
func NewG722Encoder() Encoder { return &g722Encoder{g722.NewEncoder(g722.Rate64000, 0), 1} }

func (e *g722Encoder) Encode(payload []byte, pcm []int16) []byte {
	for i, sample := range pcm {
		e.gain = min(e.gain*g722Release, 1)
		if peak := math.Abs(float64(sample)); peak*e.gain > g722Ceiling {
			e.gain = g722Ceiling / peak
		}
		pcm[i] = int16(float64(sample) * e.gain)
	}
	start := len(payload)
	payload = slices.Grow(payload, len(pcm)/2)[:start+len(pcm)/2]
	e.state.Encode(payload[start:], pcm)
	return payload
}

func (e *g722Encoder) Follow(leader Encoder) {
	if other, same := leader.(*g722Encoder); same {
		*e.state, e.gain = *other.state, other.gain
	}
}

func (*g722Encoder) Close() {}

// g722Decoder clips where the library wraps around. The lower band, decoded by
// itself, never wraps, and so shows on which side a loud sample belongs.
type g722Decoder struct {
	whole, lower *g722.Decoder
	guide        []int16 // the lower band, from qmfDelay codes before the payload
}

// NewG722Decoder decodes 64 kbit/s.
func NewG722Decoder() Decoder {
	d := new(g722Decoder)
	d.Reset()
	return d
}

func (d *g722Decoder) Reset() {
	d.whole, d.lower = g722.NewDecoder(g722.Rate64000, 0), g722.NewDecoder(g722.Rate64000, g722.FlagSampleRate8000)
	d.guide = make([]int16, qmfDelay)
}

func (d *g722Decoder) Decode(pcm []int16, payload []byte) bool {
	guide := slices.Grow(d.guide, len(payload))[:qmfDelay+len(payload)]
	d.whole.Decode(pcm, payload)
	d.lower.Decode(guide[qmfDelay:], payload)
	for i, sample := range pcm {
		switch off := int(guide[(i+1)/2]) - int(sample); {
		case off > math.MaxInt16:
			pcm[i] = math.MaxInt16
		case off < math.MinInt16:
			pcm[i] = math.MinInt16
		}
	}
	d.guide = guide[:copy(guide, guide[len(payload):])]
	return true
}

func (*g722Decoder) Close() {}
