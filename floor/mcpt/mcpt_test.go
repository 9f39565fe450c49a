package mcpt

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"
)

const (
	server, a, b = 0xaaaaaaaa, 0x11111111, 0x22222222
	userA, userB = "sip:a@r.eu", "sip:b@r.eu"
)

func wire(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

var vectors = map[string]Message{
	"80cc0004 11111111 4d435054 00020500 0d028000": {Type: Request, Sender: a, Priority: 5, Indicator: 0x8000},
	"91cc0007 aaaaaaaa 4d435054 0102001e 0e061111 11110000 00020500 0d028480": {
		Type: Granted, WantsAck: true, Sender: server, Duration: 30, SSRC: a, Priority: 5, Indicator: 0x8480,
	},
	"8acc0004 11111111 4d435054 0a020000 0c020100": {Type: Ack, Sender: a, Acked: Granted},
	"83cc0003 aaaaaaaa 4d435054 02020001":          {Type: Deny, Sender: server, Cause: DenyBusy},
	"86cc0003 aaaaaaaa 4d435054 02020004":          {Type: Revoke, Sender: server, Cause: RevokePreempted},
	"84cc0002 11111111 4d435054":                   {Type: Release, Sender: a},
	"85cc0004 aaaaaaaa 4d435054 08020008 0d028480": {Type: Idle, Sender: server, Sequence: 8, Indicator: 0x8480},
	"88cc0002 11111111 4d435054":                   {Type: QueuePositionRequest, Sender: a},
	"89cc0003 aaaaaaaa 4d435054 03020105":          {Type: QueuePositionInfo, Sender: server, Position: 1, Priority: 5},
	"8fcc0008 aaaaaaaa 4d435054 060a7369 703a6140 722e6575 0d028480 0e061111 11110000": {
		Type: ReleaseMultiTalker, Sender: server, User: userA, Indicator: 0x8480, SSRC: a,
	},
	"82cc0012 aaaaaaaa 4d435054 040a7369 703a6240 722e6575 05020001 08020007 0d028480 0f17020a 7369703a 6140722e 65750a73 69703a62 40722e65 75000000 100a0200 11111111 22222222": {
		Type: Taken, Sender: server, User: userB, MayRequest: true, Sequence: 7, Indicator: 0x8480, Users: []string{userA, userB}, SSRCs: []uint32{a, b},
	},
}

func TestWholePacketsBothWays(t *testing.T) {
	for text, message := range vectors {
		if got, err := message.Marshal(); err != nil || !bytes.Equal(got, wire(text)) {
			t.Errorf("%+v\n got %x %v\nwant %s", message, got, err, text)
		}
		if got, err := Parse(wire(text)); err != nil || !reflect.DeepEqual(got, []Message{message}) {
			t.Errorf("%s\n got %+v %v\nwant %+v", text, got, err, message)
		}
	}
}

func TestWhatIsTolerated(t *testing.T) {
	request := Message{Type: Request, Sender: a, Priority: 5}
	for name, c := range map[string]struct {
		text string
		want []Message
	}{
		"two in a datagram":  {"80cc0003 11111111 4d435054 00020500 84cc0002 11111111 4d435054", []Message{request, {Type: Release, Sender: a}}},
		"after a report":     {"80c90001 11111111 80cc0003 11111111 4d435054 00020500", []Message{request}},
		"unknown fields":     {"80cc0006 11111111 4d435054 13030102 03000000 c8000107 00020500", []Message{request}},
		"an old field ID":    {"80cc0003 11111111 4d435054 66020500", []Message{request}},
		"an unknown subtype": {"8dcc0002 11111111 4d435054 90cc0002 11111111 4d435054", nil},
		"another name":       {"80cc0002 11111111 4d435043", nil},
		"the other SSRC list": {
			"82cc0006 aaaaaaaa 4d435054 100b0200 00111111 11222222 22000000", []Message{{Type: Taken, Sender: server, SSRCs: []uint32{a, b}}},
		},
	} {
		if got, err := Parse(wire(c.text)); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestWhatIsMalformed(t *testing.T) {
	for _, text := range []string{
		"80cc", "40cc0002 11111111 4d435054", "80cc0003 11111111 4d435054", "80cc0001 11111111",
		"80cc0003 11111111 4d435054 00090500", "80cc0003 11111111 4d435054 00010500", "82cc0003 11111111 4d435054 0f020105",
	} {
		if got, err := Parse(wire(text)); err == nil || got != nil {
			t.Errorf("%s gave %+v, %v", text, got, err)
		}
	}
}

func TestLongListsAreCutTogether(t *testing.T) {
	taken := Message{Type: Taken, Users: slices.Repeat([]string{strings.Repeat("u", 30)}, 20), SSRCs: make([]uint32, 20)}
	data, _ := taken.Marshal()
	if got, err := Parse(data); err != nil || len(got[0].Users) != 8 || len(got[0].SSRCs) != 8 {
		t.Errorf("%+v, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for text := range vectors {
		f.Add(wire(text))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		messages, _ := Parse(datagram)
		for _, m := range messages {
			data, _ := m.Marshal()
			if again, err := Parse(data); err != nil || len(again) != 1 || again[0].Type != m.Type {
				t.Fatalf("%+v came back as %+v, %v", m, again, err)
			}
		}
	})
}
