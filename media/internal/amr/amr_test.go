package amr

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

// fromBits packs a string of ones and zeros, and pads it.
func fromBits(bits string) (data []byte) {
	for i, bit := range strings.ReplaceAll(bits, " ", "") {
		if i%8 == 0 {
			data = append(data, 0)
		}
		data[i/8] |= byte(bit-'0') << (7 - i%8)
	}
	return data
}

func speech(bits int) string { return strings.Repeat("1101001", 70)[:bits] }

func stored(header string, bits int) []byte { return fromBits("0" + header + "00" + speech(bits)) }

func TestSeveralFramesAreUnpackedFromEitherFormat(t *testing.T) {
	// A request for mode 1; then mode 0, SID, NO_DATA and mode 1.
	want := slices.Concat(stored("00001", 132), stored("10011", 40), stored("11111", 0), stored("00011", 177))
	for aligned, payload := range map[bool][]byte{
		false: fromBits("0001 100001 110011 111111 000011" + speech(132) + speech(40) + speech(177)),
		true:  slices.Concat(fromBits("00010000 10000100 11001100 11111100 00001100"), fromBits(speech(132)), fromBits(speech(40)), fromBits(speech(177))),
	} {
		p, ok := Unpack(nil, payload, aligned)
		if !ok || p.Request != 1 || p.Count != 4 || !p.Speech || p.Pauses || !bytes.Equal(p.Frames, want) {
			t.Errorf("octet-aligned %v: %v %+v", aligned, ok, p)
		}
	}
}

func TestAFrameIsPackedInEitherFormat(t *testing.T) {
	frame := stored("00101", 253)
	if got, want := Pack(nil, frame, false), fromBits("1111 000101"+speech(253)); !bytes.Equal(got, want) {
		t.Errorf("bandwidth-efficient: %x, want %x", got, want)
	}
	if got, want := Pack(nil, frame, true), fromBits("11110000 00010100"+speech(253)); !bytes.Equal(got, want) {
		t.Errorf("octet-aligned: %x, want %x", got, want)
	}
}

func TestOddPayloads(t *testing.T) {
	for name, c := range map[string]struct {
		bits               string
		ok, speech, pauses bool
	}{
		"SID":             {"1111 010011" + speech(40), true, false, true},
		"NO_DATA":         {"1111 011111", true, false, true},
		"speech then SID": {"1111 100001 010011" + speech(172), true, true, true},
		"lost speech":     {"1111 011101", true, false, false},
		"damaged speech":  {"1111 000000" + speech(132), true, false, false},
		"empty":           {bits: ""},
		"a reserved type": {bits: "1111 010101"},
		"too short":       {bits: "1111 000001" + speech(120)},
		"too long":        {bits: "1111 000001" + speech(140)},
		"over 200 ms":     {bits: "1111" + strings.Repeat("111111", 10) + "011111"},
	} {
		if p, ok := Unpack(nil, fromBits(c.bits), false); ok != c.ok || p.Speech != c.speech || p.Pauses != c.pauses {
			t.Errorf("%s: %v %+v", name, ok, p)
		}
	}
}

func TestTheModeFollowsRequestsWithinTheSet(t *testing.T) {
	for _, c := range []struct {
		fmtp     string
		requests []uint8
		want     []int
	}{
		{"", []uint8{15, 2, 12, 15}, []int{8, 2, 2, 8}},
		{"Mode-Set=1, 2,5; max-red=0", []uint8{15, 4, 0, 8}, []int{5, 2, 1, 5}},
		{"mode-set=0,2,8;mode-change-neighbor=1", []uint8{0, 0, 15, 15}, []int{2, 0, 2, 8}},
		{"mode-change-period=2", []uint8{3, 4, 4, 5}, []int{3, 3, 4, 4}},
	} {
		parameters, _ := ParseParameters(c.fmtp)
		modes, got := NewModes(parameters), []int(nil)
		for _, request := range c.requests {
			modes.Request(request)
			got = append(got, modes.Next())
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%q: modes %v, want %v", c.fmtp, got, c.want)
		}
	}
}

func TestUnsupportedParametersAreRefused(t *testing.T) {
	for fmtp, want := range map[string]bool{
		"octet-align=1; crc=0": true, "crc=1": false, "robust-sorting=1": false, "interleaving=4": false, "mode-set=9": false,
	} {
		if _, ok := ParseParameters(fmtp); ok != want {
			t.Errorf("%q: supported %v", fmtp, ok)
		}
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(fromBits("0001 100001 010011"+speech(172)), false)
	f.Add(Pack(nil, stored("10001", 477), true), true)
	f.Fuzz(func(t *testing.T, payload []byte, aligned bool) {
		p, _ := Unpack(nil, payload, aligned)
		for range p.Count {
			frame := p.Frames[:FrameSize(p.Frames[0])]
			p.Frames = p.Frames[len(frame):]
			if again, ok := Unpack(nil, Pack(nil, frame, !aligned), !aligned); !ok || !bytes.Equal(again.Frames, frame) {
				t.Fatalf("%x came back as %x", frame, again.Frames)
			}
		}
		if len(p.Frames) > 0 {
			t.Fatalf("%x is left over", p.Frames)
		}
	})
}

func FuzzParseParameters(f *testing.F) {
	f.Add("octet-align=1; mode-set=0,2;mode-change-neighbor=1", uint8(1))
	f.Fuzz(func(t *testing.T, fmtp string, request uint8) {
		if p, ok := ParseParameters(fmtp); ok {
			modes := NewModes(p)
			modes.Request(request)
			if mode := modes.Next(); mode >= sid || p.allowed&(1<<mode) == 0 {
				t.Fatalf("mode %d", mode)
			}
		}
	})
}
