// Package amr reads and writes the RTP payloads of AMR-WB (RFC 4867 §4), for one
// channel without interleaving or CRCs. On the codec's side, frames are in the
// storage format of §5.3: a byte with type and quality, then the bits, padded.
package amr

const (
	// FrameSamples is 20 ms at 16 kHz.
	FrameSamples = 320

	// MaxFrameSize is that of the highest mode.
	MaxFrameSize = 61

	// maxFrames is 200 ms, the most that the jitter buffer takes.
	maxFrames = 10
)

// The frame types. Those below sid are the modes of speech.
const (
	sid        = 9
	speechLost = 14
	noData     = 15
)

// A table of contents entry has six bits: F, four of frame type, and Q.
const (
	entryBits  = 6
	followsBit = 1 << 5
	qualityBit = 1

	requestBits = 4
	noRequest   = 15
)

var frameBits = [16]int{132, 177, 253, 285, 317, 365, 397, 461, 477, sid: 40}

// Packet is what a payload holds.
type Packet struct {
	Request uint8  // the CMR field
	Frames  []byte // one after another
	Count   int

	Speech bool // at least one frame is undamaged speech
	Pauses bool // the last frame is SID or NO_DATA
	SID    bool // it has an undamaged frame of comfort noise
}

// FrameSize returns the bytes in the frame that begins with header.
func FrameSize(header byte) int { return 1 + (frameBits[header>>3&15]+7)/8 }

// Unpack reads a payload, and puts its frames in room. A reserved frame type
// (§4.3.2) or a length that does not match the table (§4.5.1) fails all of it.
func Unpack(room, payload []byte, octetAligned bool) (p Packet, ok bool) {
	r := reader{data: payload, octetAligned: octetAligned}
	p.Request, p.Frames = r.read(requestBits), room[:0]
	r.endField()

	var entries [maxFrames]byte
	for follows := true; follows; p.Count++ {
		if p.Count == maxFrames {
			return Packet{}, false
		}
		entries[p.Count] = r.read(entryBits)
		r.endField()
		follows = entries[p.Count]&followsBit != 0
	}
	for _, entry := range entries[:p.Count] {
		kind, start := entry>>1&15, len(p.Frames)
		if sid < kind && kind < speechLost {
			return Packet{}, false
		}
		p.Frames = append(p.Frames, header(kind))
		for left := frameBits[kind]; left > 0; left -= 8 {
			p.Frames = append(p.Frames, r.read(min(left, 8))<<max(8-left, 0))
		}
		r.endField()
		if entry&qualityBit == 0 && kind <= sid {
			p.Frames = append(p.Frames[:start], header(speechLost)) // the decoder would play the damage
		}
		p.Speech = p.Speech || kind < sid && entry&qualityBit != 0
		p.SID = p.SID || kind == sid && entry&qualityBit != 0
		p.Pauses = kind == sid || kind == noData
	}
	if (r.at+7)/8 != len(payload) {
		return Packet{}, false
	}
	return p, true
}

// Pack appends the payload that carries one frame and requests no mode.
func Pack(payload, frame []byte, octetAligned bool) []byte {
	kind, bits := frame[0]>>3&15, frame[1:FrameSize(frame[0])]
	if octetAligned {
		return append(append(payload, noRequest<<4, header(kind)), bits...)
	}
	start, entry := len(payload), kind<<1|qualityBit
	payload = append(payload, noRequest<<4|entry>>2, entry<<6)
	for _, b := range bits {
		payload[len(payload)-1] |= b >> 2
		payload = append(payload, b<<6)
	}
	return payload[:start+(requestBits+entryBits+frameBits[kind]+7)/8]
}

func header(kind byte) byte { return kind<<3 | qualityBit<<2 }

// reader takes bits, highest first. Past the end it reads zeros.
type reader struct {
	data         []byte
	at           int
	octetAligned bool
}

func (r *reader) read(bits int) byte {
	var pair [2]byte
	copy(pair[:], r.data[min(r.at/8, len(r.data)):])
	value := (uint16(pair[0])<<8 | uint16(pair[1])) << (r.at % 8) >> (16 - bits)
	r.at += bits
	return byte(value)
}

func (r *reader) endField() {
	if r.octetAligned {
		r.at = (r.at + 7) &^ 7
	}
}
