package dtmf

import "testing"

func TestEachPressCountsOnce(t *testing.T) {
	type packet struct {
		ssrc, timestamp uint32
		payload         string
	}
	const going, ended, overflowing = "\x0a\x00\xa0", "\x8a\x03\x20", "\x0a\xff\xff"
	for name, c := range map[string]struct {
		packets []packet
		want    string
	}{
		"updates and three ends": {[]packet{{1, 0, "\x05" + going}, {1, 0, "\x05" + ended}, {1, 0, "\x05" + ended}, {1, 0, "\x05" + ended}}, "5"},
		"only the end arrives":   {[]packet{{1, 0, "\x0b" + ended}}, "#"},
		"no end arrives":         {[]packet{{1, 0, "\x0a" + going}, {1, 800, "\x0a" + going}}, "**"},
		"a late repeat":          {[]packet{{1, 0, "\x01" + going}, {1, 800, "\x00" + going}, {1, 0, "\x01" + ended}}, "10"},
		"another source":         {[]packet{{1, 0, "\x01" + going}, {2, 0, "\x01" + going}}, "11"},
		"held for ten seconds":   {[]packet{{1, 0, "\x01" + overflowing}, {1, 0xffff, "\x01" + going}, {1, 0xffff, "\x01" + ended}}, "1"},
		"not a key":              {[]packet{{1, 0, "\x20" + going}, {1, 800, "\x01"}}, ""},
	} {
		var r Receiver
		got := ""
		for _, p := range c.packets {
			if key := r.Read(p.ssrc, p.timestamp, []byte(p.payload)); key != 0 {
				got += string(key)
			}
		}
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(uint32(160), []byte{5, 0x8a, 3, 0x20})
	f.Fuzz(func(t *testing.T, timestamp uint32, payload []byte) {
		var r Receiver
		r.Read(1, timestamp, payload)
		if key := r.Read(1, timestamp, payload); key != 0 {
			t.Fatalf("a repeat counted as %q", key)
		}
	})
}
