package media

import (
	"errors"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/railbridge/railbridge/internal/memnet"
	"github.com/railbridge/railbridge/media/internal/udp"
)

const ms = time.Millisecond

var peerAddr = netip.MustParseAddrPort("127.0.0.2:4000")

// wire is a socket whose other end is the test.
type wire struct {
	arrived []udp.Datagram
	sent    func(data []byte)
}

func (w *wire) Receive(*udp.Batch) []udp.Datagram {
	count := min(len(w.arrived), udp.BatchSize)
	batch := w.arrived[:count]
	if w.arrived = w.arrived[count:]; len(w.arrived) == 0 {
		w.arrived = batch[:0]
	}
	return batch
}

func (w *wire) Send(data []byte, _ netip.AddrPort) bool {
	if w.sent != nil {
		w.sent(data)
	}
	return true
}

func (w *wire) Pin(netip.AddrPort) {}
func (w *wire) Close() error       { return nil }

// bench is a leg with RTP and RTCP on one wire.
type bench struct {
	*Leg
	wire
	scratch Scratch
	pcm     [FrameSamples]int16
	frame   Frame
	now     time.Time
}

func newBench() *bench {
	b := &bench{now: time.Unix(1e9, 0)}
	b.Leg = newLeg(&port{socket: &b.wire}, &port{socket: new(wire)})
	b.Connect(Peer{
		RTP: peerAddr, RTCP: peerAddr, Signalling: peerAddr.Addr(),
		Formats: map[uint8]string{8: "PCMA", 101: "telephone-event"}, PayloadType: 8, Listens: true,
	}, b.now)
	return b
}

func (b *bench) arrive(data []byte, at time.Time) {
	b.arrived = append(b.arrived, udp.Datagram{Data: data, From: peerAddr, Arrived: at})
}

func (b *bench) tick(packets ...interface{ Marshal() ([]byte, error) }) {
	for _, packet := range packets {
		data, _ := packet.Marshal()
		b.arrive(data, b.now)
	}
	b.now = b.now.Add(FrameTime)
	b.Leg.Receive(&b.scratch, b.now)
	b.Read(b.pcm[:], b.now)
	b.frame.Set(b.pcm[:])
	b.Leg.Send(&b.frame, b.now)
}

type raw string

func (r raw) Marshal() ([]byte, error) { return []byte(r), nil }

func packet(payloadType uint8, sequence uint16, payload string) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{Version: 2, PayloadType: payloadType, SequenceNumber: sequence, Timestamp: 160 * uint32(sequence), SSRC: 1},
		Payload: []byte(payload),
	}
}

var audio = string(make([]byte, FrameSamples))

func TestOnlyPlayablePacketsAreEvidenceOfAudio(t *testing.T) {
	b := newBench()
	for i, step := range []struct {
		packet         interface{ Marshal() ([]byte, error) }
		counts, paused bool
	}{
		{packet(8, 1, audio), true, false},
		{packet(8, 1, audio), false, false}, // a duplicate
		{packet(8, 3, audio), true, false},
		{packet(8, 2, audio), false, false}, // too late
		{packet(8, 4, ""), false, false},
		{packet(101, 5, "\x01\x0a\x00\xa0"), true, false},
		{packet(13, 6, "\x46"), true, true},
		{packet(20, 7, ""), false, true},           // a keep-alive
		{raw("\x00\x01\x00\x00stun"), false, true}, // another
		{packet(18, 8, audio[:20]), false, false},
	} {
		sent := b.now
		b.tick(step.packet)
		if link := b.Link(); link.LastAudio.Equal(sent) != step.counts || link.Paused != step.paused || !link.LastSign.Equal(sent) {
			t.Errorf("step %d: %+v", i, link)
		}
	}
}

func TestReportsAreReadPastOddParts(t *testing.T) {
	b := newBench()
	for range 10 {
		b.tick()
	}
	ours := b.out.header
	report, _ := rtcp.Marshal([]rtcp.Packet{
		&rtcp.ReceiverReport{SSRC: 1, Reports: []rtcp.ReceptionReport{
			{SSRC: ours.SSRC + 1, FractionLost: 255, LastSequenceNumber: uint32(ours.SequenceNumber - 1)},
			{SSRC: ours.SSRC, FractionLost: 64, LastSequenceNumber: uint32(ours.SequenceNumber - 3), Jitter: 80},
		}},
		&rtcp.ExtendedReport{SenderSSRC: 1, Reports: []rtcp.ReportBlock{&rtcp.VoIPMetricsReportBlock{SSRC: ours.SSRC, MOSCQ: 21, RoundTripDelay: 90}}},
	})
	const paddedDescription, trailingZeros = "\xa1\xca\x00\x03\x00\x00\x00\x01\x01\x01a\x00\x00\x00\x00\x04", "\x00\x00\x00\x00"
	b.tick(packet(8, 1, audio), raw(paddedDescription+string(report)+trailingZeros))
	link := b.Link()
	if link.Reports != 1 || link.ReportedHighest != 8 || link.ReportedLoss != 0.25 || link.ReportedJitter != 10*time.Millisecond ||
		link.RoundTrip != 90*time.Millisecond || link.MOS() != 2.1 {
		t.Errorf("%+v with MOS %v", link, link.MOS())
	}
}

