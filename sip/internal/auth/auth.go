// Package auth is digest authentication (RFC 3261 §22, RFC 8760).
//
// A nonce carries its own age and is signed, so a challenge costs no memory.
// Only a nonce that has been answered correctly is remembered, against replay.
package auth

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/icholy/digest"
)

// Verdict is what credentials are worth.
type Verdict uint8

// The verdicts.
const (
	Missing Verdict = iota // challenge the caller
	Stale                  // the nonce is old, used or not ours: challenge again
	Wrong
	Proved
)

const (
	stampSize = 16 // the time of issue and a serial number
	macSize   = 16
)

// Verifier challenges callers and checks their answers. It is safe for concurrent use.
type Verifier struct {
	realm      string
	algorithms []string
	life       time.Duration
	secret     []byte
	started    time.Time

	mu     sync.Mutex
	serial uint64
	used   map[string]use // by nonce
	swept  time.Duration
}

type use struct {
	count  int
	issued time.Duration
}

// New returns a verifier that offers algorithms, from MD5 and SHA-256, in that order.
func New(realm string, algorithms []string, nonceLife time.Duration) *Verifier {
	return &Verifier{
		realm: realm, algorithms: algorithms, life: nonceLife,
		secret: []byte(rand.Text()), started: time.Now(), used: make(map[string]use),
	}
}

// Challenges returns the values of WWW-Authenticate. The nonce is good only from peer.
func (v *Verifier) Challenges(peer netip.Addr, stale bool) []string {
	v.mu.Lock()
	v.serial++
	stamp := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(time.Since(v.started))), v.serial)
	v.mu.Unlock()

	challenges := make([]string, len(v.algorithms))
	for i, algorithm := range v.algorithms {
		challenges[i] = fmt.Sprintf(`Digest realm="%s", nonce="%s", algorithm=%s, qop="auth"`, v.realm, v.sign(stamp, peer), algorithm)
		if stale {
			challenges[i] += ", stale=true"
		}
	}
	return challenges
}

func (v *Verifier) sign(stamp []byte, peer netip.Addr) string {
	mac := hmac.New(sha256.New, v.secret)
	mac.Write(stamp)
	mac.Write(peer.AsSlice())
	return hex.EncodeToString(mac.Sum(slices.Clone(stamp))[:stampSize+macSize])
}

// Verify checks the values of a request's Authorization headers against the H(A1) that secret gives, if it gives one.
func (v *Verifier) Verify(headers []string, method string, peer netip.Addr, secret func(username, realm, algorithm string) string) Verdict {
	for _, header := range headers {
		answer, err := digest.ParseCredentials(header)
		if err != nil || answer.Realm != v.realm {
			continue
		}
		switch issued, ours := v.open(answer.Nonce, peer); {
		case !ours: // its source may be forged, so it must neither count as a failure nor learn anything
			return Stale
		case !v.answersWith(answer, method, secret):
			return Wrong
		case !v.spend(answer, issued):
			return Stale
		}
		return Proved
	}
	return Missing
}

func (v *Verifier) answersWith(answer *digest.Credentials, method string, secret func(username, realm, algorithm string) string) bool {
	challenge := digest.Challenge{Realm: v.realm, Nonce: answer.Nonce, Algorithm: strings.ToUpper(cmp.Or(answer.Algorithm, "MD5"))}
	if answer.QOP != "" {
		challenge.QOP = []string{"auth"}
	}
	ha1 := secret(answer.Username, v.realm, challenge.Algorithm)
	expected, err := digest.Digest(&challenge, digest.Options{
		Method: method, URI: answer.URI, Username: answer.Username, A1: ha1, Count: answer.Nc, Cnonce: answer.Cnonce,
	})
	return err == nil && ha1 != "" && slices.Contains(v.algorithms, challenge.Algorithm) &&
		hmac.Equal([]byte(expected.Response), []byte(strings.ToLower(answer.Response)))
}

// open returns when a nonce was issued, if it was by us and to peer.
func (v *Verifier) open(nonce string, peer netip.Addr) (issued time.Duration, ours bool) {
	raw, err := hex.DecodeString(nonce)
	if err != nil || len(raw) < stampSize || !hmac.Equal([]byte(v.sign(raw[:stampSize], peer)), []byte(nonce)) {
		return 0, false
	}
	return time.Duration(binary.BigEndian.Uint64(raw)), true
}

// spend reports whether the nonce is fresh, and not yet used with this count.
func (v *Verifier) spend(answer *digest.Credentials, issued time.Duration) bool {
	now := time.Since(v.started)
	count := 1 // without qop the count is not signed, so the nonce serves once
	if answer.QOP != "" {
		count = max(answer.Nc, 1)
	}

	v.mu.Lock()
	defer v.mu.Unlock()
	if now-v.swept > v.life {
		v.swept = now
		maps.DeleteFunc(v.used, func(_ string, u use) bool { return now-u.issued > v.life })
	}
	if now-issued > v.life || count <= v.used[answer.Nonce].count {
		return false
	}
	v.used[answer.Nonce] = use{count, issued}
	return true
}

// Username returns the name in the credentials for our realm, if there are any.
func (v *Verifier) Username(headers []string) string {
	for _, header := range headers {
		if answer, err := digest.ParseCredentials(header); err == nil && answer.Realm == v.realm {
			return answer.Username
		}
	}
	return ""
}
