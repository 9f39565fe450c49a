package media_test

import (
	"encoding/binary"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/media/internal/codec"
	"github.com/railbridge/railbridge/media/internal/udp"
	"github.com/railbridge/railbridge/supervision"
)

// The simulation runs a real leg and a real supervisor, with the default settings, against
// a modelled radio link and phone. docs/assured-voice.md has the model and the figures.

const (
	ms = time.Millisecond

	simulatedLoss   = 0.02
	meanBurst       = 2
	simulatedJitter = 60 * ms
	handoverGap     = 300 * ms
	outageLimit     = 400 * ms
)

var (
	phoneAddr   = netip.MustParseAddrPort("127.0.0.2:4000")
	demo, _     = config.Parse("demo", []byte(configs.Demo))
	speechCodes = func() []byte {
		codes := make([]byte, audiotest.Rate)
		codec.ALaw.Encode(codes, audiotest.Voice(440).Render(0, audiotest.Rate))
		return codes
	}()
)

type packetKind uint8

const (
	rtpPacket packetKind = iota
	rtcpPacket
	pingPacket
)

type flying struct {
	kind    packetKind
	arrives time.Time
	data    []byte
	pinged  time.Time // of a ping or its answer
}

// path is one direction of the link: a two-state loss model, and delay drawn for each packet.
type path struct {
	random  *rand.Rand
	inBurst bool
	flight  []flying
	spare   [][]byte

	lastArrival, lastOutage time.Time // an outage is a gap in the audio of over the limit

	// Faults.
	loss       float64 // further loss of all packets, at random
	rtpLoss    float64
	rtpJitter  time.Duration
	queueSince time.Time // from then it carries packets at two thirds of their rate
}

// step moves the loss model on by one frame.
func (p *path) step() {
	if p.inBurst {
		p.inBurst = p.random.Float64() >= 1.0/meanBurst
	} else {
		p.inBurst = p.random.Float64() < simulatedLoss/(1-simulatedLoss)/meanBurst
	}
}

func (p *path) launch(f flying, now time.Time, parts ...[]byte) {
	inHandover := time.Duration(now.UnixNano())%time.Minute >= time.Minute-handoverGap
	loss, jitter := p.loss, simulatedJitter
	if f.kind == rtpPacket {
		loss, jitter = max(loss, p.rtpLoss), max(jitter, p.rtpJitter)
	}
	if p.inBurst || inHandover || loss > 0 && p.random.Float64() < loss {
		return
	}
	f.arrives = now.Add(time.Duration(p.random.Int64N(int64(jitter))))
	if !p.queueSince.IsZero() {
		f.arrives = f.arrives.Add(now.Sub(p.queueSince) / 2)
	}
	if last := len(p.spare) - 1; last >= 0 {
		f.data, p.spare = p.spare[last][:0], p.spare[:last]
	}
	for _, part := range parts {
		f.data = append(f.data, part...)
	}
	at := len(p.flight)
	for at > 0 && p.flight[at-1].arrives.After(f.arrives) {
		at--
	}
	p.flight = slices.Insert(p.flight, at, f)
}

// land delivers what has arrived. steady says that audio has been sent without a pause.
func (p *path) land(by time.Time, steady bool, receive func(*flying)) {
	landed := 0
	for ; landed < len(p.flight) && !p.flight[landed].arrives.After(by); landed++ {
		f := &p.flight[landed]
		receive(f)
		if f.kind == rtpPacket {
			p.noteGap(f.arrives, steady)
			p.lastArrival = f.arrives
		}
		p.spare = append(p.spare, f.data)
	}
	p.flight = slices.Delete(p.flight, 0, landed)
	p.noteGap(by, steady)
}

func (p *path) noteGap(until time.Time, steady bool) {
	if steady && until.Sub(p.lastArrival) >= outageLimit {
		p.lastOutage = until
	}
}

// model is a kind of phone.
type model struct {
	name         string
	reportEvery  time.Duration // on average; zero for no RTCP
	regular      bool          // its intervals are not drawn at random
	refreshEvery time.Duration // it begins a new RTP session, with empty reports, at each SIP refresh
	pauses       bool          // it is quiet for 10 s in 20, with comfort noise every 160 ms
}

