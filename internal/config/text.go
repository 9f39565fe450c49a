package config

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

var codePages = map[string]*charmap.Charmap{
	"437": charmap.CodePage437, "850": charmap.CodePage850, "852": charmap.CodePage852, "mac": charmap.Macintosh,
	"1250": charmap.Windows1250, "1251": charmap.Windows1251, "1252": charmap.Windows1252, "1253": charmap.Windows1253,
	"1254": charmap.Windows1254, "1255": charmap.Windows1255, "1256": charmap.Windows1256, "1257": charmap.Windows1257,
}

// normalize undoes what editors add: UTF-16, a byte-order mark, other line ends.
func normalize(data []byte) []byte {
	if len(data) >= 2 {
		switch start := string(data[:2]); {
		case start == "\xff\xfe" || start[0] != 0 && start[1] == 0:
			data, _ = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Bytes(data) // it replaces what is bad
		case start == "\xfe\xff" || start[0] == 0 && start[1] != 0:
			data, _ = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(data)
		}
	}
	for bytes.HasPrefix(data, []byte("\ufeff")) {
		data = data[len("\ufeff"):]
	}
	data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\r\n"), []byte("\n")), []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
}

// toUTF8 also takes a code page. With none named it guesses, which is sure only for ASCII and the no-break space.
func toUTF8(data []byte, codePage string) (text []byte, guessed bool) {
	if text = normalize(data); utf8.Valid(text) {
		return text, false
	}
	page := codePages[codePage]
	if guessed = page == nil; guessed {
		page = charmap.Windows1252
	}
	text, _ = page.NewDecoder().Bytes(text) // every byte has a meaning
	return text, guessed
}
