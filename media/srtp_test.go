package media

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"log/slog"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/srtp/v3"

	"github.com/railbridge/railbridge/media/internal/udp"
)

type suite struct {
	name              string
	profile           srtp.ProtectionProfile
	keySize, saltSize int
}

var suites = []suite{
	{"AES_CM_128_HMAC_SHA1_80", srtp.ProtectionProfileAes128CmHmacSha1_80, 16, 14},
	{"AES_CM_128_HMAC_SHA1_32", srtp.ProtectionProfileAes128CmHmacSha1_32, 16, 14},
	{"AEAD_AES_128_GCM", srtp.ProtectionProfileAeadAes128Gcm, 16, 12},
	{"AEAD_AES_256_GCM", srtp.ProtectionProfileAeadAes256Gcm, 32, 12},
}

func (s suite) keys(ours, theirs byte) Keys {
	size := s.keySize + s.saltSize
	return Keys{Suite: s.name, Ours: bytes.Repeat([]byte{ours}, size), Theirs: bytes.Repeat([]byte{theirs}, size)}
}

// phone is the far end of one direction.
type phone struct{ *srtp.Context }

func (s suite) phone(key byte, options ...srtp.ContextOption) phone {
	options = append(options, srtp.SRTPReplayProtection(64), srtp.SRTCPReplayProtection(64))
	context, _ := srtp.CreateContext(bytes.Repeat([]byte{key}, s.keySize), bytes.Repeat([]byte{key}, s.saltSize), s.profile, options...)
	return phone{context}
}

func (p phone) audio(ssrc uint32, sequence uint16) raw {
	plain := packet(8, sequence, audio)
	plain.SSRC = ssrc
	data, _ := plain.Marshal()
	data, _ = p.EncryptRTP(nil, data, nil)
	return raw(data)
}

func (p phone) report() raw {
	data, _ := (&rtcp.ReceiverReport{SSRC: 1}).Marshal()
	data, _ = p.EncryptRTCP(nil, data, nil)
	return raw(data)
}

