package sip

import (
	"errors"
	"net/netip"
	"strings"
	"time"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

// Local is our side of a call.
type Local struct {
	// Port is where RTP is taken. RTCP is on the next.
	Port uint16 `json:"Port"`

	// Codecs are those that may be agreed, in the order of our offers.
	Codecs     []Codec    `json:"Codecs"`
	Encryption Encryption `json:"Encryption"`

	// FrequentReports asks the peer for several RTCP reports a second.
	FrequentReports bool `json:"FrequentReports"`

	// ContinuousAudio declines comfort noise, so that the peer does not pause in silence.
	ContinuousAudio bool `json:"ContinuousAudio"`

	// FloorPort is zero to decline floor control. FloorPriority is the highest that the peer may have.
	FloorPort     uint16 `json:"FloorPort"`
	FloorPriority uint8  `json:"FloorPriority"`

	// Focus says that the call is a conference. Trusted lets the peer see a private party's identity.
	Focus   bool `json:"Focus"`
	Trusted bool `json:"Trusted"`

	// Username and Password answer the peer's challenges.
	Username string `json:"Username"`
	Password string `json:"Password"`
}

// Media is the peer's side of an agreed session.
type Media struct {
	// RTP and RTCP are the announced addresses: equal if the two share a port,
	// and zero if the peer wants neither.
	RTP  netip.AddrPort `json:"RTP"`
	RTCP netip.AddrPort `json:"RTCP"`

	// Signalling is the host that announced them.
	Signalling netip.Addr `json:"Signalling"`

	// Formats and Parameters give the encoding name and fmtp of the payload types that may arrive.
	Formats    map[uint8]string `json:"Formats"`
	Parameters map[uint8]string `json:"Parameters"`

	// PayloadType is the one to send, and KeyType the one for key events; zero if the peer takes none.
	PayloadType uint8 `json:"PayloadType"`
	KeyType     uint8 `json:"KeyType"`

	// PacketTime is the packet size that the peer would like, or zero.
	PacketTime time.Duration `json:"PacketTime"`

	// Sends and Listens are the peer's directions. One that does not listen has the call on hold.
	Sends   bool `json:"Sends"`
	Listens bool `json:"Listens"`

	SRTP  Keys        `json:"SRTP"`
	Floor FloorStream `json:"Floor"`
}

// audio is a stream that we can serve.
type audio struct {
	Media
	codec, keys, noise Codec // those that the peer lacks have no name
	cryptoTag          string
}

var errNoAudio = errors.New("the SDP has no audio stream")

func readAudio(stream *sdp.Stream, local *Local, author netip.Addr) (audio, error) {
	a := audio{Media: Media{Signalling: author}}
	a.SRTP, a.cryptoTag = readCrypto(stream)
	switch protocol := strings.TrimSuffix(strings.ToUpper(stream.Protocol), "F"); {
	case !strings.EqualFold(stream.Kind, "audio") || stream.Port == 0:
		return audio{}, errNoAudio
	case protocol != "RTP/AVP" && protocol != secureProtocol:
		return audio{}, errors.New("the audio is neither RTP nor SRTP with SDES")
	case a.cryptoTag == "" && protocol == secureProtocol:
		return audio{}, errors.New("the audio has no crypto line that we can honour")
	case a.cryptoTag == "" && local.Encryption == Required:
		return audio{}, errors.New("this call requires SRTP")
	case stream.Host == "":
		return audio{}, errors.New("the audio has no connection address")
	}
	if a.readFormats(stream, local.Codecs); a.codec.Name == "" {
		return audio{}, errors.New("no common codec; we have " + codecNames(local.Codecs))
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

// readFormats picks the first of the stream's codecs that is among ours, and key events at its rate if it can.
func (a *audio) readFormats(stream *sdp.Stream, ours []Codec) {
	a.Formats, a.Parameters = make(map[uint8]string), make(map[uint8]string)
	var keyFormats []Codec
	for _, format := range stream.Formats {
		codec, known := readCodec(stream, format, ours)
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
		if parameters := stream.FormatAttribute("fmtp", format); parameters != "" {
			a.Parameters[codec.PayloadType] = parameters
		}
	}
	for _, keys := range keyFormats {
		if a.keys.Name == "" || a.keys.ClockRate != a.codec.ClockRate && keys.ClockRate == a.codec.ClockRate {
			a.keys, a.KeyType = keys, keys.PayloadType
		}
	}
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
