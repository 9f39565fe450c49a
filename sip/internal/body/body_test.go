package body

import (
	"errors"
	"strings"
	"testing"
)

const mixed = `Multipart/Mixed; boundary="b"`

func parts(parts ...string) []byte {
	return []byte("--b\r\nContent-Type: " + strings.Join(parts, "\r\n--b\r\nContent-Type: ") + "\r\n--b--")
}

const (
	sdpPart  = SDP + "\r\n\r\nv=0"
	infoPart = MCPTTInfo + "\r\n\r\n" + `<?xml version="1.0"?><i:mcpttinfo xmlns:i="urn:3gpp:ns:mcpttInfo:1.0"><i:mcptt-Params>` +
		`<i:mcptt-request-uri type="Normal"> <i:mcpttURI>sip:yard7@rail.example</i:mcpttURI> </i:mcptt-request-uri></i:mcptt-Params></i:mcpttinfo>`
	isupPart = "application/isup\r\nContent-Disposition: signal; handling=optional\r\n\r\n\x00\xff\r\n--\x01"
)

func TestMultipart(t *testing.T) {
	content, err := Read(mixed, "", parts(isupPart, infoPart, sdpPart, "application/vnd.3gpp.mcptt-location-info+xml\r\n\r\n<x/>"))
	if err != nil || string(content.SDP) != "v=0" || content.Group != "sip:yard7@rail.example" {
		t.Errorf("%+v, %v", content, err)
	}
	if _, err := Read(mixed, "", parts(sdpPart, strings.Replace(isupPart, "optional", "required", 1))); !errors.Is(err, ErrUnsupported) {
		t.Errorf("a required part of an unknown type gave %v", err)
	}
	for want, data := range map[string][]byte{
		"malformed":          parts(sdpPart)[:45],
		"well-formed":        parts(infoPart[:len(infoPart)-3]),
		"more than 16 parts": parts(strings.Split(strings.Repeat(sdpPart+"|", 20)+sdpPart, "|")...),
	} {
		if _, err := Read(mixed, "", data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestKeys(t *testing.T) {
	for text, want := range map[string]byte{"Signal=5\r\nDuration=160": '5', "Duration=1\nsignal = *": '*', "Signal=11": '#', "Signal=a": 'A', "Signal=16": 0, "": 0} {
		if key, err := Key("application/dtmf-relay", []byte(text)); key != want || (err != nil) != (want == 0) {
			t.Errorf("%q gave %q, %v", text, key, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(mixed, parts(isupPart, infoPart, sdpPart))
	f.Add("application/dtmf-relay", []byte("Signal=1"))
	f.Fuzz(func(t *testing.T, contentType string, data []byte) {
		if content, err := Read(contentType, "", data); err == nil && !strings.Contains(string(data), string(content.SDP)) {
			t.Fatalf("the SDP %q is not in the body", content.SDP)
		}
		if key, err := Key(contentType, data); err == nil && !strings.ContainsRune("0123456789*#ABCD", rune(key)) {
			t.Fatalf("key %q", key)
		}
	})
}
