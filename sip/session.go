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
	Local  Local
	Codecs []Codec
	Keys   Codec

	ID, Version uint32
	Sections    []string // of our last description, one for each media line
	Audio       int      // which of them is the audio
	Protocol    string
	Multiplexed bool
	Floor       int // which of them is floor control, or −1
	FloorTerms  FloorStream
}

func newSession(local Local, codecs []Codec) session {
	return session{
		Local: local, Codecs: codecs, Keys: Codec{keyEncoding, 8000, offeredKeyType},
		ID: rand.Uint32(), Protocol: "RTP/AVP", Floor: -1,
	}
}

// answer takes the first audio stream that we can serve, and floor control, and declines every other line.
func (s *session) answer(offer []byte, author netip.Addr) ([]byte, Media, error) {
	streams, err := sdp.Parse(offer)
	if err != nil {
		return nil, Media{}, err
	}
	chosen, a, err := s.chooseAudio(streams, author)
	if err != nil {
		return nil, Media{}, err
	}
	sections := make([]string, len(streams))
	for i, stream := range streams {
		sections[i] = fmt.Sprintf("m=%s 0 %s %s\r\n", stream.Kind, stream.Protocol, cmp.Or(append(stream.Formats, "0")...))
	}
	_, s.Multiplexed = streams[chosen].Attribute("rtcp-mux")
	s.Audio, s.Protocol = chosen, strings.ToUpper(streams[chosen].Protocol)
	formats := []Codec{a.codec}
	if a.noise.Name != "" && !s.Local.ContinuousAudio {
		formats = append(formats, a.noise)
	}
	if a.keys.Name != "" {
		s.Keys, formats = a.keys, append(formats, a.keys)
	}
	sections[chosen] = s.audioSection(formats, sdp.DirectionName(a.Listens, a.Sends))
	if s.Floor = findFloor(streams); s.Floor >= 0 && s.Local.FloorPort != 0 {
		a.Floor = readFloor(&streams[s.Floor], author)
		sections[s.Floor] = s.floorSection(a.Floor)
		s.FloorTerms = FloorStream{Queueing: a.Floor.Queueing, Priority: a.Floor.Priority}
	}
	return s.describe(sections), a.Media, nil
}

func (s *session) chooseAudio(streams []sdp.Stream, author netip.Addr) (int, audio, error) {
	refusal := errNoAudio
	for i := range streams {
		a, err := readAudio(&streams[i], s.Codecs, author)
		if err == nil {
			return i, a, nil
		}
		if !errors.Is(err, errNoAudio) {
			refusal = err
		}
	}
	return 0, audio{}, refusal
}

// offer lists all our codecs, and keeps the lines of the session so far in their places.
func (s *session) offer() []byte {
	sections := []string{""}
	if len(s.Sections) > 0 {
		sections = slices.Clone(s.Sections)
	}
	sections[s.Audio] = s.audioSection(s.offered(), "sendrecv")
	if s.Floor >= 0 && s.Local.FloorPort != 0 {
		sections[s.Floor] = s.floorSection(s.FloorTerms)
	}
	return s.describe(sections)
}

func (s *session) offered() []Codec { return append(slices.Clone(s.Codecs), s.Keys) }

func (s *session) readAnswer(answer []byte, author netip.Addr) (Media, error) {
	streams, err := sdp.Parse(answer)
	if err != nil {
		return Media{}, err
	}
	_, a, err := s.chooseAudio(streams, author)
	if err != nil {
		return Media{}, err
	}
	for _, codec := range s.offered() {
		if _, taken := a.Formats[codec.PayloadType]; !taken {
			a.Formats[codec.PayloadType] = codec.Name // the peer sends by our numbers
		}
	}
	if at := findFloor(streams); at >= 0 && s.Floor >= 0 && s.Local.FloorPort != 0 {
		a.Floor = readFloor(&streams[at], author)
		a.Floor.ImplicitRequest = false
	}
	return a.Media, nil
}

func (s *session) audioSection(formats []Codec, direction string) string {
	var line, attributes strings.Builder
	if s.Local.FrequentReports {
		fmt.Fprintf(&attributes, "b=RS:%d\r\nb=RR:%[1]d\r\n", reportBandwidth)
	}
	fmt.Fprintf(&line, "m=audio %d %s", s.Local.RTP.Port(), s.Protocol)
	for _, f := range formats {
		fmt.Fprintf(&line, " %d", f.PayloadType)
		fmt.Fprintf(&attributes, "a=rtpmap:%d %s/%d\r\n", f.PayloadType, f.Name, f.ClockRate)
		if f.Name == keyEncoding {
			fmt.Fprintf(&attributes, "a=fmtp:%d 0-15\r\n", f.PayloadType)
		}
	}
	if s.Multiplexed {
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
	address := "IN IP6 " + s.Local.RTP.Addr().WithZone("").String()
	if s.Local.RTP.Addr().Is4() {
		address = "IN IP4 " + s.Local.RTP.Addr().String()
	}
	return fmt.Appendf(nil, "v=0\r\no=railbridge %d %d %s\r\ns=Railbridge\r\nc=%s\r\nt=0 0\r\n%s",
		s.ID, s.Version, address, address, strings.Join(sections, ""))
}
