//go:build amrwb

package media

import (
	"math"
	"slices"
	"testing"

	"github.com/pion/rtp"
)

var alignedAMR = Codecs()[5]

func TestAMRWBKeepsToTheModeSetAndFollowsRequests(t *testing.T) {
	peer := agreed(alignedAMR)
	peer.Parameters[alignedAMR.PayloadType] = "octet-align=1; mode-set=0,1,2"
	l := newLine(t, peer)
	for i, step := range []struct{ request, mode, size byte }{{15, 2, 34}, {0, 0, 19}, {8, 2, 34}, {1, 1, 25}} {
		data, _ := packet(alignedAMR.PayloadType, uint16(i), string([]byte{step.request << 4, 0x7c})).Marshal()
		l.talker.arrive(data, l.talker.now)
		heard := l.play(sine(440), 15)[1600:]
		if sent := l.packets[15*i].Payload; sent[1]>>3 != step.mode || len(sent) != int(step.size) || math.Abs(level(heard, 440)+12) > 3 {
			t.Errorf("%+v: sent %x, heard at %.1f dBFS", step, sent, level(heard, 440))
		}
	}
}

func TestAMRWBPacketsMayHoldSeveralFrames(t *testing.T) {
	single, bundled := newLine(t, agreed(alignedAMR)), newLine(t, agreed(alignedAMR))
	bundled.network = func(n int, p *rtp.Packet) []*rtp.Packet {
		if n%2 == 0 {
			return nil
		}
		first := bundled.packets[n-1]
		p.SequenceNumber, p.Timestamp = uint16(n/2), first.Timestamp
		p.Payload = slices.Concat([]byte{0xf0, first.Payload[1] | 0x80, p.Payload[1]}, first.Payload[2:], p.Payload[2:])
		return []*rtp.Packet{p}
	}
	if !slices.Equal(single.play(sine(440), 20), bundled.play(sine(440), 21)[wideSamples:]) {
		t.Error("two frames in a packet sound different")
	}
}

func TestAMRWBSilenceDescriptorsAreAPause(t *testing.T) {
	sound := "\xf0\x04" + audio[:17]
	requireEvidence(t, alignedAMR, []evidence{
		{0, sound, true, false},
		{1, "\xf0\x4c" + audio[:5], true, true},
		{9, "\xf0\x7c", true, true},
		{12, sound, true, false},
		{13, "\xf0\x74", false, false}, // lost speech
		{14, sound[:10], false, false},
	})
}

func TestAMRWBStateIsFreedOnAChangeOfCodecAndOnClose(t *testing.T) {
	for name, end := range map[string]func(*bench){
		"change": func(b *bench) { b.Connect(Peer{RTP: peerAddr, PayloadType: 8, Listens: true}, b.now) },
		"close":  func(b *bench) { _ = b.Leg.Close(b.now) },
	} {
		l := newLine(t, agreed(alignedAMR))
		l.play(sine(440), 3)
		encoder, decoder := l.talker.out.encoder, l.listener.decoders[0].state
		end(l.talker)
		end(l.listener)
		if pcm := make([]int16, wideSamples); len(encoder.Encode(nil, pcm)) > 0 || decoder.Decode(pcm, []byte{0x7c}) {
			t.Errorf("the library's state outlived the %s", name)
		}
	}
}

func TestOnlyAMRWBSilenceDescriptorsKeepAPauseAlive(t *testing.T) {
	const sid, noData, speechLost = "\xf0\x4c\x00\x00\x00\x00\x00", "\xf0\x7c", "\xf0\x74"
	sound := "\xf0\x04" + audio[:17]
	for name, c := range map[string]struct {
		first, then string
		alive       bool
	}{
		"descriptors":                    {sid, sid, true},
		"NO_DATA after a descriptor":     {sid, noData, false},
		"SPEECH_LOST after a descriptor": {sid, speechLost, false},
		"NO_DATA after speech":           {sound, noData, false},
	} {
		b := newLine(t, agreed(alignedAMR)).listener
		for i, payload := range append([]string{sound, c.first}, slices.Repeat([]string{c.then}, 50)...) {
			p := packet(alignedAMR.PayloadType, uint16(i), payload)
			p.Timestamp = uint32(i * wideSamples)
			b.tick(p)
		}
		if link := b.Link(); !link.Paused || !link.OwesComfortNoise || link.LastComfortNoise.IsZero() || (b.now.Sub(link.LastComfortNoise) == FrameTime) != c.alive {
			t.Errorf("%s: %+v", name, link)
		}
	}
}

func TestAMRWBFramesThatAGatewayHasLostAreMissed(t *testing.T) {
	for _, filler := range []string{"\xf0\x7c", "\xf0\x74"} {
		b := newLine(t, agreed(alignedAMR)).listener
		for i := range 200 {
			p := packet(alignedAMR.PayloadType, uint16(i), "\xf0\x04"+audio[:17])
			if p.Timestamp = uint32(i * wideSamples); i%5 >= 2 {
				p.Payload = []byte(filler)
			}
			b.tick(p)
		}
		if link := b.Link(); link.Lost > 0 || 100*link.Missed/link.Due < 55 {
			t.Errorf("with %x: %+v", filler, link)
		}
	}
}
