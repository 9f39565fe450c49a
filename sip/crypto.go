package sip

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"

	"github.com/railbridge/railbridge/sip/internal/sdp"
)

// Encryption says how much SRTP a session wants. An offer of it is always taken.
type Encryption uint8

// The degrees of encryption.
const (
	Plain    Encryption = iota
	Offered             // our offers have keys, and may be answered without
	Required            // a session without is refused
)

// Keys are the SRTP master keys of a session, each followed by its salt (RFC 4568). They are zero for plain RTP.
type Keys struct {
	Suite    string `json:"Suite"`
	Ours     []byte `json:"Ours"`
	Theirs   []byte `json:"Theirs"`
	TheirMKI []byte `json:"TheirMKI"`
}

// String keeps the keys out of logs.
func (k Keys) String() string { return k.Suite }

const secureProtocol = "RTP/SAVP"

// offeredSuite is the one that every SDES phone has.
const offeredSuite = "AES_CM_128_HMAC_SHA1_80"

var keyLengths = map[string]int{offeredSuite: 30, "AES_CM_128_HMAC_SHA1_32": 30, "AEAD_AES_128_GCM": 28, "AEAD_AES_256_GCM": 44}

// cryptoLine takes one key with its lifetime and MKI, and the session parameters that change nothing for us.
var cryptoLine = regexp.MustCompile(`^(\d{1,9})\s+(\w+)\s+inline:([\w+/]+)=*(?:\|(?:2\^)?\d+)?(?:\|(\d{1,40}):(\d{1,2}))?(?:\s+(?:WSH=\d+|KDR=0|-\S+))*$`)

// readCrypto returns the first crypto line that we can honour, without our key, and its tag.
func readCrypto(stream *sdp.Stream) (keys Keys, tag string) {
	for _, line := range stream.Attributes("crypto") {
		parts := cryptoLine.FindStringSubmatch(line)
		if parts == nil {
			continue
		}
		keys = Keys{Suite: strings.ToUpper(parts[2])}
		var err error
		if keys.Theirs, err = base64.RawStdEncoding.DecodeString(parts[3]); err != nil || len(keys.Theirs) != keyLengths[keys.Suite] || len(keys.Theirs) == 0 {
			continue
		}
		if mki, named := new(big.Int).SetString(parts[4], 10); named {
			length, _ := strconv.Atoi(parts[5])
			if length == 0 || mki.BitLen() > 8*length {
				continue
			}
			keys.TheirMKI = mki.FillBytes(make([]byte, length))
		}
		return keys, parts[1]
	}
	return Keys{}, ""
}

// useSuite keeps our key for as long as the suite stays. A key never comes back, as its packet index would start again.
func (s *session) useSuite(suite, tag string) {
	if s.CryptoTag = tag; suite != s.Suite {
		s.Suite, s.Key = suite, make([]byte, keyLengths[suite])
		_, _ = rand.Read(s.Key) // it cannot fail
	}
}

func (s *session) cryptoAttribute() string {
	if s.Suite == "" {
		return ""
	}
	return fmt.Sprintf("a=crypto:%s %s inline:%s\r\n", s.CryptoTag, s.Suite, base64.StdEncoding.EncodeToString(s.Key))
}
