package sip

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

const (
	defaultPacketTime = 20 * time.Millisecond
	offeredKeyType    = 101

	// reportBandwidth, in bit/s for senders and again for receivers (RFC 3556), comes to a report every 200 ms.
	reportBandwidth = 4500
)

// session is our side of offer and answer (RFC 3264), in plain values.
type session struct {
	Local   Local      `json:"Local"`
	Address netip.Addr `json:"Address"`

	ID          uint32   `json:"ID"`
	Version     uint32   `json:"Version"`
	Agreed      bool     `json:"Agreed"`   // an offer has had its answer
	Sections    []string `json:"Sections"` // of our last description, one for each media line
	Audio       int      `json:"Audio"`    // which of them is the audio
	Formats     []Codec  `json:"Formats"`  // and what it lists
	Protocol    string   `json:"Protocol"`
	Multiplexed bool     `json:"Multiplexed"`

	Suite     string `json:"Suite"`
	CryptoTag string `json:"CryptoTag"`
	Key       []byte `json:"Key"`

	Floor      int         `json:"Floor"` // which section is floor control, or −1
	FloorTerms FloorStream `json:"FloorTerms"`
}

func newSession(local Local, address netip.Addr) session {
	s := session{Local: local, Address: address, ID: rand.Uint32(), Protocol: "RTP/AVP", Floor: -1}
	if local.Encryption != Plain {
		s.useSuite(offeredSuite, "1")
	}
	if local.Encryption == Required {
		s.Protocol = secureProtocol
	}
	return s
}

// answer takes the first audio stream that we can serve, and floor control, and declines every other line.
func (s *session) answer(offer []byte, author netip.Addr) ([]byte, Media, error) {
	streams, chosen, a, err := s.read(offer, author)
	if err != nil {
		return nil, Media{}, err
	}
	sections := make([]string, len(streams))
	for i, stream := range streams {
		sections[i] = fmt.Sprintf("m=%s 0 %s %s\r\n", stream.Kind, stream.Protocol, cmp.Or(append(stream.Formats, "0")...))
	}
	_, s.Multiplexed = streams[chosen].Attribute("rtcp-mux")
	s.Agreed, s.Audio, s.Protocol, s.Formats = true, chosen, strings.ToUpper(streams[chosen].Protocol), []Codec{a.codec}
	if a.noise.Name != "" && !s.Local.ContinuousAudio {
		s.Formats = append(s.Formats, a.noise)
	}
	if a.keys.Name != "" {
		s.Formats = append(s.Formats, a.keys)
	}
	if s.useSuite(a.SRTP.Suite, a.cryptoTag); s.Suite != "" {
		a.SRTP.Ours = s.Key
	}
	sections[chosen] = s.audioSection(sdp.DirectionName(a.Listens, a.Sends))
	if s.Floor = findFloor(streams); s.hasFloor() {
		a.Floor = readFloor(&streams[s.Floor], author)
		sections[s.Floor] = s.floorSection(a.Floor)
		s.FloorTerms = FloorStream{Queueing: a.Floor.Queueing, Priority: a.Floor.Priority}
	}
	return s.describe(sections), a.Media, nil
}

func (s *session) hasFloor() bool { return s.Floor >= 0 && s.Local.FloorPort != 0 }

// read returns a description's streams, and the place of the first audio that we can serve.
func (s *session) read(description []byte, author netip.Addr) ([]sdp.Stream, int, audio, error) {
	streams, err := sdp.Parse(description)
	if err != nil {
		return nil, 0, audio{}, err
	}
	refusal := errNoAudio
	for i := range streams {
		a, err := readAudio(&streams[i], &s.Local, author)
		if err == nil {
			return streams, i, a, nil
		}
		if !errors.Is(err, errNoAudio) {
			refusal = err
		}
	}
	return nil, 0, audio{}, refusal
}

