package media

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"

	"github.com/railbridge/railbridge/media/internal/secure"
	"github.com/railbridge/railbridge/media/internal/udp"
)

// Keys are the SRTP keys that SDES agreed (RFC 4568). A leg whose keys are
// neither zero nor usable sends and accepts no RTP or RTCP. However they are
// printed, logged or marshalled, only the suite shows.
type Keys struct {
	// Suite is AES_CM_128_HMAC_SHA1_80, AES_CM_128_HMAC_SHA1_32, AEAD_AES_128_GCM or AEAD_AES_256_GCM.
	Suite string

	// Ours and Theirs are each a master key followed by its master salt.
	// TheirMKI is the key identifier in the peer's packets, if they carry one.
	Ours, Theirs, TheirMKI []byte
}

func (k Keys) isZero() bool { return len(k.Suite)+len(k.Ours)+len(k.Theirs)+len(k.TheirMKI) == 0 }

// String hides the keys.
func (k Keys) String() string {
	if k.isZero() {
		return "no keys"
	}
	return k.Suite + " (keys hidden)"
}

// Format hides the keys from the verbs that pass String by, such as %#v and %d.
func (k Keys) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "%s", k.String()) }

// LogValue hides the keys from a log.
func (k Keys) LogValue() slog.Value { return slog.StringValue(k.String()) }

// MarshalText hides the keys from encoders, as when a whole [Peer] is logged in JSON.
func (k Keys) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

func (l *Leg) setKeys(keys Keys) {
	if l.protected = !keys.isZero(); l.protected && l.srtp == nil {
		l.srtp = new(secure.Session)
	}
	if l.srtp == nil {
		return
	}
	// A key starts at a rollover count of zero. After a wrap, that would repeat the
	// indices of a key that comes back, and confuse a peer that counts on across keys.
	if s := &l.out; l.srtp.SetKeys(keys.Suite, keys.Ours, keys.Theirs, keys.TheirMKI) && s.wrapped {
		s.header.SSRC, s.wrapped = rand.Uint32(), false
		s.formerPackets, s.octets = s.packets, 0
	}
}

// unprotect decrypts a datagram in place, and reports whether it may be looked at.
func (l *Leg) unprotect(datagram *udp.Datagram) (ok bool) {
	if !l.protected {
		return true
	}
	datagram.Data, ok = l.srtp.Unprotect(datagram.Data, isRTCP(datagram.Data))
	return ok
}

// transmit is the one way out for RTP and RTCP. It fails only for want of usable keys.
func (l *Leg) transmit(on *port, packet []byte, isRTCP bool, to netip.AddrPort) (ok bool) {
	if l.protected {
		if packet, ok = l.srtp.Protect(packet, isRTCP); !ok {
			return false
		}
	}
	if l.hushed {
		return true
	}
	if taken := on.socket.Send(packet, to); !taken && !isRTCP {
		l.link.Unsent++
	}
	return true
}