var (
	asAsked  = model{name: "RTCP every 200 ms", reportEvery: 200 * ms}
	baresip  = model{name: "as baresip", reportEvery: 5 * time.Second, regular: true}
	linphone = model{name: "as Linphone", reportEvery: 3900 * ms}
	twinkle  = model{name: "as Twinkle", reportEvery: 6100 * ms, refreshEvery: 15 * time.Minute}
	noRTCP   = model{name: "no RTCP"}
	pausing  = model{name: "with comfort noise", reportEvery: 5 * time.Second, regular: true, pauses: true}
)

type simulation struct {
	model
	now      time.Time
	random   *rand.Rand
	up, down path

	leg        *media.Leg
	scratch    media.Scratch
	pcm        [media.FrameSamples]int16
	out        media.Frame
	arrived    []udp.Datagram
	supervisor *supervision.Supervisor
	answer     flying // to the newest ping
	pings      int

	// The phone.
	frames            int
	lastQuiet         time.Time
	ssrc              byte
	sequence          uint16
	sent              uint32
	nextReport        time.Time
	ourSSRC           uint32
	highest, reported uint32 // of our packets, extended
	got, gotAtReport  uint32

	// Faults.
	payloadType         byte
	mute, held, refuses bool
	rewrite             func(header *[12]byte) (passes bool)
	twoSources          bool
}

func newSimulation(seed uint64, m model) *simulation {
	s := &simulation{model: m, now: time.Unix(1e9, 0), random: rand.New(rand.NewPCG(seed, 0)), payloadType: 8, ssrc: 1}
	s.up = path{random: s.random, lastArrival: s.now}
	s.down = s.up
	s.leg = media.NewLegOn(s)
	s.leg.Connect(media.Peer{
		RTP: phoneAddr, RTCP: phoneAddr, Signalling: phoneAddr.Addr(), Formats: map[uint8]string{8: "PCMA", 13: "CN"}, PayloadType: 8, Listens: true,
	}, s.now)
	s.supervisor = supervision.New(call.AVCRules(demo.Room("511")))
	s.supervisor.Join(1, s.now)
	s.supervisor.Join(2, s.now)
	return s
}

// The simulation is the leg's socket.

func (s *simulation) Receive(*udp.Batch) []udp.Datagram {
	count := min(len(s.arrived), udp.BatchSize)
	batch := s.arrived[:count]
	if s.arrived = s.arrived[count:]; len(s.arrived) == 0 {
		s.arrived = batch[:0]
	}
	return batch
}

func (s *simulation) Send(data []byte, _ netip.AddrPort) bool {
	if data[1]&0x7f == 8 && !s.refuses {
		s.down.launch(flying{kind: rtpPacket}, s.now, data[:12])
	}
	return !s.refuses
}

func (s *simulation) Pin(netip.AddrPort) {}
func (s *simulation) Close() error       { return nil }

func (s *simulation) phoneReceives(f *flying) {
	if f.kind == pingPacket {
		s.up.launch(flying{kind: pingPacket, pinged: f.pinged}, s.now)
		return
	}
	sequence := binary.BigEndian.Uint16(f.data[2:])
	if s.got == 0 {
		s.ourSSRC = binary.BigEndian.Uint32(f.data[8:])
		s.highest = 1<<16 | uint32(sequence)
		s.reported = s.highest - 1
	}
	s.highest += uint32(max(int16(sequence-uint16(s.highest)), 0))
	s.got++
}

func (s *simulation) isQuiet() bool { return s.pauses && s.frames%1016 >= 508 }

