package media

import (
	"cmp"
	"encoding/binary"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/media/internal/codec"
	"github.com/railbridge/railbridge/supervision"
)

// The simulation runs a real leg and a real supervisor against a modelled radio
// link and peer. docs/assured-voice.md has the model and the figures.

var linkHours = flag.Int("link-hours", 2, "the length of the false alarm simulation")

const (
	ms = time.Millisecond

	simulatedLoss   = 0.02
	meanBurst       = 2
	simulatedJitter = 60 * ms
	handoverGap     = 300 * ms
	askedInterval   = 200 * ms // what our SDP asks for
	outageLimit     = 400 * ms
)

// path is one direction of the link: a two-state loss model, and delay drawn for each packet.
type path struct {
	random  *rand.Rand
	inBurst bool
	extra   float64 // further loss, at random
}

// step moves the loss model on by one audio packet.
func (p *path) step() {
	if p.inBurst {
		p.inBurst = p.random.Float64() >= 1.0/meanBurst
	} else {
		p.inBurst = p.random.Float64() < simulatedLoss/(1-simulatedLoss)/meanBurst
	}
}

func (p *path) carry(sent time.Time) (arrives time.Time, ok bool) {
	inHandover := time.Duration(sent.UnixNano())%time.Minute >= time.Minute-handoverGap
	return sent.Add(time.Duration(p.random.Int64N(int64(simulatedJitter)))), !p.inBurst && !inHandover && p.random.Float64() >= p.extra
}

type flying struct {
	arrives time.Time
	data    []byte
}

type simulation struct {
	*bench
	supervisor *supervision.Supervisor
	random     *rand.Rand
	up, down   path

	// the peer
	reportEvery       time.Duration // zero: no RTCP
	nextReport        time.Time
	payloadType       byte
	mute, held        bool
	sequence          uint16
	speech            []byte
	toBridge, toPeer  []flying
	spare             [][]byte
	highest, reported uint32
	got, gotAtReport  uint32
	lastUp, lastDown  time.Time // arrivals of audio
	lastOutage        time.Time // when a direction had last been dead for over the limit
	firstSequence     uint16
}

func newSimulation(seed uint64, reportEvery time.Duration) *simulation {
	random := rand.New(rand.NewPCG(seed, 0))
	s := &simulation{bench: newBench(), random: random, up: path{random: random}, down: path{random: random}, reportEvery: reportEvery, payloadType: 8}
	s.lastUp, s.lastDown, s.firstSequence = s.now, s.now, s.out.header.SequenceNumber
	s.speech = make([]byte, audiotest.Rate)
	codec.ALaw.Encode(s.speech, audiotest.Voice(440).Render(0, audiotest.Rate))
	s.sent = func(data []byte) {
		if !isRTCP(data) {
			s.down.step()
			s.launch(&s.down, &s.toPeer, data[:4])
		}
	}
	s.supervisor = supervision.New(supervision.Rules{
		Mode: supervision.Negative, Automatic: true, Recovery: 2 * time.Second,
		Thresholds: supervision.Thresholds{AudioTimeout: outageLimit, Loss: 0.2, Reports: 2, MissedIntervals: 3, ShortestSilence: 2 * time.Second},
	})
	s.supervisor.Join(1, s.now)
	s.supervisor.Join(2, s.now)
	return s
}

func (s *simulation) launch(on *path, flight *[]flying, parts ...[]byte) {
	arrives, ok := on.carry(s.now)
	if !ok {
		return
	}
	var data []byte
	if last := len(s.spare) - 1; last >= 0 {
		data, s.spare = s.spare[last][:0], s.spare[:last]
	}
	for _, part := range parts {
		data = append(data, part...)
	}
	at, _ := slices.BinarySearchFunc(*flight, arrives, func(f flying, t time.Time) int { return f.arrives.Compare(t) })
	*flight = slices.Insert(*flight, at, flying{arrives, data})
}

func (s *simulation) land(flight *[]flying, by time.Time, last *time.Time, receive func(flying)) {
	landed := 0
	for ; landed < len(*flight) && !(*flight)[landed].arrives.After(by); landed++ {
		f := (*flight)[landed]
		if receive(f); !isRTCP(f.data) {
			if f.arrives.Sub(*last) >= outageLimit {
				s.lastOutage = by
			}
			*last = f.arrives
		}
		s.spare = append(s.spare, f.data)
	}
	if *flight = slices.Delete(*flight, 0, landed); by.Sub(*last) >= outageLimit {
		s.lastOutage = by
	}
}

