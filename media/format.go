package media

import (
	"strings"

	"github.com/railbridge/railbridge/media/internal/amr"
	"github.com/railbridge/railbridge/media/internal/codec"
)

// Codec describes an audio format for SDP.
type Codec struct {
	Name        string
	ClockRate   int
	Channels    int    // zero unless rtpmap must name it
	PayloadType uint8  // in our offers
	Parameters  string // our fmtp
}

// Codecs returns what this build can send and receive, in the order of our offers.
func Codecs() []Codec {
	codecs := []Codec{
		{Name: "PCMA", ClockRate: 8000, PayloadType: 8},
		{Name: "PCMU", ClockRate: 8000, PayloadType: 0},
		{Name: "G722", ClockRate: 8000, PayloadType: 9},
		{Name: "opus", ClockRate: 48000, Channels: 2, PayloadType: 111, Parameters: "maxplaybackrate=16000;sprop-maxcapturerate=16000"},
	}
	if codec.HasAMRWB {
		codecs = append(codecs,
			Codec{Name: "AMR-WB", ClockRate: 16000, PayloadType: 96},
			Codec{Name: "AMR-WB", ClockRate: 16000, PayloadType: 97, Parameters: "octet-align=1"})
	}
	return codecs
}

type payloadKind uint8

const (
	unknownPayload payloadKind = iota
	audioPayload
	keyPayload
	comfortNoisePayload
)

// wideband names a codec for 16 kHz audio. Unlike G.711, each has a memory.
type wideband uint8

const (
	narrowband wideband = iota
	g722
	opus
	amrWB
)

// format says how to read one RTP payload type.
type format struct {
	payloadType uint8
	kind        payloadKind
	negotiated  bool // of comfort noise: SDP lists it
	wideband    wideband
	amr         amr.Parameters
	law         *codec.Law
	encoding    int // the place of a law's payload in a Frame
}

var encodings = map[string]format{
	"PCMA":            {payloadType: 8, kind: audioPayload, law: codec.ALaw, encoding: 0},
	"PCMU":            {payloadType: 0, kind: audioPayload, law: codec.MuLaw, encoding: 1},
	"G722":            {kind: audioPayload, wideband: g722},
	"OPUS":            {kind: audioPayload, wideband: opus},
	"AMR-WB":          {kind: audioPayload, wideband: amrWB},
	"CN":              {payloadType: 13, kind: comfortNoisePayload},
	"TELEPHONE-EVENT": {kind: keyPayload},
}

const laws = 2

// clockScale is the RTP clock as a multiple of 8 kHz.
func (f format) clockScale() int {
	switch f.wideband {
	case opus:
		return 6
	case amrWB:
		return 2
	default:
		return 1 // G.722 too (RFC 3551 §4.5.2)
	}
}

// framed is true of a format whose payload cannot be cut at any sample.
func (f format) framed() bool { return f.wideband == opus || f.wideband == amrWB }

// formatsOf lists the agreed formats, then the static ones: phones change law
// ahead of signalling, and send comfort noise unasked.
func formatsOf(peer Peer) []format {
	var formats []format
	for payloadType, name := range peer.Formats {
		f := encodings[strings.ToUpper(name)]
		if f.wideband == amrWB {
			var supported bool
			if f.amr, supported = amr.ParseParameters(peer.Parameters[payloadType]); !supported || !codec.HasAMRWB {
				f = format{}
			}
		}
		f.payloadType = payloadType
		f.negotiated = f.kind == comfortNoisePayload
		formats = append(formats, f)
	}
	return append(formats, encodings["PCMA"], encodings["PCMU"], encodings["CN"])
}

func (l *Leg) formatOf(payloadType uint8) format {
	for _, f := range l.formats {
		if f.payloadType == payloadType {
			return f
		}
	}
	return format{}
}
