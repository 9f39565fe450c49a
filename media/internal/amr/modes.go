package amr

import (
	"math/bits"
	"strconv"
	"strings"
)

// modeSet has a bit for each mode of speech.
type modeSet uint16

const allModes modeSet = 1<<sid - 1

func (s modeSet) upTo(mode int) modeSet { return s & (2<<mode - 1) }
func (s modeSet) highest() int          { return bits.Len16(uint16(s)) - 1 }
func (s modeSet) lowest() int           { return bits.TrailingZeros16(uint16(s)) }

// Parameters are those of an fmtp line (RFC 4867 §8.1).
type Parameters struct {
	OctetAligned bool

	allowed    modeSet
	everyOther bool // the mode may change only on every other frame
	neighbours bool // and only to the next in the set
}

// ParseParameters fails if fmtp asks for a layout or for modes that are not supported.
func ParseParameters(fmtp string) (p Parameters, ok bool) {
	p.allowed = allModes
	for parameter := range strings.SplitSeq(strings.ToLower(fmtp), ";") {
		name, value, _ := strings.Cut(parameter, "=")
		switch value = strings.TrimSpace(value); strings.TrimSpace(name) {
		case "octet-align":
			p.OctetAligned = value == "1"
		case "mode-set":
			p.allowed = parseModeSet(value)
		case "mode-change-period":
			p.everyOther = value == "2"
		case "mode-change-neighbor":
			p.neighbours = value == "1"
		case "crc", "robust-sorting", "interleaving":
			if value != "0" {
				return Parameters{}, false
			}
		}
	}
	return p, p.allowed != 0
}

func parseModeSet(list string) (set modeSet) {
	for item := range strings.SplitSeq(list, ",") {
		if mode, err := strconv.ParseUint(strings.TrimSpace(item), 10, 8); err == nil && mode < sid {
			set |= 1 << mode
		}
	}
	return set
}

// Modes chooses the mode of each outgoing frame: the highest that the peer allows and has asked for.
type Modes struct {
	Parameters
	current, wanted int
	odd             bool
}

// NewModes starts in the highest mode of the set.
func NewModes(p Parameters) Modes {
	return Modes{Parameters: p, current: p.allowed.highest(), wanted: p.allowed.highest()}
}

// Request takes the CMR of the peer's newest packet. Reserved values are ignored (§4.3.1).
func (m *Modes) Request(request uint8) {
	if m.allowed != 0 && (request < sid || request == noRequest) {
		m.wanted = max(m.allowed.upTo(int(request)).highest(), m.allowed.lowest())
	}
}

// Next returns the mode for the next frame.
func (m *Modes) Next() int {
	switch m.odd = !m.odd; {
	case m.everyOther && !m.odd:
	case m.neighbours && m.wanted < m.current:
		m.current = m.allowed.upTo(m.current - 1).highest()
	case m.neighbours && m.wanted > m.current:
		m.current = (m.allowed &^ m.allowed.upTo(m.current)).lowest()
	default:
		m.current = m.wanted
	}
	return m.current
}
