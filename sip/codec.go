package sip

import (
	"slices"
	"strconv"
	"strings"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

const (
	keyEncoding     = "telephone-event"
	firstDynamic    = 96
	payloadTypeBits = 7
)

// Codec is an RTP audio format.
type Codec struct {
	Name        string `json:"Name"` // as in rtpmap, such as "PCMA"
	ClockRate   int    `json:"ClockRate"`
	Channels    int    `json:"Channels"`    // zero unless rtpmap must name it
	PayloadType uint8  `json:"PayloadType"` // its static type, or the one under which we offer it
	Parameters  string `json:"Parameters"`  // our fmtp
}

var comfortNoise = Codec{Name: "CN", ClockRate: 8000, PayloadType: 13}

func keyEvents(clockRate int, payloadType uint8) Codec {
	return Codec{Name: keyEncoding, ClockRate: clockRate, PayloadType: payloadType, Parameters: "0-15"}
}

// readCodec returns one of ours, or key events, under the peer's payload type.
func readCodec(stream *sdp.Stream, format string, ours []Codec) (Codec, bool) {
	number, err := strconv.ParseUint(format, 10, payloadTypeBits)
	if err != nil || 64 <= number && number < firstDynamic { // those would be taken for RTCP
		return Codec{}, false
	}
	name, rest, _ := strings.Cut(stream.FormatAttribute("rtpmap", format), "/")
	rateText, channelText, _ := strings.Cut(rest, "/")
	rate, _ := strconv.Atoi(rateText)
	channels, _ := strconv.Atoi(channelText)
	if strings.EqualFold(name, keyEncoding) && rate > 0 {
		return keyEvents(rate, uint8(number)), true
	}
	for _, codec := range append(slices.Clip(ours), comfortNoise) {
		static := name == "" && number < firstDynamic && uint8(number) == codec.PayloadType
		if static || strings.EqualFold(name, codec.Name) && rate == codec.ClockRate && channels <= max(codec.Channels, 1) {
			codec.PayloadType = uint8(number)
			return mirrorParameters(codec, stream.FormatAttribute("fmtp", format))
		}
	}
	return Codec{}, false
}

// mirrorParameters serves AMR, whose answer must repeat the offer's payload format and modes (RFC 4867 §8.3.1).
func mirrorParameters(codec Codec, theirs string) (Codec, bool) {
	if !strings.HasPrefix(codec.Name, "AMR") {
		return codec, true
	}
	_, parameters := splitParameters(";" + theirs)
	var mirrored []string
	if parameters["octet-align"] == "1" {
		mirrored = append(mirrored, "octet-align=1")
	}
	if modes := parameters["mode-set"]; modes != "" && strings.Trim(modes, "012345678,") == "" {
		mirrored = append(mirrored, "mode-set="+modes)
	}
	codec.Parameters = strings.Join(mirrored, ";")
	return codec, parameters["crc"] != "1" && parameters["robust-sorting"] != "1" && parameters["interleaving"] == ""
}

func codecNames(codecs []Codec) string {
	var names []string
	for _, codec := range codecs {
		names = append(names, codec.Name)
	}
	return strings.Join(slices.Compact(names), ", ")
}
