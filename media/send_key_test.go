package media

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/pion/rtp"
)

func TestKeysGoOutAsEventsOnASteadyClock(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		l, frame := newLine(t, agreed(c)), uint32(c.ClockRate/50)
		l.play(sine(440), 5)
		for _, key := range []byte("##D") {
			l.talker.SendKey(key)
		}
		if heard := l.play(sine(440), 45); string(l.keys) != "##D" || level(heard[35*wideSamples:], 440) < -14 {
			t.Errorf("keys %q, and then audio at %.1f dBFS", l.keys, level(heard[35*wideSamples:], 440))
		}
		first := l.packets[0]
		for i, p := range l.packets {
			into := uint32(i-5) % 9 // a key begins every 180 ms
			isKey, timestamp := i >= 5 && i < 32 && into < 6, first.Timestamp+uint32(i)*frame
			if isKey {
				timestamp -= into * frame
			}
			if p.SequenceNumber != first.SequenceNumber+uint16(i) || p.Timestamp != timestamp || isKey != (p.PayloadType == keyType) {
				t.Fatalf("packet %d: %v", i, p)
			}
			if isKey && (p.Marker != (into == 0) || p.Payload[1]>>7 == 1 != (into >= 3) || uint32(binary.BigEndian.Uint16(p.Payload[2:])) != min(into+1, 4)*frame) {
				t.Errorf("packet %d of a key: marker %v, %x", into, p.Marker, p.Payload)
			}
		}
	})
}

func TestAKeyLosesNoAudioBeforeItAtAnyPacketTime(t *testing.T) {
	for _, packetTime := range []time.Duration{10 * ms, 30 * ms, 200 * ms} {
		peer := agreed(pcmaCodec)
		peer.PacketTime = packetTime
		l := newLine(t, peer)
		l.play(sine(440), 14)
		l.talker.SendKey('5')
		l.play(sine(440), 30)
		next := l.packets[0].Timestamp
		for i, p := range l.packets {
			switch {
			case p.PayloadType == keyType && !p.Marker:
			case p.Timestamp != next:
				t.Fatalf("%v: packet %d is %d samples off", packetTime, i, int32(p.Timestamp-next))
			case p.PayloadType == keyType:
				next += 6 * FrameSamples
			default:
				next += uint32(len(p.Payload))
			}
		}
		if string(l.keys) != "5" {
			t.Errorf("%v: keys %q", packetTime, l.keys)
		}
	}
}

func TestKeysThatCannotBeSentAreRefused(t *testing.T) {
	b, queued := newBench(), 0
	if b.SendKey('1') {
		t.Error("a key for a peer that takes none")
	}
	peer := agreed(pcmaCodec)
	if b.Connect(peer, b.now); b.SendKey('x') {
		t.Error("not a key")
	}
	for range 1000 {
		if b.SendKey('1') {
			queued++
		}
	}
	peer.Listens = false
	if b.Connect(peer, b.now); queued != 32 || b.SendKey('1') {
		t.Errorf("%d keys were queued, or one on hold", queued)
	}
}

func TestKeysAreReceivedAtEveryAgreedClockRate(t *testing.T) {
	b, peer := newBench(), agreed(opusCodec)
	peer.Formats[110] = "telephone-event"
	b.Connect(peer, b.now)
	for want, p := range map[string]*rtp.Packet{"1": packet(keyType, 1, "\x01\x8a\x02\x80"), "2": packet(110, 2, "\x02\x8a\x0f\x00")} {
		if b.tick(p); string(b.keys) != want {
			t.Errorf("type %d gave %q", p.PayloadType, b.keys)
		}
	}
}
