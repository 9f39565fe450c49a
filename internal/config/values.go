package config

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// A name can stand in a URI. A label is only shown.
const (
	nameRule  = "want up to 64 of the letters A to Z, digits, dots, hyphens and underscores"
	labelRule = "want up to 64 bytes of printable text, with no space at either end"
)

var isName = regexp.MustCompile(`^[0-9A-Za-z._-]{1,64}$`).MatchString

func isLabel(text string) bool {
	return text != "" && len(text) <= 64 && text == strings.TrimSpace(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// Host is an IP address.
type Host struct{ netip.Addr }

// UnmarshalText reads an address.
func (h *Host) UnmarshalText(text []byte) (err error) {
	if h.Addr, err = netip.ParseAddr(string(text)); err != nil || h.IsUnspecified() {
		return errors.New("want an IP address")
	}
	return nil
}

// Address is an IP address and a port. To listen on port zero means on any free one.
type Address struct{ netip.AddrPort }

// UnmarshalText reads an address. With no host it means all interfaces.
func (a *Address) UnmarshalText(data []byte) error {
	text := string(data)
	if strings.HasPrefix(text, ":") {
		text = "0.0.0.0" + text
	}
	addr, err := netip.ParseAddrPort(strings.Replace(text, "localhost:", "127.0.0.1:", 1))
	if err != nil {
		return errors.New("want an IP address and a port, such as 127.0.0.1:5060 or [::1]:5060")
	}
	a.AddrPort = addr
	return nil
}

// Range is a block of addresses, or a single one.
type Range struct{ netip.Prefix }

// UnmarshalText reads a range.
func (r *Range) UnmarshalText(text []byte) (err error) {
	if addr, err := netip.ParseAddr(string(text)); err == nil {
		r.Prefix = netip.PrefixFrom(addr, addr.BitLen())
		return nil
	}
	if r.Prefix, err = netip.ParsePrefix(string(text)); err != nil {
		return errors.New("want an IP address, or a range such as 127.0.1.0/24")
	}
	return nil
}

// Prefixes unwraps ranges.
func Prefixes(ranges []Range) (prefixes []netip.Prefix) {
	for _, r := range ranges {
		prefixes = append(prefixes, r.Prefix)
	}
	return prefixes
}

// PortRange holds at least one even port and the next.
type PortRange struct{ First, Last uint16 }

// UnmarshalText reads FIRST-LAST.
func (p *PortRange) UnmarshalText(text []byte) error {
	firstText, lastText, _ := strings.Cut(string(text), "-")
	first, firstErr := strconv.ParseUint(strings.TrimSpace(firstText), 10, 16)
	last, lastErr := strconv.ParseUint(strings.TrimSpace(lastText), 10, 16)
	if firstErr != nil || lastErr != nil || first < 1024 || first+first%2 >= last {
		return errors.New("want FIRST-LAST between 1024 and 65535, holding an even port and the next, such as 10000-19999")
	}
	*p = PortRange{uint16(first), uint16(last)}
	return nil
}

func (p PortRange) String() string { return fmt.Sprintf("%d-%d", p.First, p.Last) }

// TalkerLimit is zero for unrestricted.
type TalkerLimit int

// UnmarshalText reads a number or the word.
func (l *TalkerLimit) UnmarshalText(text []byte) error {
	limit, err := strconv.ParseUint(string(text), 10, 8)
	if !strings.EqualFold(string(text), "unrestricted") && (err != nil || limit == 0) {
		return errors.New("want a number from 1 to 255, or unrestricted")
	}
	*l = TalkerLimit(limit)
	return nil
}
