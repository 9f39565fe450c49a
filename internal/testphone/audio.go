package testphone

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/railbridge/railbridge/internal/audiotest"
)

// The payload types that a phone sends.
const (
	PCMU         = 0
	PCMA         = 8
	ComfortNoise = 13
	keyEvents    = 101
)

// Behaviour is how a phone's audio acts. The zero value sends µ-law silence every 20 ms, and no RTCP.
type Behaviour struct {
	PayloadType uint8
	PacketTime  time.Duration
	ReportEvery time.Duration
	ReportOnRTP bool
	SSRC        uint32

	Mute bool // no audio packets; keys and RTCP go on

	// ComfortEvery is how often a mute phone sends comfort noise, if at all.
	ComfortEvery time.Duration

	// The shares of packets lost on the way to the bridge and from it.
	UplinkLoss, DownlinkLoss float64
}

// Packet is an RTP packet from the bridge.
type Packet struct {
	At time.Time
	rtp.Packet
}

// PCM decodes the packet.
func (p *Packet) PCM() []int16 {
	decode := g711.DecodeUlawFrame
	if p.PayloadType == PCMA {
		decode = g711.DecodeAlawFrame
	}
	pcm := make([]int16, len(p.Payload))
	for i, code := range p.Payload {
		pcm[i] = decode(code)
	}
	return pcm
}

// Audio is the media side of a phone.
type Audio struct {
	rtp, rtcp net.PacketConn
	stop      chan struct{}

	mu        sync.Mutex
	behaviour Behaviour
	bridge    netip.AddrPort
	luck      [4]*rand.Rand // one for each kind of packet, so that a run repeats itself

	header  rtp.Header
	sent    uint32
	signal  audiotest.Signal
	spoken  int
	keys    string
	keyStep int
	keyTime uint32

	packets      []Packet
	reports      []rtcp.Packet
	reported     int // packets at the last report
	senderReport uint32
	senderAt     time.Time
}

// NewAudio listens at once, and sends from Start until Close.
func NewAudio(rtpConn, rtcpConn net.PacketConn, behaviour Behaviour) *Audio {
	a := &Audio{
		rtp: rtpConn, rtcp: rtcpConn, stop: make(chan struct{}), behaviour: behaviour,
		header: rtp.Header{Version: 2, SequenceNumber: 65000}, signal: audiotest.Silence,
	}
	for i := range a.luck {
		a.luck[i] = rand.New(rand.NewPCG(1, uint64(i)))
	}
	go readEach(rtpConn, a.receive)
	go readEach(rtcpConn, a.receive)
	return a
}

// Addr returns the RTP address.
func (a *Audio) Addr() netip.AddrPort { return netip.MustParseAddrPort(a.rtp.LocalAddr().String()) }

// ReportPort returns the RTCP port.
func (a *Audio) ReportPort() uint16 {
	return netip.MustParseAddrPort(a.rtcp.LocalAddr().String()).Port()
}

// Start sends to the bridge's RTP address.
func (a *Audio) Start(bridge netip.AddrPort) {
	a.bridge = bridge
	go a.every(a.sendAudio)
	go a.every(a.sendReport)
}

// MoveTo sends to another address from now on.
func (a *Audio) MoveTo(bridge netip.AddrPort) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.bridge = bridge
}

// every runs step for ever, each time after the pause that it asks for, without drift.
func (a *Audio) every(step func() time.Duration) {
	for next := time.Now(); ; {
		a.mu.Lock()
		next = next.Add(step())
		a.mu.Unlock()
		select {
		case <-a.stop:
			return
		case <-time.After(time.Until(next)):
		}
	}
}

// Close stops the phone's audio and closes its sockets.
func (a *Audio) Close() {
	close(a.stop)
	_, _ = a.rtp.Close(), a.rtcp.Close()
}

// Change alters the behaviour from the next packet on.
func (a *Audio) Change(change func(*Behaviour)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change(&a.behaviour)
}

// Say plays signal from its beginning.
func (a *Audio) Say(signal audiotest.Signal) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.signal, a.spoken = signal, 0
}

// Press sends keys as RFC 4733 events in place of the audio, six packets each.
func (a *Audio) Press(keys string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.keys += keys
}

// SendRTCP sends a compound packet at once.
func (a *Audio) SendRTCP(packets ...rtcp.Packet) {
	a.mu.Lock()
	defer a.mu.Unlock()
	data, _ := rtcp.Marshal(packets)
	a.sendRTCP(data)
}

// Pause sends one comfort-noise packet and then no audio.
func (a *Audio) Pause() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.behaviour.Mute = true
	a.sendRTP(ComfortNoise, a.header.Timestamp, []byte{70})
}

func (a *Audio) sendAudio() time.Duration {
	packetTime := cmp.Or(a.behaviour.PacketTime, 20*time.Millisecond)
	samples := audiotest.Samples(packetTime)
	switch {
	case a.keys != "":
		a.sendKey(samples)
	case !a.behaviour.Mute:
		encode := g711.EncodeUlawFrame
		if a.behaviour.PayloadType == PCMA {
			encode = g711.EncodeAlawFrame
		}
		payload := make([]byte, samples)
		for i, sample := range a.signal.Render(a.spoken, samples) {
			payload[i] = encode(sample)
		}
		a.sendRTP(a.behaviour.PayloadType, a.header.Timestamp, payload)
	case a.behaviour.ComfortEvery > 0 && a.spoken%audiotest.Samples(a.behaviour.ComfortEvery) == 0:
		a.sendRTP(ComfortNoise, a.header.Timestamp, []byte{70})
	}
	a.spoken += samples
	a.header.Timestamp += uint32(samples)
	return packetTime
}

