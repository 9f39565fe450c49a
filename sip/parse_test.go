package sip

import (
	"encoding/base64"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/internal/testphone"
)

func TestAMalformedRequestIsAnsweredAndASloppyOneIsRead(t *testing.T) {
	run(t, func(e *exchange) {
		for _, c := range []struct {
			old, replacement string
			status           int
			cause            string
		}{
			{"OPTIONS", "\r\nOPTIONS", 200, ""},
			{"Max-Forwards: 70", "Content-Type:\r\nRefer-To: <<", 200, ""},
			{"Max-Forwards: 70", "Max-Forwards: many", 400, "the header max-forwards is malformed"},
			{"Call-ID: ", "Call-ID: " + strings.Repeat("x", 512), 400, "Call-ID is too long"},
			{"Max-Forwards: 70", "no colon", 400, "the message is malformed"},
			{"Content-Length: 0", "Content-Length: 99", 400, "shorter than Content-Length"},
			{"Max-Forwards: 70", "Subject: " + strings.Repeat("x", 33<<10), 513, "32768 bytes"},
		} {
			r := request{Method: "OPTIONS", Number: "1"}
			e.Write(strings.Replace(e.Compose(&r), c.old, c.replacement, 1))
			if response, err := e.Final(r); err != nil || response.StatusCode != c.status || !strings.Contains(response.String(), c.cause) {
				t.Errorf("%.30q: %v %v", c.replacement, response, err)
			}
		}
		r := request{Method: "OPTIONS"}
		e.Write(strings.ReplaceAll(e.Compose(&r), "\r\n", "\n"))
		if response, err := e.Final(r); err != nil || response.StatusCode != 200 {
			t.Errorf("bare line feeds: %v %v", response, err)
		}
	})
}

func TestNumbersInURIs(t *testing.T) {
	for address, want := range map[string]string{
		"<sip:20471101@h;user=gsmr>": "20471101", "sip:+49-30.1;npdi@h;user=phone": "+49301", "tel:1200;phone-context=r": "1200",
		`"x\" <sip:a@h>" <sip:%2A1@h>, <tel:2>`: "*1", "sip:a.b@h": "a.b", "<": "",
	} {
		if got := userInAddress(address); got != want {
			t.Errorf("%s has %q, want %q", address, got, want)
		}
	}
}

func TestAPartysTextStaysText(t *testing.T) {
	hostile := Party{Number: "a>;x=\r\n@b", Name: "\"\r\nX: y\\"}
	if got, want := hostile.address(agentAddr.Addr()), `"   X: y " <sip:a%3E%3Bx=%0D%0A%40b@127.0.0.100>`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestCryptoLines(t *testing.T) {
	key := " inline:" + base64.StdEncoding.EncodeToString([]byte(strings.Repeat("k", 30)))
	const usable = "9 AES_CM_128_HMAC_SHA1_32"
	for line, want := range map[string]string{
		"1 " + offeredSuite + key:                                "1 " + offeredSuite + " []",
		"1 " + offeredSuite + key + "|2^31":                      "1 " + offeredSuite + " []",
		"1 " + offeredSuite + key + "|1048576|258:4 WSH=64 -x=1": "1 " + offeredSuite + " [0 0 1 2]",
		"1 " + offeredSuite + key + "|1:1":                       "1 " + offeredSuite + " [1]",
		"1 " + offeredSuite + key + "|256:1":                     usable + " []",
		"1 " + offeredSuite + key + " UNENCRYPTED_SRTP":          usable + " []",
		"1 " + offeredSuite + key + " KDR=1":                     usable + " []",
		"1 " + offeredSuite + key + "|1:1;inline:a|2:1":          usable + " []",
		"1 " + offeredSuite + key + "AAAA":                       usable + " []",
		"1 F8_128_HMAC_SHA1_80" + key:                            usable + " []",
	} {
		s := newSession(ourMedia, agentAddr.Addr())
		offer := []byte("c=IN IP4 127.0.0.1\r\nm=audio 4000 RTP/SAVP 8\r\na=crypto:" + line + "\r\na=crypto:" + usable + key)
		answer, media, err := s.answer(offer, phoneAddr.Addr())
		ours := fmt.Sprintf("a=crypto:%s %s inline:%s\r\n", s.CryptoTag, s.Suite, base64.StdEncoding.EncodeToString(media.SRTP.Ours))
		if got := fmt.Sprintf("%s %s %d", s.CryptoTag, media.SRTP.Suite, media.SRTP.TheirMKI); err != nil || got != want || !strings.Contains(string(answer), ours) {
			t.Errorf("%s: got %s, %v", line, got, err)
		}
		if again, _, _ := s.answer(offer, phoneAddr.Addr()); string(again) != string(answer) {
			t.Errorf("%s: the same offer got another answer", line)
		}
	}
}

func FuzzHeaders(f *testing.F) {
	f.Add(`"A" <sip:a@b;user=phone>`)
	f.Add("000500;encoding=hex;content=gsmr-uui")
	f.Add("Q.850;cause=8;text=\"x\", preemption;cause=1")
	f.Fuzz(func(t *testing.T, value string) {
		message := sipgo.NewResponse(200, "OK")
		for _, name := range []string{"P-Asserted-Identity", "User-to-User", "Reason", "Privacy", "Session-Expires"} {
			message.AppendHeader(sipgo.NewHeader(name, value))
		}
		if interval, _ := sessionExpires(message); interval < 0 {
			t.Fatalf("an interval of %v", interval)
		}
		for _, header := range append(partyOf(message).headers(agentAddr.Addr(), true), causeOf(message, Cause{}).headers()...) {
			if strings.ContainsAny(header.Value(), "\r\n\x00") {
				t.Fatalf("we would write %q", header.Value())
			}
		}
	})
}

func TestAResponseTooLargeForOneFrameStillGoesOut(t *testing.T) {
	run(t, func(e *exchange) {
		route := "Record-Route: <sip:127.0.0.1:5062;lr;state=" + strings.Repeat("x", 2000) + ">"
		e.expect(200, request{Method: "INVITE", Number: "8000", Body: invite.Body, Headers: []string{route}}, route)
	})
}

func TestAFloodOfRequestsIsRefusedButARunningCallIsServed(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, invite)
		flooder := testphone.OverUDP(e.listen(netip.AddrPortFrom(phoneAddr.Addr(), 0)), agentAddr)
		status := func() int {
			response, _ := flooder.Do(request{Method: "OPTIONS", Number: "1", Body: "x"})
			return response.StatusCode
		}
		before, taken := status(), memoryPerSource-10_000
		e.agent.remember(phoneAddr.Addr(), taken, true) // as if by thousands before it
		if during := status(); before != 200 || during != 503 {
			t.Errorf("%d before the flood, and %d in it", before, during)
		}
		e.expect(200, request{Method: "BYE"})
		e.agent.remember(phoneAddr.Addr(), -taken, true)
	})
}

func TestParametersMayHaveSpacesAndCapitals(t *testing.T) {
	run(t, func(e *exchange) {
		e.register(200, "sip:a@h", "60")
		r := request{Method: "REGISTER"}
		e.Write(strings.Replace(e.Compose(&r), "<sip:a@h>", "<sip:a@h> ; Expires = 0", 1))
		_, _ = e.Final(r)
		e.hasContacts("[]")

		e.expect(200, invite)
		e.Write(strings.ReplaceAll(e.Compose(&request{Method: "BYE"}), ";tag=", "; tag="))
		e.wasTold("media 4000 8", "the caller hung up")
	})
}
