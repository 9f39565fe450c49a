package media

import (
	"strings"

	"github.com/railbridge/railbridge/media/internal/codec"
)

type payloadKind uint8

const (
	unknownPayload payloadKind = iota
	audioPayload
	keyPayload
	comfortNoisePayload
)

// format says how to read one RTP payload type.
type format struct {
	payloadType uint8
	kind        payloadKind
	law         *codec.Law
	encoding    int // the place of its payload in a Frame
}

var encodings = map[string]format{
	"PCMA":            {payloadType: 8, kind: audioPayload, law: codec.ALaw, encoding: 0},
	"PCMU":            {payloadType: 0, kind: audioPayload, law: codec.MuLaw, encoding: 1},
	"CN":              {payloadType: 13, kind: comfortNoisePayload},
	"TELEPHONE-EVENT": {kind: keyPayload},
}

const audioEncodings = 2

// formatsOf lists the agreed formats, then the static ones: phones change law
// ahead of signalling, and send comfort noise unasked.
func formatsOf(peer Peer) []format {
	var formats []format
	for payloadType, name := range peer.Formats {
		f := encodings[strings.ToUpper(name)]
		f.payloadType = payloadType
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
