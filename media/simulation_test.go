package media_test

import (
	"encoding/binary"
	"flag"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/supervision"
)

var linkHours = flag.Int("link-hours", 1, "the length of the false alarm simulation, for each kind of phone")

type tally struct {
	mu                 sync.Mutex
	unfounded, founded map[supervision.Cause]int
	falseAlarms, pings int
}

// simulateHours runs one call for each hour.
func simulateHours(t *testing.T, m model) *tally {
	count := &tally{unfounded: map[supervision.Cause]int{}, founded: map[supervision.Cause]int{}}
	var workers sync.WaitGroup
	for worker := range 2 {
		workers.Go(func() {
			for hour := worker; hour < *linkHours; hour += 2 {
				s := newSimulation(uint64(hour), m)
				for range time.Hour / media.FrameTime {
					if cause := s.frame(); cause != "" {
						count.add(cause, s)
					}
				}
				if link := s.leg.Link(); !s.supervisor.Running() || link.Lost*1000/link.Expected < 20 || link.Lost*1000/link.Expected > 31 {
					t.Errorf("hour %d did not run as modelled: %+v", hour, link)
				}
				count.mu.Lock()
				count.pings += s.pings
				count.mu.Unlock()
			}
		})
	}
	workers.Wait()
	return count
}

func (c *tally) add(cause supervision.Cause, s *simulation) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case s.hadOutage():
		c.founded[cause]++
	case cause == supervision.AudioStopped && s.isQuiet():
		// A pause whose first packets of comfort noise are all lost cannot be told from a cut link. docs/assured-voice.md counts these.
		c.unfounded["pause_unannounced"]++
	default:
		c.unfounded[cause]++
		c.falseAlarms++
	}
}

func TestSimulatedGoodLinksRaiseNoFalseAlarm(t *testing.T) {
	for _, m := range []model{baresip, linphone, twinkle, noRTCP, asAsked, pausing} {
		t.Run(m.name, func(t *testing.T) {
			count := simulateHours(t, m)
			t.Logf("%d link-hours, %.2f pings a second: false alarms %v; alarms on real outages %v",
				*linkHours, float64(count.pings)/3600/float64(*linkHours), count.unfounded, count.founded)
			if count.falseAlarms > *linkHours/1000 {
				t.Error("that is more than one false alarm in 1,000 hours")
			}
		})
	}
}

func renumber(s *simulation) {
	next := s.sequence
	s.rewrite = func(header *[12]byte) bool {
		if s.random.Float64() < 0.6 {
			return false
		}
		next++
		binary.BigEndian.PutUint16(header[2:], next)
		return true
	}
}

// loop lets two seconds pass, and then replays them for ever.
func loop(s *simulation) {
	var headers [][12]byte
	played := 0
	s.rewrite = func(header *[12]byte) bool {
		if len(headers) < 100 {
			headers = append(headers, *header)
		}
		*header = headers[played%100]
		played++
		return true
	}
}

// say sends an RTCP packet past the link's own losses, since the fault is only known from it.
func say(packet func(*simulation) rtcp.Packet) func(*simulation) {
	return func(s *simulation) {
		data, _ := packet(s).Marshal()
		s.bridgeReceives(&flying{kind: rtcpPacket, arrives: s.now, data: data})
	}
}

// warmUp reports whether the link is good at its end. A phone that pauses is then in a pause.
func (s *simulation) warmUp(extra int) bool {
	for range 1550 + extra {
		s.frame()
	}
	return s.supervisor.Assured(s.now)
}