// listen counts the RTP and RTCP that b sends, and fails on what the phone cannot read or has had before.
func (p phone) listen(t *testing.T, b *bench) (packets, reports *int) {
	packets, reports = new(int), new(int)
	b.sent = func(data []byte) {
		var err error
		if isRTCP(data) {
			_, err = p.DecryptRTCP(nil, data, nil)
			*reports++
		} else {
			_, err = p.DecryptRTP(nil, data, nil)
			*packets++
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return packets, reports
}

func (b *bench) useKeys(keys Keys) *bench {
	peer := agreed(pcmaCodec)
	peer.SRTP = keys
	b.Connect(peer, b.now)
	return b
}

func (b *bench) idle(frames int) {
	for range frames {
		b.tick()
	}
}

// accepts reports whether a datagram was a sign of life.
func (b *bench) accepts(datagram interface{ Marshal() ([]byte, error) }) bool {
	sent := b.now
	b.tick(datagram)
	return b.Link().LastSign.Equal(sent)
}

func TestEachSuiteProtectsRTPAndRTCPBothWays(t *testing.T) {
	for _, s := range suites {
		for _, mki := range [][]byte{nil, {0, 0, 0, 1}} {
			keys := s.keys(1, 2)
			keys.TheirMKI = mki
			b, talker := newBench().useKeys(keys), s.phone(2, srtp.MasterKeyIndicator(mki))
			packets, reports := s.phone(1).listen(t, b)
			b.SendKey('1')
			for i := range uint16(100) {
				b.tick(talker.audio(1, i), talker.report())
			}
			if link := b.Link(); *packets != 100 || *reports == 0 || link.Reports != 100 || link.Discarded != 0 || b.pcm[80] != -5504 {
				t.Errorf("%s with MKI %x: sent %d and %d, heard %d; %+v", s.name, mki, *packets, *reports, b.pcm[80], link)
			}
		}
	}
}

func TestWhatFailsAuthenticationIsNoSignOfLife(t *testing.T) {
	for _, s := range suites {
		b, talker := newBench().useKeys(s.keys(1, 2)), s.phone(2)
		heard, reported, altered := talker.audio(1, 1), talker.report(), []byte(talker.audio(1, 2))
		b.tick(heard, reported)
		altered[20] ^= 1
		plain, _ := packet(8, 3, audio).Marshal()
		bad := []raw{heard, reported, raw(altered), raw(plain), s.phone(3).audio(1, 4), s.phone(3).report(), "", "\x00\x01\x00\x00stun"}
		for i, datagram := range bad {
			if b.accepts(datagram) {
				t.Errorf("%s: datagram %d counted", s.name, i)
			}
		}
		if discarded := b.Link().Discarded; discarded != int64(len(bad)) || !b.accepts(talker.audio(1, 5)) {
			t.Errorf("%s: %d discarded, or the stream did not go on", s.name, discarded)
		}
	}
}

func TestOnlyAnAuthenticPacketLatchesEitherPort(t *testing.T) {
	b, peer, talker := newBench(), agreed(pcmaCodec), suites[0].phone(2)
	peer.RTP, peer.RTCP, peer.SRTP = netip.MustParseAddrPort("127.0.0.9:4000"), netip.MustParseAddrPort("127.0.0.9:4001"), suites[0].keys(1, 2)
	b.Connect(peer, b.now)
	for _, c := range []struct {
		from    phone
		latches bool
	}{{suites[0].phone(3), false}, {talker, true}} {
		b.rtcp.socket.(*wire).arrived = []udp.Datagram{{Data: []byte(c.from.report()), From: peerAddr, Arrived: b.now}}
		b.tick(c.from.audio(1, 1))
		b.idle(rtcpPollFrames)
		if b.rtp.latch.Knows(peerAddr) != c.latches || b.rtcp.latch.Knows(peerAddr) != c.latches {
			t.Errorf("want latched %v, got %v and %v", c.latches, b.rtp.latch.Source(), b.rtcp.latch.Source())
		}
	}
}

func TestRolloverAndReplayAreCountedForEachSSRC(t *testing.T) {
	b, talker := newBench().useKeys(suites[0].keys(1, 2)), suites[0].phone(2)
	for _, ssrc := range []uint32{1, 2} {
		for i := range uint16(20) {
			if !b.accepts(talker.audio(ssrc, 65526+i)) {
				t.Fatalf("packet %d of source %d was refused", i, ssrc)
			}
		}
	}
	if b.accepts(talker.audio(1, 9)) || !b.accepts(talker.audio(1, 10)) {
		t.Error("the first source lost its place")
	}
}

func TestAnyNumberOfSSRCsTakesBoundedMemory(t *testing.T) {
	b := newBench().useKeys(suites[0].keys(1, 2))
	heap := func(first, count uint32) int64 {
		talker := suites[0].phone(2)
		for ssrc := first; ssrc < first+count; ssrc++ {
			if !b.accepts(talker.audio(ssrc, 1)) {
				t.Fatalf("source %d was refused", ssrc)
			}
		}
		var memory runtime.MemStats
		runtime.GC()
		runtime.GC() // pools take two
		runtime.ReadMemStats(&memory)
		return int64(memory.HeapAlloc)
	}
	if before, after := heap(0, 1500), heap(1500, 5000); after-before > 100_000 {
		t.Errorf("5000 sources took %d bytes", after-before)
	}
	if b.accepts(suites[0].phone(2).audio(6000, 1)) {
		t.Error("a source that made room could be replayed")
	}
}

func TestNoIndexIsUsedTwiceUnderOneKey(t *testing.T) {
	s, b := suites[0], newBench()
	b.out.header.SequenceNumber = 65000
	listeners, indices := map[byte]phone{1: s.phone(1), 3: s.phone(3)}, map[uint32]bool{}
	for _, key := range []byte{1, 1, 3, 1, 1, 1, 1, 3, 1} { // the sequence wraps in the sixth
		b.useKeys(s.keys(key, 2))
		_, reports := listeners[key].listen(t, b)
		check := b.sent
		b.sent = func(data []byte) {
			if check(data); isRTCP(data) {
				if index := binary.BigEndian.Uint32(data[len(data)-14:]); indices[index] {
					t.Errorf("SRTCP index %#x again", index)
				} else {
					indices[index] = true
				}
			}
		}
		if b.idle(100); *reports == 0 {
			t.Error("no report")
		}
	}
}

func TestOnlyTheDirectionWhoseKeyChangesStartsAgain(t *testing.T) {
	s := suites[0]
	b, talker := newBench().useKeys(s.keys(1, 2)), s.phone(2)
	b.tick(talker.audio(1, 1))
	if b.useKeys(s.keys(3, 2)); b.accepts(talker.audio(1, 1)) || !b.accepts(talker.audio(1, 2)) {
		t.Error("a change of our key disturbed theirs")
	}
	if b.useKeys(s.keys(3, 4)); b.accepts(talker.audio(1, 3)) || !b.accepts(s.phone(4).audio(1, 3)) {
		t.Error("their key was not replaced")
	}
	if b.useKeys(Keys{}); !b.accepts(packet(8, 4, audio)) {
		t.Error("the leg did not return to plain RTP")
	}
}

func TestWithUnusableKeysNothingPasses(t *testing.T) {
	good := suites[0].keys(1, 2)
	for i, keys := range []Keys{
		{Suite: good.Suite}, {Ours: good.Ours, Theirs: good.Theirs}, {"F8_128_HMAC_SHA1_80", good.Ours, good.Theirs, nil},
		{good.Suite, good.Ours[1:], good.Theirs, nil}, {good.Suite, good.Ours, good.Theirs[:3], nil},
	} {
		b := newBench().useKeys(good).useKeys(keys)
		b.sent = func([]byte) { t.Fatalf("keys %d: something was sent", i) }
		if b.idle(100); b.accepts(packet(8, 1, audio)) || b.accepts(suites[0].phone(2).audio(1, 2)) || b.Link().Sent != 0 {
			t.Errorf("keys %d: %+v", i, b.Link())
		}
		_ = b.Leg.Close(b.now)
	}
}

func TestTheFloorPortStaysPlain(t *testing.T) {
	const message = "\x80\xcc\x00\x02\x00\x00\x00\x01MCPT"
	var passed []string
	note := func(data []byte) { passed = append(passed, string(data)) }
	b, peer := newBench(), agreed(pcmaCodec)
	b.floor = &port{socket: &wire{sent: note, arrived: []udp.Datagram{{Data: []byte(message), From: peerAddr, Arrived: b.now}}}}
	peer.Floor, peer.SRTP = peerAddr, suites[0].keys(1, 2)
	b.Connect(peer, b.now)
	b.ReceiveFloor(&b.scratch, b.now, note)
	if b.SendFloor([]byte(message)); !slices.Equal(passed, []string{message, message}) {
		t.Errorf("%q", passed)
	}
}

func TestKeysAreNeverPrinted(t *testing.T) {
	peer, out := Peer{SRTP: suites[0].keys('K', 'K')}, new(strings.Builder)
	for _, value := range []any{peer, &peer, peer.SRTP, newBench().useKeys(peer.SRTP).peer} {
		for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%d", "%x"} {
			fmt.Fprintf(out, verb, value)
		}
		slog.New(slog.NewJSONHandler(out, nil)).Info("", "value", value)
		slog.New(slog.NewTextHandler(out, nil)).Info("", "value", value)
	}
	for _, key := range []string{"KKK", "75 75", "4b4b4b", "0x4b, 0x4b", "S0tL"} {
		if strings.Contains(out.String(), key) {
			t.Errorf("%q shows", key)
		}
	}
}

func FuzzReceiveSRTP(f *testing.F) {
	for i, s := range suites {
		f.Add(uint8(i), []byte(s.phone(3).audio(1, 1)))
		f.Add(uint8(i), []byte(s.phone(3).report()))
	}
	f.Fuzz(func(t *testing.T, suite uint8, datagram []byte) {
		b := newBench().useKeys(suites[int(suite)%len(suites)].keys(1, 2))
		if b.tick(raw(datagram)); b.Link() != (Link{Discarded: 1, Sent: 1}) {
			t.Fatalf("%+v", b.Link())
		}
	})
}

func TestAResumedLegFindsThePeersRolloverCount(t *testing.T) {
	for _, s := range suites {
		for age, rollovers := range map[time.Duration]uint32{time.Second: 0, time.Hour: 2, 2 * time.Hour: 10, 24 * time.Hour: 3} {
			b, far := newBench(), s.phone(2)
			peer := b.peer
			peer.SRTP = s.keys(1, 2)
			b.Connect(peer, b.now)
			b.Resume(peerAddr, b.now.Add(-age), b.now)
			far.SetROC(1, rollovers)
			for i := range uint16(30) {
				b.tick(s.phone(3).audio(1, i)[:20], far.audio(1, 65520+i))
			}
			if link := b.Link(); link.Expected < 20 || link.Lost > 0 {
				t.Errorf("%s after %v: %+v", s.name, age, link)
			}
		}
	}
}