func TestAStuckOrInventedSequenceNumberIsNoProgress(t *testing.T) {
	b := newBench()
	b.tick()
	report := func(sequence uint16) *rtcp.ReceiverReport {
		return &rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: b.out.header.SSRC, LastSequenceNumber: uint32(sequence)}}}
	}
	stuck := report(b.out.header.SequenceNumber - 1)
	b.tick(stuck)
	b.tick(report(b.out.header.SequenceNumber + 50))
	for range 70_000 {
		b.tick(stuck)
	}
	if got := b.Link().ReportedHighest; got != 1 {
		t.Errorf("the peer is said to have seen packet %d", got)
	}
}

func TestMOSFallsWithLossAndDelay(t *testing.T) {
	clean, lossy, far := Link{Expected: 100}, Link{Expected: 100, Lost: 5}, Link{Expected: 100, RoundTrip: 600 * time.Millisecond}
	for _, c := range []struct{ got, want float64 }{{Link{}.MOS(), 0}, {clean.MOS(), 4.4}, {lossy.MOS(), 3.9}, {far.MOS(), 3.5}} {
		if c.got < c.want-0.06 || c.got > c.want+0.06 {
			t.Errorf("MOS %.2f, want %.1f", c.got, c.want)
		}
	}
}

func TestAFloodTakesABoundedShareOfAFrame(t *testing.T) {
	b := newBench()
	for range 1000 {
		b.arrive([]byte("junk"), b.now)
	}
	if b.tick(); b.Link().Discarded != maxBatches*udp.BatchSize {
		t.Errorf("%d datagrams were read in one frame", b.Link().Discarded)
	}
}

func TestThePoolPassesOverBusyPortsAndReusesTheOldestFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network, host := new(memnet.Network), peerAddr.Addr()
		squatter, _ := network.Listen(netip.AddrPortFrom(host, 2003))
		defer squatter.Close()
		pool := NewPool(PoolConfig{FirstPort: 1999, LastPort: 2008, Listen: network.Listen})
		open := func(want uint16) *Leg {
			leg, err := pool.OpenLeg(host, false)
			if err != nil || leg.LocalAddr().Port() != want {
				t.Fatalf("want port %d, got %v %v", want, leg, err)
			}
			return leg
		}
		first, second := open(2000), open(2004)
		_ = first.Close(time.Now())
		third, fourth := open(2006), open(2000)
		_ = second.Close(time.Now())
		if _, err := pool.OpenLeg(host, true); !errors.Is(err, ErrNoPort) {
			t.Errorf("one pair served a leg with floor control: %v", err)
		}
		_, _ = third.Close(time.Now()), fourth.Close(time.Now())
		if open := network.Bound(host); open != 1 {
			t.Errorf("%d sockets are left beside the squatter's", open-1)
		}
	})
}

func TestAReusedPortIgnoresItsLastPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network, host := new(memnet.Network), peerAddr.Addr()
		former, _ := network.Listen(peerAddr)
		defer former.Close()
		pool := NewPool(PoolConfig{FirstPort: 2000, LastPort: 2001, LatchWindow: time.Second, Listen: network.Listen})
		data, _ := packet(8, 1, audio).Marshal()
		for _, announced := range []netip.AddrPort{peerAddr, netip.AddrPortFrom(host, 5000)} {
			leg, err := pool.OpenLeg(host, false)
			if err != nil {
				t.Fatal(err)
			}
			leg.Connect(Peer{RTP: announced, Signalling: host}, time.Now())
			_, _ = former.WriteTo(data, net.UDPAddrFromAddrPort(leg.LocalAddr()))
			time.Sleep(FrameTime)
			if leg.Receive(new(Scratch), time.Now()); leg.Link().LastAudio.IsZero() == (announced == peerAddr) {
				t.Errorf("in a call with %v: %+v", announced, leg.Link())
			}
			_ = leg.Close(time.Now())
		}
	})
}

func FuzzReceive(f *testing.F) {
	seed := func(p interface{ Marshal() ([]byte, error) }) []byte { data, _ := p.Marshal(); return data }
	f.Add(seed(packet(8, 1, audio)), seed(packet(101, 2, "\x01\x0a\x00\xa0")))
	f.Add(seed(&rtcp.SenderReport{Reports: make([]rtcp.ReceptionReport, 1)}),
		seed(&rtcp.ExtendedReport{Reports: []rtcp.ReportBlock{new(rtcp.VoIPMetricsReportBlock), &rtcp.LossRLEReportBlock{Chunks: make([]rtcp.Chunk, 2)}}}))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		b, sent := newBench(), 0
		b.sent = func(data []byte) {
			if !isRTCP(data) {
				sent++
			}
		}
		b.tick(raw(first))
		b.tick(raw(second), raw(first))
		b.tick(packet(8, 9, audio))
		if link := b.Link(); sent != 3 || link.Lost < 0 || link.Lost > link.Expected {
			t.Fatalf("sent %d packets in 3 frames; %+v", sent, link)
		}
	})
}

func TestANewSSRCWithALowerSequenceIsPlayedAtOnce(t *testing.T) {
	b := newBench()
	b.tick(packet(8, 20000, audio))
	next := packet(8, 12000, strings.Repeat("\x80", FrameSamples))
	next.SSRC = 2
	if b.tick(next); b.pcm[80] != 5504 || b.Link().Lost != 0 || b.PeerSSRC() != 2 {
		t.Errorf("heard %d; %+v", b.pcm[80], b.Link())
	}
}
