package sip

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

// description makes SDP of lines that are written with | between them.
func description(lines string) []byte { return []byte(strings.ReplaceAll(lines, "|", "\r\n")) }

const connection = "c=IN IP4 127.0.0.1|"

func TestTheWholeAnswer(t *testing.T) {
	s := newSession(Local{Port: 10000, Codecs: testCodecs, FloorPort: 10002, FloorPriority: 10}, agentAddr.Addr())
	s.ID = 7
	answer, media, err := s.answer(description(connection+"m=video 9 RTP/AVP 31 34|"+
		"m=audio 4000 RTP/AVP 18 0 8 110 101|a=rtpmap:110 telephone-event/48000|a=rtpmap:101 TELEPHONE-EVENT/8000|a=ptime:30|a=rtcp:4005|"+
		"m=application 4010 UDP MCPTT|a=fmtp:MCPTT MCPTT mc_queing:mc_priority=99;mc_granted;mc_floor_ssrc=5|m=image 0 udptl t38"), phoneAddr.Addr())
	wantAnswer := "v=0|o=railbridge 7 1 IN IP4 127.0.0.100|s=Railbridge|c=IN IP4 127.0.0.100|t=0 0|m=video 0 RTP/AVP 31|" +
		"m=audio 10000 RTP/AVP 0 101|a=rtpmap:0 PCMU/8000|a=rtpmap:101 telephone-event/8000|a=fmtp:101 0-15|a=ptime:20|a=maxptime:200|a=sendrecv|" +
		"m=application 10002 udp MCPTT|a=fmtp:MCPTT mc_queueing;mc_priority=10|m=image 0 udptl t38|"
	at := func(port uint16) netip.AddrPort { return netip.AddrPortFrom(phoneAddr.Addr(), port) }
	wantMedia := Media{
		RTP: at(4000), RTCP: at(4005), Signalling: phoneAddr.Addr(), PacketTime: 30 * time.Millisecond, Sends: true, Listens: true,
		KeyType: 101, Parameters: map[uint8]string{}, Formats: map[uint8]string{0: "PCMU", 8: "PCMA", 101: keyEncoding, 110: keyEncoding},
		Floor: FloorStream{Addr: at(4010), Queueing: true, Priority: 99, SSRC: 5},
	}
	if err != nil || string(answer) != string(description(wantAnswer)) || !reflect.DeepEqual(media, wantMedia) {
		t.Errorf("%v\n%s\n%+v", err, answer, media)
	}
	if lines := strings.Count(string(s.offer()), "\nm="); lines != 4 {
		t.Errorf("a later offer of ours has %d media lines", lines)
	}
}

func TestOffersAsPhonesWriteThem(t *testing.T) {
	for offer, want := range map[string]string{
		connection + "m=audio 4000 RTP/AVP 8|a=sendonly":                              "a=recvonly",
		"a=recvonly |" + connection + "m=audio 4000/2 RTP/AVP 8|":                     "a=sendonly",
		"a=inactive|" + connection + "m=audio 4000 RTP/AVP 8|a=sendrecv|":             "a=sendrecv",
		"m=audio 4000 RTP/AVP 8\nc=IN IP4 0.0.0.0\n\x00":                              "a=recvonly",
		"c=IN IP4 phone.invalid|x|m=audio  4000  rtp/avp  96|a=rtpmap:96 pcma/8000/1": "a=rtpmap:96 PCMA/8000",
		connection + "m=audio 4000 RTP/SAVP 8|m=audio 4002 RTP/AVP 0|":                "m=audio 0 RTP/SAVP 8\r\nm=audio 10000 RTP/AVP 0\r\n",
		connection + "m=audio 4000 RTP/SAVP 8|":                                       "no crypto line",
		connection + "m=audio 4000 RTP/AVP 8|a=rtpmap:8 PCMA/16000|":                  "no common codec",
		connection + "m=audio 4000 RTP/AVP 13 8|":                                     "RTP/AVP 8 13\r\n",
		connection + "m=audio 4000 RTP/AVP 13|":                                       "no common codec",
		connection + "m=audio 0 RTP/AVP 8|":                                           "no audio stream",
		connection + "m=audio 70000 RTP/AVP 8|":                                       "not a number from 0 to 65535",
		"m=audio 4000 RTP/AVP 8|":                                                     "no connection address",
		"v=0|":                                                                        "no media line",
		strings.Repeat("m=audio 4000 RTP/AVP 8|", 17):                                 "more than 16 media lines",
	} {
		s := newSession(ourMedia, agentAddr.Addr())
		answer, _, err := s.answer(description(offer), phoneAddr.Addr())
		if err != nil {
			answer = []byte(err.Error())
		}
		if !strings.Contains(string(answer), want) {
			t.Errorf("%q: want %q in\n%s", offer, want, answer)
		}
	}
}

func TestTheVersionRisesExactlyWhenTheAnswerChanges(t *testing.T) {
	s := newSession(ourMedia, agentAddr.Addr())
	for _, step := range []struct {
		media   string
		version uint32
	}{{"4000 RTP/AVP 8", 1}, {"4002 RTP/AVP 8", 1}, {"4002 RTP/AVP 18", 1}, {"4002 RTP/AVP 8|a=sendonly", 2}, {"4002 RTP/AVP 8", 3}} {
		if _, _, _ = s.answer(description(connection+"m=audio "+step.media), phoneAddr.Addr()); s.Version != step.version {
			t.Errorf("after %q: version %d, want %d", step.media, s.Version, step.version)
		}
	}
}

func FuzzAnswer(f *testing.F) {
	f.Add([]byte(invite.Body))
	f.Add(description(connection + "m=video 9 x|m=audio 1 RTP/AVP 0|a=rtcp:5 IN IP6 ::1|a=maxptime:10|m=application 2 udp MCPTT|a=fmtp:MCPTT mc_priority=1"))
	f.Fuzz(func(t *testing.T, offer []byte) {
		s := newSession(Local{Port: 10000, Codecs: testCodecs, FloorPort: 2}, agentAddr.Addr())
		answer, media, err := s.answer(offer, phoneAddr.Addr())
		if err != nil {
			return
		}
		offered, _ := sdp.Parse(offer)
		answered, err := sdp.Parse(answer)
		if name := media.Formats[media.PayloadType]; err != nil || len(answered) != len(offered) || name != "PCMA" && name != "PCMU" {
			t.Fatalf("%v, %+v:\n%s", err, media, answer)
		}
	})
}
