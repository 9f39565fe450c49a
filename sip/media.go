package sip

import (
	"errors"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

const (
	keyEncoding     = "telephone-event"
	firstDynamic    = 96
	payloadTypeBits = 7
)

var comfortNoise = Codec{"CN", 8000, 13}

// Codec is an RTP audio format.
type Codec struct {
	Name        string // as in rtpmap, such as "PCMA"
	ClockRate   int
	PayloadType uint8 // its static type, or the one under which we offer it
}

// Local is our side of a session.
type Local struct {
	// RTP is where audio is taken. RTCP is on the next port.
	RTP netip.AddrPort

	// FrequentReports asks the peer for several RTCP reports a second.
	FrequentReports bool

	// ContinuousAudio declines comfort noise, so that the peer does not pause in silence.
	ContinuousAudio bool

	// FloorPort is zero to decline floor control. FloorPriority is the highest that the peer may have.
	FloorPort     uint16
	FloorPriority uint8
}

// Media is the peer's side of an agreed session.
type Media struct {
	// RTP and RTCP are the announced addresses: equal if the two share a port,
	// and zero if the peer wants neither.
	RTP, RTCP netip.AddrPort

	// Signalling is the host that announced them.
	Signalling netip.Addr

	// Formats maps the payload types that may arrive to encoding names.
	Formats map[uint8]string

	// PayloadType is the one to send.
	PayloadType uint8

	// PacketTime is the packet size that the peer would like, or zero.
	PacketTime time.Duration

	// Sends and Listens are the peer's directions. One that does not listen has the call on hold.
	Sends, Listens bool

	Floor FloorStream
}

// audio is a stream that we can serve.
type audio struct {
	Media
	codec, keys, noise Codec // those that the peer lacks have no name
}

// readAudio picks the first of the stream's codecs that is among ours.
func readAudio(stream *sdp.Stream, ours []Codec, author netip.Addr) (audio, error) {
	switch protocol := strings.ToUpper(stream.Protocol); {
	case !strings.EqualFold(stream.Kind, "audio") || stream.Port == 0:
		return audio{}, errNoAudio
	case protocol != "RTP/AVP" && protocol != "RTP/AVPF":
		return audio{}, errors.New("the audio is not plain RTP")
	case stream.Host == "":
		return audio{}, errors.New("the audio has no connection address")
	}
	a := audio{Media: Media{Signalling: author, Formats: make(map[uint8]string)}}
	var keyFormats []Codec
	for _, format := range stream.Formats {
		codec, known := readCodec(stream, format, append(slices.Clip(ours), comfortNoise))
		switch {
		case !known:
			continue
		case codec.Name == keyEncoding:
			keyFormats = append(keyFormats, codec)
		case codec.Name == comfortNoise.Name:
			a.noise = codec
		case a.codec.Name == "":
			a.codec, a.PayloadType = codec, codec.PayloadType
		}
		a.Formats[codec.PayloadType] = codec.Name
	}
	if a.codec.Name == "" {
		return audio{}, errors.New("no common codec; we have " + codecNames(ours))
	}
	for _, keys := range keyFormats {
		if a.keys.Name == "" || a.keys.ClockRate != a.codec.ClockRate && keys.ClockRate == a.codec.ClockRate {
			a.keys = keys
		}
	}

	a.Sends, a.Listens = stream.Direction()
	a.PacketTime = readPacketTime(stream)
	a.RTP, a.RTCP = stream.Address(author), stream.ControlAddress(author)
	if _, shared := stream.Attribute("rtcp-mux"); shared || !a.RTP.IsValid() {
		a.RTCP = a.RTP
	}
	a.Listens = a.Listens && a.RTP.IsValid()
	return a, nil
}

var errNoAudio = errors.New("the SDP has no audio stream")

// readCodec returns one of ours, or key events, under the peer's payload type.
func readCodec(stream *sdp.Stream, format string, ours []Codec) (Codec, bool) {
	number, err := strconv.ParseUint(format, 10, payloadTypeBits)
	if err != nil || 64 <= number && number < firstDynamic { // those would be taken for RTCP
		return Codec{}, false
	}
	name, rest, _ := strings.Cut(stream.FormatAttribute("rtpmap", format), "/")
	rateText, channels, _ := strings.Cut(rest, "/")
	rate, _ := strconv.Atoi(rateText)
	if strings.EqualFold(name, keyEncoding) && rate > 0 {
		return Codec{keyEncoding, rate, uint8(number)}, true
	}
	for _, codec := range ours {
		static := name == "" && number < firstDynamic && uint8(number) == codec.PayloadType
		if static || strings.EqualFold(name, codec.Name) && rate == codec.ClockRate && (channels == "" || channels == "1") {
			codec.PayloadType = uint8(number)
			return codec, true
		}
	}
	return Codec{}, false
}

func readPacketTime(stream *sdp.Stream) time.Duration {
	read := func(name string) time.Duration {
		text, _ := stream.Attribute(name)
		value, _ := time.ParseDuration(text + "ms")
		return max(value, 0)
	}
	wanted, longest := read("ptime"), read("maxptime")
	if longest > 0 && longest < max(wanted, defaultPacketTime) {
		return longest
	}
	return wanted
}

func codecNames(codecs []Codec) string {
	names := make([]string, len(codecs))
	for i, codec := range codecs {
		names[i] = codec.Name
	}
	return strings.Join(names, ", ")
}
