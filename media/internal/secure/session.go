// Package secure is SRTP and SRTCP (RFC 3711, RFC 7714) for one leg, under keys that signalling gives it.
package secure

import (
	"encoding/binary"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

// replayWindow is how far behind the newest packet another may come.
const replayWindow = 128

var suites = map[string]srtp.ProtectionProfile{
	"AES_CM_128_HMAC_SHA1_80": srtp.ProtectionProfileAes128CmHmacSha1_80,
	"AES_CM_128_HMAC_SHA1_32": srtp.ProtectionProfileAes128CmHmacSha1_32,
	"AEAD_AES_128_GCM":        srtp.ProtectionProfileAeadAes128Gcm,
	"AEAD_AES_256_GCM":        srtp.ProtectionProfileAeadAes256Gcm,
}

// master is the keying of one direction. Its strings are copies, and comparable.
type master struct{ suite, keyAndSalt, mki string }

// newContext returns nil if the keying is unusable.
func (m master) newContext() *srtp.Context {
	profile := suites[m.suite]
	keySize, err := profile.KeyLen()
	if err != nil || len(m.keyAndSalt) < keySize {
		return nil
	}
	context, err := srtp.CreateContext([]byte(m.keyAndSalt[:keySize]), []byte(m.keyAndSalt[keySize:]), profile,
		srtp.MasterKeyIndicator([]byte(m.mki)), srtp.SRTPReplayProtection(replayWindow), srtp.SRTCPReplayProtection(replayWindow))
	if err != nil {
		return nil
	}
	return context
}

// Session holds both directions. It passes nothing until both have a usable key.
type Session struct {
	ours    master
	sending *srtp.Context
	theirs  sources

	// reportIndex runs on under every key, in case an earlier one comes back.
	reportIndex uint32

	// working memory
	sealed     []byte
	rtpHeader  rtp.Header
	rtcpHeader rtcp.Header
}

// SetKeys keeps the state of a direction whose key stays the same. It reports
// whether ours has changed, which starts the rollover count again.
func (s *Session) SetKeys(suite string, ours, theirs, theirMKI []byte) (restarted bool) {
	if m := (master{suite, string(theirs), string(theirMKI)}); m != s.theirs.master {
		s.theirs = sources{master: m, fresh: m.newContext(), guessing: s.theirs.guessing, likeliest: s.theirs.likeliest}
	}
	m := master{suite: suite, keyAndSalt: string(ours)}
	if restarted = m != s.ours; restarted {
		s.ours, s.sending = m, m.newContext()
	}
	return restarted
}

func (s *Session) usable() bool { return s.sending != nil && s.theirs.fresh != nil }

// Protect returns what to send for a packet of ours. It is valid until the next call.
func (s *Session) Protect(packet []byte, isRTCP bool) (sealed []byte, ok bool) {
	if !s.usable() {
		return nil, false
	}
	var err error
	if isRTCP {
		ssrc, _ := senderOf(packet, true)
		s.sending.SetIndex(ssrc, s.reportIndex)
		sealed, err = s.sending.EncryptRTCP(s.sealed, packet, &s.rtcpHeader)
		s.reportIndex, _ = s.sending.Index(ssrc)
	} else {
		sealed, err = s.sending.EncryptRTP(s.sealed, packet, &s.rtpHeader)
	}
	if err != nil {
		return nil, false
	}
	s.sealed = sealed[:0]
	return sealed, true
}

// Unprotect decrypts a datagram in place, if it is authentic and no replay.
func (s *Session) Unprotect(datagram []byte, isRTCP bool) (packet []byte, ok bool) {
	ssrc, ok := senderOf(datagram, isRTCP)
	if !ok || !s.usable() {
		return nil, false
	}
	context := s.theirs.contextFor(ssrc)
	if s.theirs.guessing && !isRTCP {
		context = s.theirs.guess(ssrc, datagram)
	}
	if context == nil {
		return nil, false
	}
	var err error
	if isRTCP {
		packet, err = context.DecryptRTCP(datagram, datagram, &s.rtcpHeader)
	} else {
		packet, err = context.DecryptRTP(datagram, datagram, &s.rtpHeader)
	}
	if err != nil {
		return nil, false
	}
	s.theirs.heard(source{ssrc, context})
	return packet, true
}

func senderOf(packet []byte, isRTCP bool) (ssrc uint32, ok bool) {
	at := 8
	if isRTCP {
		at = 4
	}
	if len(packet) < at+4 {
		return 0, false
	}
	return binary.BigEndian.Uint32(packet[at:]), true
}