func TestSimulatedFaultsAreFoundInTime(t *testing.T) {
	const lastPacket = simulatedJitter + media.FrameTime // one may still be on its way
	slow, all := []model{baresip, linphone, twinkle}, []model{baresip, linphone, twinkle, noRTCP, asAsked}
	var table strings.Builder
	for _, c := range []struct {
		name   string
		models []model
		fault  func(*simulation)
		limit  time.Duration
	}{
		{"link cut", all, func(s *simulation) { s.up.loss, s.down.loss = 1, 1 }, 500 * ms},
		{"RTP stops, RTCP goes on", all, func(s *simulation) { s.mute = true }, 500 * ms},
		{"unplayable packets", all, func(s *simulation) { s.payloadType = 18 }, 500 * ms},
		{"hold", all, func(s *simulation) { s.held = true }, 100 * ms},
		{"downlink cut", all, func(s *simulation) { s.down.loss = 1 }, time.Second + media.FrameTime},
		{"a quiet phone dies", []model{pausing}, func(s *simulation) { s.up.loss, s.down.loss = 1, 1 }, time.Second + media.FrameTime},
		{"its RTP alone stops", []model{pausing}, func(s *simulation) { s.mute = true }, time.Second + lastPacket},
		// Such a queue has added a second of delay after three.
		{"uplink queue grows", all, func(s *simulation) { s.up.queueSince = s.now }, 3*time.Second + lastPacket},
		{"downlink queue grows", all, func(s *simulation) { s.down.queueSince = s.now }, 3*time.Second + lastPacket},
		{"50 % uplink loss", all, func(s *simulation) { s.up.rtpLoss = 0.5 }, 2 * time.Second},
		{"50 % loss in a pause", []model{pausing}, func(s *simulation) { s.up.rtpLoss = 0.5 }, 15 * time.Second},
		{"25 % uplink loss", all, func(s *simulation) { s.up.rtpLoss = 0.25 }, 10 * time.Second},
		{"60 % loss, renumbered", all, renumber, 3 * time.Second},
		{"a 2 s loop", all, loop, 6 * time.Second}, // by its third round
		{"two sources", all, func(s *simulation) { s.twoSources = true }, 3 * time.Second},
		{"650 ms of jitter", all, func(s *simulation) { s.up.rtpJitter = 650 * ms }, 10 * time.Second}, // the buffer catches most of this
		{"1 s of jitter", all, func(s *simulation) { s.up.rtpJitter = time.Second }, 3 * time.Second},
		{"our sends fail", all, func(s *simulation) { s.refuses = true }, 3 * time.Second},
		{"RTCP BYE", []model{baresip, pausing}, say(func(*simulation) rtcp.Packet { return &rtcp.Goodbye{Sources: []uint32{1}} }), 500 * ms},
		{"XR says all is discarded", slow, say(func(s *simulation) rtcp.Packet {
			return &rtcp.ExtendedReport{SenderSSRC: uint32(s.ssrc), Reports: []rtcp.ReportBlock{&rtcp.VoIPMetricsReportBlock{SSRC: s.ourSSRC, DiscardRate: 255}}}
		}), 100 * ms},

		// Pings do not see these, so they take as long as the phone's reports do.
		{"our RTP alone is cut", []model{asAsked}, func(s *simulation) { s.down.rtpLoss = 1 }, 2 * time.Second},
		{"our RTP alone is cut", slow, func(s *simulation) { s.down.rtpLoss = 1 }, 25 * time.Second},
		// The aim here is 2 s too. The slowest runs miss it, as docs/assured-voice.md says; this limit only keeps it from getting worse.
		{"50 % downlink loss", []model{asAsked}, func(s *simulation) { s.down.rtpLoss = 0.5 }, 4100 * ms},
		{"25 % downlink loss", []model{asAsked}, func(s *simulation) { s.down.rtpLoss = 0.25 }, 20 * time.Second},
		{"50 % downlink loss", slow, func(s *simulation) { s.down.rtpLoss = 0.5 }, 30 * time.Second},
		{"RTCP stops", []model{asAsked}, func(s *simulation) { s.reportEvery = 0 }, 2*time.Second + lastPacket},
		{"RTCP stops", slow, func(s *simulation) { s.reportEvery = 0 }, time.Minute},
	} {
		var times []time.Duration
		for seed := range min(10**linkHours, 1000) {
			s := newSimulation(uint64(seed), c.models[seed%len(c.models)])
			if !s.warmUp(seed % 250) {
				continue // it is in an outage already
			}
			c.fault(s)
			began := s.now
			for found := false; !found && s.now.Sub(began) < 2*time.Minute; {
				found = s.frame() != ""
			}
			times = append(times, s.now.Sub(began))
		}
		slices.Sort(times)
		fmt.Fprintf(&table, "\n%-26s %4d runs of %d kinds from %-18s median %-7v 99%% %-7v worst %v",
			c.name, len(times), len(c.models), c.models[0].name, times[len(times)/2], times[len(times)*99/100], slices.Max(times))
		if slices.Max(times) > c.limit {
			t.Errorf("%s took %v, and may take %v", c.name, slices.Max(times), c.limit)
		}
	}
	t.Log(table.String())
}