func (s *simulation) peerSends() {
	s.up.step()
	if !s.mute {
		s.sequence++
		header := [12]byte{0x80, s.payloadType, 11: 1}
		binary.BigEndian.PutUint16(header[2:], s.sequence)
		binary.BigEndian.PutUint32(header[4:], uint32(s.now.UnixMilli()*8))
		s.launch(&s.up, &s.toBridge, header[:], s.speech[int(s.sequence)%50*FrameSamples:][:FrameSamples])
	}
	if s.reportEvery == 0 || s.now.Before(s.nextReport) {
		return
	}
	s.nextReport = s.now.Add(s.reportEvery/2 + time.Duration(s.random.Int64N(int64(s.reportEvery))))
	report := rtcp.ReceiverReport{SSRC: 1}
	if expected, got := s.highest-s.reported, s.got-s.gotAtReport; got > 0 {
		report.Reports = []rtcp.ReceptionReport{{
			SSRC: s.out.header.SSRC, LastSequenceNumber: uint32(s.firstSequence) + s.highest - 1,
			FractionLost: uint8(256 * (expected - min(got, expected)) / max(expected, 1)),
		}}
	}
	s.reported, s.gotAtReport = s.highest, s.got
	data, _ := report.Marshal()
	s.launch(&s.up, &s.toBridge, data)
}

// frame returns the cause of an alarm that this frame raised.
func (s *simulation) frame() (alarm supervision.Cause) {
	s.land(&s.toPeer, s.now, &s.lastDown, func(f flying) {
		ahead := int16(binary.BigEndian.Uint16(f.data[2:]) - s.firstSequence + 1 - uint16(s.highest))
		s.highest, s.got = s.highest+uint32(max(ahead, 0)), s.got+1
	})
	s.peerSends()
	s.land(&s.toBridge, s.now.Add(FrameTime), &s.lastUp, func(f flying) { s.arrive(f.data, f.arrives) })
	s.now = s.now.Add(FrameTime)
	s.Leg.Receive(&s.scratch, s.now)
	s.Read(s.pcm[:], s.now)
	s.bench.frame.Set(s.pcm[:])
	s.Leg.Send(&s.bench.frame, s.now)

	link := s.Link()
	s.supervisor.Observe(1, supervision.Evidence{
		Held: s.held, LastAudio: link.LastAudio, LastRTP: link.LastRTP, LastSign: link.LastSign, Paused: link.Paused, Expected: link.Expected, Lost: link.Lost,
		Sent: link.Sent, Reports: link.Reports, LastReport: link.LastReport, ReportedHighest: link.ReportedHighest, ReportedLoss: link.ReportedLoss,
	}, s.now)
	s.supervisor.Observe(2, supervision.Evidence{LastAudio: s.now}, s.now)
	_, effects := s.supervisor.Step(s.now)
	for _, e := range effects {
		if e.Kind == supervision.Broken {
			alarm = e.Cause
		}
	}
	return alarm
}

type tally struct {
	mu                 sync.Mutex
	unfounded, founded map[supervision.Cause]int
}

// simulateHours runs one call for each hour.
func simulateHours(t *testing.T, hours int, reportEvery time.Duration) *tally {
	count := &tally{unfounded: map[supervision.Cause]int{}, founded: map[supervision.Cause]int{}}
	var workers sync.WaitGroup
	for worker := range 2 {
		workers.Go(func() {
			for hour := worker; hour < hours; hour += 2 {
				s := newSimulation(uint64(hour), reportEvery)
				for range time.Hour / FrameTime {
					if cause := s.frame(); cause != "" {
						count.add(cause, s.now.Sub(s.lastOutage) < time.Second+3*reportEvery)
					}
				}
				if link := s.Link(); !s.supervisor.Running() || link.Lost*1000/link.Expected < 22 || link.Lost*1000/link.Expected > 28 {
					t.Errorf("hour %d did not run as modelled: %+v", hour, link)
				}
			}
		})
	}
	workers.Wait()
	return count
}

func (c *tally) add(cause supervision.Cause, afterOutage bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if afterOutage {
		c.founded[cause]++
	} else {
		c.unfounded[cause]++
	}
}

