// Package password holds a user's secret, in the clear or hashed.
package password

import (
	"crypto/subtle"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"

	"github.com/railbridge/railbridge/sip"
)

// A hash is digest1:REALM:NAME:SUMS, with NAME:SUMS once for each login name. SUMS are the MD5 and the
// SHA-256 form of the digest's H(A1), in base64. SIP leaves no choice of a slower hash.
const (
	hashVersion = "digest1"
	md5Size     = 16
	sumsSize    = md5Size + 32
)

// Password is nobody's if it is zero.
type Password struct {
	text  string
	realm string            // of a hash
	sums  map[string][]byte // by login name
}

// Plain returns one that is known in the clear.
func Plain(text string) Password { return Password{text: text} }

// Hash returns the stored form of a password, for a realm and the login names, which have no colons.
func Hash(text, realm string, names ...string) string {
	parts := []string{hashVersion, realm}
	for _, name := range names {
		sums, _ := hex.DecodeString(sip.HA1(name, realm, text, "MD5") + sip.HA1(name, realm, text, "SHA-256"))
		parts = append(parts, name, base64.RawURLEncoding.EncodeToString(sums))
	}
	return strings.Join(parts, ":")
}

// ParseHash reads what Hash returns. Its error never quotes the text.
func ParseHash(text string) (Password, error) {
	bad := errors.New("want the whole line that `railbridge hash` prints")
	parts := strings.Split(strings.TrimSpace(text), ":")
	if len(parts) < 4 || len(parts)%2 != 0 || parts[0] != hashVersion {
		return Password{}, bad
	}
	p := Password{text: text, realm: parts[1], sums: make(map[string][]byte)}
	for i := 2; i < len(parts); i += 2 {
		sums, err := base64.RawURLEncoding.DecodeString(parts[i+1])
		if p.sums[parts[i]] = sums; err != nil || len(sums) != sumsSize {
			return Password{}, bad
		}
	}
	return p, nil
}

// HA1 is a [sip.Secret]. A hash serves only its own realm and names.
func (p Password) HA1(name, realm, algorithm string) string {
	switch sums := p.sums[name]; {
	case p.sums == nil && p.text != "":
		return sip.HA1(name, realm, p.text, algorithm)
	case sums == nil || realm != p.realm:
		return ""
	case algorithm == "MD5":
		return hex.EncodeToString(sums[:md5Size])
	default:
		return hex.EncodeToString(sums[md5Size:])
	}
}

// Is reports whether somebody with that name has typed the password.
func (p Password) Is(name, typed string) bool {
	return subtle.ConstantTimeCompare([]byte(p.HA1(name, p.realm, "SHA-256")), []byte(sip.HA1(name, p.realm, typed, "SHA-256"))) == 1
}

// Stored returns it as it was configured, which is as secret as the password.
func (p Password) Stored() string { return p.text }
