package testphone

import (
	"fmt"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// Offer describes audio at addr in the given payload types, such as "8 0", with
// key events as 101. Each of more is a further line.
func Offer(addr netip.AddrPort, payloadTypes string, more ...string) string {
	host := "IN IP6 " + addr.Addr().String()
	if addr.Addr().Is4() {
		host = "IN IP4 " + addr.Addr().String()
	}
	lines := []string{
		"v=0", "o=phone 1 1 " + host, "s=-", "c=" + host, "t=0 0",
		fmt.Sprintf("m=audio %d RTP/AVP %s 101", addr.Port(), payloadTypes), "a=rtpmap:101 telephone-event/8000",
	}
	return strings.Join(append(lines, more...), "\r\n") + "\r\n"
}

var (
	connectionLine = regexp.MustCompile(`(?m)^c=IN IP[46] (\S+)`)
	mediaLine      = regexp.MustCompile(`(?m)^m=(\w+) (\d+)`)
)

// AddressIn returns the address of a description's first stream of a kind, or the zero value.
func AddressIn(description []byte, kind string) netip.AddrPort {
	host := connectionLine.FindSubmatch(description)
	for _, line := range mediaLine.FindAllSubmatch(description, -1) {
		if port, _ := strconv.ParseUint(string(line[2]), 10, 16); host != nil && string(line[1]) == kind && port != 0 {
			addr, _ := netip.ParseAddr(string(host[1]))
			return netip.AddrPortFrom(addr, uint16(port))
		}
	}
	return netip.AddrPort{}
}