func TestSimulatedGoodLinksRaiseNoFalseAlarm(t *testing.T) {
	count := simulateHours(t, *linkHours, askedInterval)
	t.Logf("%d link-hours, RTCP every %v: false alarms %v; alarms on real outages %v", *linkHours, askedInterval, count.unfounded, count.founded)
	if len(count.unfounded) > 0 {
		t.Error("there were false alarms")
	}
}

// A peer that reports seldom falls silent for three intervals by mere bad luck.
// That is the price of the rule; no other rule may add to it.
func TestSimulatedSlowReportersAlarmOnlyByLostReports(t *testing.T) {
	for _, reportEvery := range []time.Duration{0, 5 * time.Second} {
		count := simulateHours(t, max(*linkHours/5, 1), reportEvery)
		t.Logf("%d link-hours, RTCP every %v: false alarms %v; alarms on real outages %v", max(*linkHours/5, 1), reportEvery, count.unfounded, count.founded)
		if delete(count.unfounded, supervision.ReportsStopped); len(count.unfounded) > 0 {
			t.Error("there were other false alarms")
		}
	}
}

func TestSimulatedFaultsAreFoundInTime(t *testing.T) {
	const lastPacket = simulatedJitter // one may still be on its way
	var table strings.Builder
	for _, c := range []struct {
		name        string
		reportEvery time.Duration
		fault       func(*simulation)
		limit       time.Duration
	}{
		{"link cut", askedInterval, func(s *simulation) { s.up.extra, s.down.extra = 1, 1 }, 500 * ms},
		{"RTP stops, RTCP goes on", askedInterval, func(s *simulation) { s.mute = true }, 500 * ms},
		{"unplayable packets", askedInterval, func(s *simulation) { s.payloadType = 18 }, 500 * ms},
		{"50 % uplink loss", askedInterval, func(s *simulation) { s.up.extra = 0.5 }, 2 * time.Second},
		{"25 % uplink loss", askedInterval, func(s *simulation) { s.up.extra = 0.25 }, 10 * time.Second},
		// The aim here is 2 s too. The slowest runs miss it, as docs/assured-voice.md says; this limit only keeps it from getting worse.
		{"50 % downlink loss", askedInterval, func(s *simulation) { s.down.extra = 0.5 }, 3500 * ms},
		{"25 % downlink loss", askedInterval, func(s *simulation) { s.down.extra = 0.25 }, 20 * time.Second},
		{"downlink cut", askedInterval, func(s *simulation) { s.down.extra = 1 }, 2 * time.Second},
		{"RTCP stops", askedInterval, func(s *simulation) { s.reportEvery = 0 }, 2*time.Second + lastPacket + FrameTime},
		{"hold", askedInterval, func(s *simulation) { s.held = true }, 100 * ms},
		{"50 % downlink loss", 5 * time.Second, func(s *simulation) { s.down.extra = 0.5 }, 25 * time.Second},
		{"downlink cut", 5 * time.Second, func(s *simulation) { s.down.extra = 1 }, 25 * time.Second},
		{"RTCP stops", 5 * time.Second, func(s *simulation) { s.reportEvery = 0 }, 25 * time.Second},
	} {
		var times []time.Duration
		for seed := range min(10**linkHours, 1000) {
			s := newSimulation(uint64(seed), c.reportEvery)
			for range (5*time.Second+8*c.reportEvery)/FrameTime + time.Duration(seed%250) {
				s.frame()
			}
			if health := s.supervisor.Health(1); health.Uplink.State != supervision.Good || health.Downlink.State != supervision.Good {
				continue // it is in an outage already
			}
			c.fault(s)
			began := s.now
			for found := false; !found && s.now.Sub(began) < time.Minute; {
				found = s.frame() != ""
			}
			times = append(times, s.now.Sub(began))
		}
		slices.SortFunc(times, cmp.Compare)
		fmt.Fprintf(&table, "\n%-24s RTCP every %-6v median %-7v 99%% %-7v worst %v", c.name, c.reportEvery, times[len(times)/2], times[len(times)*99/100], slices.Max(times))
		if slices.Max(times) > c.limit {
			t.Errorf("%s took %v, and may take %v", c.name, slices.Max(times), c.limit)
		}
	}
	t.Log(table.String())
}
