package eirene

import (
	"encoding/hex"
	"math"
	"reflect"
	"strings"
	"testing"
)

func TestNumbersInWords(t *testing.T) {
	for number, want := range map[string]string{
		"20471101": "train 4711, leading driver", "21234567810": "train 12345678, chief conductor", "20471185": "train 4711, function 85",
		"39180612340": "engine 91806123, ETCS", "480123456708": "coach 80 1234567, public address",
		"5012345299": "group call, area 12345, train emergency", "5112345512": "broadcast call, area 12345, shunting team 12",
		"6100015001": "shunting team 1 at 10001, leader", "6100015201": "shunting team 1 at 10001, member 2", "6100016101": "team 1 of type 6 at 10001, function 1",
		"71000101": "primary controller at 10001", "71000202": "secondary controller at 10002",
		"1200": "primary controller", "1403": "power supply controller", "1612": "emergency call confirmation", "112": "public emergency",
		"812345": "subscriber 12345", "90004920471101": "number 20471101 in network 049", "9011234": "railway network number 1234", "030123": "public number 30123",
		"": "", "299": "", "2047": "", "driver1": "", "71000101\n": "",
	} {
		if got := Describe(number); got != want {
			t.Errorf("%q is %q, want %q", number, got, want)
		}
	}
}

func TestFunctionalNumbersBothWays(t *testing.T) {
	for text, number := range map[string]string{"0005064029214305f1": "04921234501", "00050402741110": "20471101", "000500": ""} {
		content, _ := hex.DecodeString(text)
		if info, err := Parse(content); err != nil || info.Number != number || hex.EncodeToString(info.Bytes()) != text {
			t.Errorf("%s gave %+v, %v, and then %x", text, info, err, info.Bytes())
		}
	}
}

func TestPositionsBothWays(t *testing.T) {
	for _, want := range []Position{{Latitude: 50.25, Longitude: 8.125, Height: 120, Speed: 160, Heading: 180, Age: 3e9, Distance: 77, Scale: 1}, {Latitude: -33.5, Longitude: -70.75, Height: -20}} {
		content := append(Information{Number: "20471101", Position: &want}.Bytes(), 10, 2, 'h', 'i')
		if got, err := Parse(content); err != nil || got.Number != "20471101" || *got.Position != want {
			t.Errorf("got %+v, %v; want %+v", got.Position, err, want)
		}
	}
}

func TestBadInformationNamesItsCause(t *testing.T) {
	for text, want := range map[string]string{"04": "discriminator", "0005": "cut short", "00050340": "cut short", "000501a1": "digits", "000502f121": "digits", "00060100": "14 octets"} {
		content, _ := hex.DecodeString(text)
		if _, err := Parse(content); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(Information{Number: "04921234501", Position: &Position{Latitude: 50, Longitude: 8}}.Bytes())
	f.Fuzz(func(t *testing.T, content []byte) {
		info, err := Parse(content)
		if err != nil {
			return
		}
		written := info.Bytes()
		if again, err := Parse(written); err != nil || len(written) > 33 || !reflect.DeepEqual(again, info) || info.Position != nil && math.Abs(info.Position.Latitude) > 90 {
			t.Fatalf("%+v came back as %+v, %v", info, again, err)
		}
	})
}