// offer lists all our codecs, and keeps the lines and payload types of the session so far in their places.
func (s *session) offer() []byte {
	add := func(codec Codec) {
		if slices.ContainsFunc(s.Formats, func(f Codec) bool { f.PayloadType = codec.PayloadType; return f == codec }) {
			return
		}
		for slices.ContainsFunc(s.Formats, func(f Codec) bool { return f.PayloadType == codec.PayloadType }) {
			codec.PayloadType = max(codec.PayloadType+1, firstDynamic)
		}
		s.Formats = append(s.Formats, codec)
	}
	for _, codec := range s.Local.Codecs {
		add(codec)
	}
	for _, codec := range s.Local.Codecs {
		add(keyEvents(codec.ClockRate, offeredKeyType))
	}
	sections := []string{""}
	if len(s.Sections) > 0 {
		sections = slices.Clone(s.Sections)
	}
	if sections[s.Audio] = s.audioSection("sendrecv"); s.hasFloor() {
		sections[s.Floor] = s.floorSection(s.FloorTerms)
	}
	return s.describe(sections)
}

// unchanged returns our last description again.
func (s *session) unchanged() []byte { return s.describe(s.Sections) }

func (s *session) readAnswer(answer []byte, author netip.Addr) (Media, error) {
	streams, _, a, err := s.read(answer, author)
	switch {
	case err != nil:
		return Media{}, err
	case a.SRTP.Suite == s.Suite && s.Suite != "":
		a.SRTP.Ours = s.Key
	case a.SRTP.Suite != "" || strings.HasPrefix(s.Protocol, secureProtocol):
		return Media{}, errors.New("its encryption is not what we offered")
	}
	s.Agreed = true
	for _, codec := range s.Formats { // the peer sends by our numbers
		if _, taken := a.Formats[codec.PayloadType]; !taken {
			a.Formats[codec.PayloadType], a.Parameters[codec.PayloadType] = codec.Name, codec.Parameters
		}
	}
	if at := findFloor(streams); at >= 0 && s.hasFloor() {
		a.Floor = readFloor(&streams[at], author)
		a.Floor.ImplicitRequest = false
	}
	return a.Media, nil
}

func (s *session) audioSection(direction string) string {
	var line, attributes strings.Builder
	if s.Local.FrequentReports {
		fmt.Fprintf(&attributes, "b=RS:%d\r\nb=RR:%[1]d\r\n", reportBandwidth)
	}
	fmt.Fprintf(&line, "m=audio %d %s", s.Local.Port, s.Protocol)
	for _, f := range s.Formats {
		fmt.Fprintf(&line, " %d", f.PayloadType)
		fmt.Fprintf(&attributes, "a=rtpmap:%d %s/%d", f.PayloadType, f.Name, f.ClockRate)
		if f.Channels > 0 {
			fmt.Fprint(&attributes, "/", f.Channels)
		}
		if attributes.WriteString("\r\n"); f.Parameters != "" {
			fmt.Fprintf(&attributes, "a=fmtp:%d %s\r\n", f.PayloadType, f.Parameters)
		}
	}
	if attributes.WriteString(s.cryptoAttribute()); s.Multiplexed {
		attributes.WriteString("a=rtcp-mux\r\n")
	}
	return fmt.Sprintf("%s\r\n%sa=ptime:%d\r\na=maxptime:200\r\na=%s\r\n", &line, &attributes, defaultPacketTime.Milliseconds(), direction)
}

// describe raises the version exactly when the description changes.
func (s *session) describe(sections []string) []byte {
	if !slices.Equal(sections, s.Sections) {
		s.Sections = sections
		s.Version++
	}
	address := "IN IP6 " + s.Address.String()
	if s.Address.Is4() {
		address = "IN IP4 " + s.Address.String()
	}
	return fmt.Appendf(nil, "v=0\r\no=railbridge %d %d %s\r\ns=Railbridge\r\nc=%s\r\nt=0 0\r\n%s",
		s.ID, s.Version, address, address, strings.Join(sections, ""))
}