func (a *Audio) sendKey(samples int) {
	const updates, ends = 3, 3
	if a.keyStep == 0 {
		a.keyTime = a.header.Timestamp
	}
	a.keyStep++
	event := []byte{byte(strings.IndexByte("0123456789*#", a.keys[0])), 10}
	if a.keyStep > updates {
		event[1] |= 0x80
	}
	a.sendRTP(keyEvents, a.keyTime, binary.BigEndian.AppendUint16(event, uint16(min(a.keyStep, updates)*samples)))
	if a.keyStep == updates+ends {
		a.keys, a.keyStep = a.keys[1:], 0
	}
}

func (a *Audio) ssrc() uint32 { return cmp.Or(a.behaviour.SSRC, uint32(a.Addr().Port())) }

func (a *Audio) sendRTP(payloadType uint8, timestamp uint32, payload []byte) {
	a.header.SequenceNumber++
	a.sent++
	packet := rtp.Packet{Header: a.header, Payload: payload}
	packet.PayloadType, packet.Timestamp, packet.SSRC = payloadType, timestamp, a.ssrc()
	data, _ := packet.Marshal()
	a.send(a.rtp, data, a.bridge)
}

func (a *Audio) send(conn net.PacketConn, data []byte, to netip.AddrPort) {
	if !loses(a.luck[:2], data, a.behaviour.UplinkLoss) {
		_, _ = conn.WriteTo(data, net.UDPAddrFromAddrPort(to))
	}
}

func isRTCP(data []byte) bool { return len(data) > 1 && 200 <= data[1] && data[1] <= 207 }

func loses(luck []*rand.Rand, data []byte, share float64) bool {
	if isRTCP(data) {
		return luck[1].Float64() < share
	}
	return luck[0].Float64() < share
}

func (a *Audio) sendReport() time.Duration {
	if a.behaviour.ReportEvery == 0 {
		return 100 * time.Millisecond
	}
	report := rtcp.SenderReport{SSRC: a.ssrc(), NTPTime: uint64(time.Now().UnixMilli()) << 22, PacketCount: a.sent}
	if fresh := a.packets[a.reported:]; len(fresh) > 0 {
		last := fresh[len(fresh)-1]
		expected := int(last.SequenceNumber-a.packets[max(a.reported-1, 0)].SequenceNumber) + 1 - min(a.reported, 1)
		report.Reports = []rtcp.ReceptionReport{{
			SSRC: last.SSRC, LastSequenceNumber: uint32(last.SequenceNumber), FractionLost: uint8(256 * max(expected-len(fresh), 0) / max(expected, 1)),
			LastSenderReport: a.senderReport, Delay: uint32(min(time.Since(a.senderAt), time.Hour).Seconds() * 65536),
		}}
		a.reported = len(a.packets)
	}
	data, _ := report.Marshal()
	a.sendRTCP(data)
	return a.behaviour.ReportEvery
}

func (a *Audio) sendRTCP(data []byte) {
	if a.behaviour.ReportOnRTP {
		a.send(a.rtp, data, a.bridge)
	} else {
		a.send(a.rtcp, data, netip.AddrPortFrom(a.bridge.Addr(), a.bridge.Port()+1))
	}
}

func (a *Audio) receive(data []byte, _ net.Addr) {
	a.mu.Lock()
	defer a.mu.Unlock()
	packet := Packet{At: time.Now()}
	switch {
	case loses(a.luck[2:], data, a.behaviour.DownlinkLoss):
	case isRTCP(data):
		reports, _ := rtcp.Unmarshal(data)
		a.reports = append(a.reports, reports...)
		for _, report := range reports {
			if sender, ok := report.(*rtcp.SenderReport); ok {
				a.senderReport, a.senderAt = uint32(sender.NTPTime>>16), packet.At
			}
		}
	case packet.Unmarshal(data) == nil:
		a.packets = append(a.packets, packet)
	}
}

// Packets returns the RTP packets that have arrived since a time.
func (a *Audio) Packets(since time.Time) []Packet {
	a.mu.Lock()
	defer a.mu.Unlock()
	first := len(a.packets)
	for first > 0 && !a.packets[first-1].At.Before(since) {
		first--
	}
	return slices.Clip(a.packets[first:])
}

// Keys returns the keys that have arrived as events.
func (a *Audio) Keys() (keys string) {
	for _, packet := range a.Packets(time.Time{}) {
		if packet.PayloadType == keyEvents && packet.Marker {
			keys += string("0123456789*#ABCD"[packet.Payload[0]&0xf])
		}
	}
	return keys
}

// Heard returns the audio that has arrived since a time.
func (a *Audio) Heard(since time.Time) (pcm []int16) {
	for _, packet := range a.Packets(since) {
		pcm = append(pcm, packet.PCM()...)
	}
	return pcm
}

// Reports returns the RTCP packets so far.
func (a *Audio) Reports() []rtcp.Packet {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clip(a.reports)
}