func (s *simulation) phoneSendsAudio() {
	s.frames++
	payloadType, payload := s.payloadType, speechCodes[s.frames%50*media.FrameSamples:][:media.FrameSamples]
	if s.isQuiet() {
		s.lastQuiet = s.now
		payloadType, payload = 13, payload[:1]
	}
	if s.mute || s.isQuiet() && s.frames%8 != 4 {
		return
	}
	s.sequence++
	s.sent++
	header := [12]byte{0x80, payloadType, 11: s.ssrc}
	binary.BigEndian.PutUint16(header[2:], s.sequence)
	binary.BigEndian.PutUint32(header[4:], uint32(s.frames*media.FrameSamples))
	if s.rewrite != nil {
		changed := header
		if !s.rewrite(&changed) {
			return
		}
		header = changed
	}
	s.up.launch(flying{kind: rtpPacket}, s.now, header[:], payload)
	if s.twoSources {
		header[11]++
		s.up.launch(flying{kind: rtpPacket}, s.now, header[:], payload)
	}
}

func (s *simulation) phoneReports() {
	if s.refreshEvery > 0 && s.frames%int(s.refreshEvery/media.FrameTime) == 777 {
		s.phoneSendsRTCP(&rtcp.ReceiverReport{SSRC: uint32(s.ssrc)}, &rtcp.Goodbye{Sources: []uint32{uint32(s.ssrc)}})
		s.ssrc++
		s.sent = 0
		s.phoneSendsRTCP(&rtcp.ReceiverReport{SSRC: uint32(s.ssrc)})
	}
	if s.reportEvery == 0 || s.now.Before(s.nextReport) {
		return
	}
	s.nextReport = s.now.Add(s.reportEvery/2 + time.Duration(s.random.Int64N(int64(s.reportEvery))))
	if s.regular {
		s.nextReport = s.now.Add(s.reportEvery)
	}
	report := rtcp.SenderReport{SSRC: uint32(s.ssrc), PacketCount: s.sent}
	if expected, got := s.highest-s.reported, s.got-s.gotAtReport; got > 0 {
		report.Reports = []rtcp.ReceptionReport{{
			SSRC: s.ourSSRC, LastSequenceNumber: s.highest, FractionLost: uint8(256 * (expected - min(got, expected)) / max(expected, 1)),
		}}
	}
	s.reported, s.gotAtReport = s.highest, s.got
	s.phoneSendsRTCP(&report)
}

func (s *simulation) phoneSendsRTCP(packets ...rtcp.Packet) {
	data, _ := rtcp.Marshal(packets)
	s.up.launch(flying{kind: rtcpPacket}, s.now, data)
}

func (s *simulation) bridgeReceives(f *flying) {
	if f.kind != pingPacket {
		s.arrived = append(s.arrived, udp.Datagram{Data: f.data, From: phoneAddr, Arrived: f.arrives})
	} else if f.pinged.After(s.answer.pinged) {
		s.answer = *f
	}
}

// frame returns the cause of an alarm that this frame raised.
func (s *simulation) frame() (alarm supervision.Cause) {
	s.up.step()
	s.down.land(s.now, true, s.phoneReceives)
	s.phoneSendsAudio()
	s.phoneReports()
	s.now = s.now.Add(media.FrameTime)
	s.up.land(s.now, s.now.Sub(s.lastQuiet) > 100*ms, s.bridgeReceives)
	s.down.step()
	s.leg.Receive(&s.scratch, s.now)
	s.leg.Read(s.pcm[:], s.now)
	s.out.Set(s.pcm[:])
	s.leg.Send(&s.out, s.now)

	evidence := call.EvidenceOf(s.leg.Link())
	evidence.Held, evidence.PingSent, evidence.PingAnswered = s.held, s.answer.pinged, s.answer.arrives
	s.supervisor.Observe(1, evidence, s.now)
	s.supervisor.Observe(2, supervision.Evidence{LastAudio: s.now, PingSent: s.now, PingAnswered: s.now}, s.now)
	_, effects := s.supervisor.Step(s.now)
	if s.supervisor.ShouldPing(1, s.now) {
		s.pings++
		s.down.launch(flying{kind: pingPacket, pinged: s.now}, s.now)
	}
	for _, e := range effects {
		if e.Kind == supervision.Broken {
			alarm = e.Cause
		}
	}
	return alarm
}

// hadOutage reports whether a direction's audio has just been dead for over the limit.
func (s *simulation) hadOutage() bool {
	return s.now.Sub(s.up.lastOutage) < time.Second || s.now.Sub(s.down.lastOutage) < time.Second
}
