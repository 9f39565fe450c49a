package call

import (
	"encoding/binary"
	"net"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/zaf/g711"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

var loopback = netip.MustParseAddr("127.0.0.1")

// farEnd is a phone on a real socket, moved by hand.
type farEnd struct {
	*Member
	conn   *net.UDPConn
	voice  []byte // a second of it
	packet [12 + media.FrameSamples]byte
	hungUp bool
	answer pingAnswer // to every ping
}

func (f *farEnd) Probe()                   {}
func (f *farEnd) Ping()                    { f.pings.newest.Store(&f.answer) }
func (f *farEnd) Heard()                   {}
func (f *farEnd) SendKey(byte)             {}
func (f *farEnd) TriedPIN(right bool) bool { return right }
func (f *farEnd) Hangup(sip.Cause)         { f.hungUp = true }

func (f *farEnd) agreed() sip.Media {
	addr := f.conn.LocalAddr().(*net.UDPAddr).AddrPort()
	return sip.Media{RTP: addr, RTCP: addr, Signalling: loopback, PayloadType: 8, Sends: true, Listens: true}
}

type fixture struct {
	*Call
	ends    []*farEnd
	scratch media.Scratch
	now     time.Time
	sent    int
}

// host stands in for the bridge.
type host struct{ *fixture }

func (h host) End(cause sip.Cause)                               { h.Call.End(cause) }
func (host) Save(State)                                          {}
func (host) EndAlert(directory.Identity, func(error, time.Time)) {}

// newFixture starts its clock an hour back. Packets bear the kernel's time, so they always count as fresh.
func newFixture(t testing.TB, number string, members, speakers int) *fixture {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux delivers a packet before its send returns")
	}
	settings, err := config.Parse("demo", []byte(configs.Demo))
	if err != nil {
		t.Fatal(err)
	}
	if avc := settings.Room(number).AVC; avc != nil {
		avc.CheckStreams = false // packets from the future make the jitter buffer overflow
	}
	f := &fixture{now: time.Now().Add(-time.Hour)}
	f.Call = New(Spec{ID: 1, Number: number, Room: settings.Room(number), Host: host{f}}, NewSettings(settings, &Common{Events: new(event.Stream)}))
	pool := media.NewPool(media.PoolConfig{FirstPort: 32200, LastPort: 32699})
	for i := range members {
		conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback.AsSlice()})
		if err != nil {
			t.Fatal(err)
		}
		leg, err := pool.OpenLeg(loopback, false)
		if err != nil {
			t.Fatal(err)
		}
		end, signal := &farEnd{conn: conn, packet: [172]byte{0x80, 8}}, audiotest.Noise(-60, uint64(i))
		if i < speakers {
			signal = audiotest.Voice(440)
		}
		for _, sample := range signal.Render(0, audiotest.Rate) {
			end.voice = append(end.voice, g711.EncodeAlawFrame(sample))
		}
		end.Member = NewMember(directory.Identity{Guest: true}, end, leg)
		f.Connect(end.Member, end.agreed(), f.now)
		f.ends = append(f.ends, end)
		t.Cleanup(func() { _, _ = conn.Close(), leg.Close(f.now) })
	}
	return f
}

// run has every far end send a packet ahead of each frame, and a report ahead of each tenth.
func (f *fixture) run(frames int) {
	for range frames {
		f.sent++
		for _, end := range f.ends {
			binary.BigEndian.PutUint16(end.packet[2:], uint16(f.sent))
			binary.BigEndian.PutUint32(end.packet[4:], uint32(f.sent*media.FrameSamples))
			copy(end.packet[12:], end.voice[f.sent%50*media.FrameSamples:])
			_, _ = end.conn.WriteToUDPAddrPort(end.packet[:], end.leg.LocalAddr())
			if f.sent%10 == 0 && f.supervisor == nil {
				_, _ = end.conn.WriteToUDPAddrPort(receiverReport, end.leg.LocalAddr())
			}
		}
		f.now = f.now.Add(media.FrameTime)
		for _, end := range f.ends {
			end.answer = pingAnswer{f.now, f.now}
		}
		f.Frame(&f.scratch, f.now)
	}
}

var receiverReport = append([]byte{0x81, 201, 0, 7}, make([]byte, 28)...)

// sounds reports whether the next 200 ms of the common mix hold a pitch.
func (f *fixture) sounds(hz ...float64) bool {
	var pcm []int16
	for range 10 {
		f.run(1)
		pcm = append(pcm, f.mixer.Mix(nil, f.now)...)
	}
	return max(audiotest.Level(pcm, hz[0]), audiotest.Level(pcm, hz[len(hz)-1])) > -30
}

func TestAFrameAllocatesNothing(t *testing.T) {
	for _, number := range []string{"8000", "500", "511"} {
		f := newFixture(t, number, 10, 2)
		f.run(500)
		if f.supervisor != nil && !f.supervisor.Assured(f.now) {
			t.Fatalf("%s is not assured: %+v", number, f.supervisor.Health(1))
		}
		if allocations := testing.AllocsPerRun(1, func() { f.run(500) }); allocations > 0 {
			t.Errorf("%s: %v allocations in 500 frames", number, allocations)
		}
	}
}

func TestWhenSupervisionStallsOrPanicsTheToneStopsOrTheWarningStarts(t *testing.T) {
	for name, fail := range map[string]func(*fixture){
		"stalls": func(f *fixture) { f.supervisor = nil },
		"panics": func(f *fixture) {
			f.supervise(f.now, func(*supervision.Supervisor) []supervision.Effect { panic("a bug") })
		},
	} {
		positive, negative := newFixture(t, "510", 2, 0), newFixture(t, "511", 2, 0)
		for _, f := range []*fixture{positive, negative} {
			f.run(13)
			if f.sounds(800) != (f == positive) || f.sounds(1200, 1600) {
				t.Fatalf("%s sounds wrong while all is well", f.spec.Number)
			}
			fail(f)
			f.run(5)
			if f == positive && name == "panics" && !f.sounds(1200, 1600) {
				t.Error("a failure of supervision is not heard over speech")
			} else if f == positive && name == "panics" {
				f.run(50)
			}
			for range 20 {
				if f.sounds(800) || f.sounds(1200, 1600) != (f == negative) || f.ends[0].hungUp {
					t.Fatalf("%s sounds wrong after supervision %s", f.spec.Number, name)
				}
			}
		}
	}
}

func TestAVCThatCannotBeResumedFailsAloud(t *testing.T) {
	for _, number := range []string{"510", "511"} {
		for _, why := range []string{"a caller came first", "the state is lost"} {
			f := newFixture(t, number, 3, 0)
			f.run(12)
			saved := State{AVC: new(f.supervisor.Snapshot())}
			f.Call = New(f.spec, f.settings)
			var returners []Returner
			for _, end := range f.ends {
				end.Member = NewMember(end.identity, end, end.leg)
				returners = append(returners, Returner{Member: end.Member, Agreed: end.agreed()})
			}
			if why == "the state is lost" {
				saved = State{}
			} else {
				f.Connect(returners[0].Member, returners[0].Agreed, f.now)
				returners = returners[1:]
			}
			f.Resume(saved, f.now, returners, f.now)
			warned := f.sounds(1200, 1600)
			if f.run(60); !warned || f.sounds(800) || f.sounds(1200, 1600) != (number == "511") {
				t.Errorf("%s sounds wrong when %s", number, why)
			}
		}
	}
}

func TestTheSystemCommandsWithoutKeys(t *testing.T) {
	f := newFixture(t, "503", 4, 0)
	for _, step := range []struct {
		by      MemberID
		command Command
		open    [4]bool
		fails   bool
	}{
		{1, Command{Action: config.RequestFloor}, [4]bool{true}, false},
		{2, Command{Action: config.RequestFloor}, [4]bool{true, true}, false},
		{3, Command{Action: config.RequestFloor}, [4]bool{true, true}, false},
		{4, Command{Action: config.Revoke, Target: 1}, [4]bool{true, true}, true},
		{0, Command{Action: config.Grant, Target: 3, Instead: 2}, [4]bool{true, false, true}, false},
		{0, Command{Action: config.Deselect, Target: 1}, [4]bool{false, false, true}, false},
		{0, Command{Action: config.SetPriority, Target: 3, Value: 256}, [4]bool{false, false, true}, true},
		{9, Command{Action: config.RequestFloor}, [4]bool{false, false, true}, true},
		{0, Command{Action: config.StartAVC}, [4]bool{false, false, true}, true},
	} {
		err := f.Execute(step.by, step.command, f.now)
		f.run(1)
		for i, end := range f.ends {
			if end.channel.Open != step.open[i] || (err != nil) != step.fails {
				t.Fatalf("%+v: gate %d is open: %v; %v", step, i, end.channel.Open, err)
			}
		}
	}
}

func TestAnAbortedCallHangsUpOnEveryone(t *testing.T) {
	f := newFixture(t, "500", 2, 0)
	if f.Abort(); !f.ends[0].hungUp || !f.ends[1].hungUp {
		t.Error("somebody is still connected")
	}
}

// BenchmarkFrame includes the far ends' own sends.
func BenchmarkFrame(b *testing.B) {
	for _, number := range []string{"8000", "500"} {
		b.Run("ten legs in "+number, func(b *testing.B) {
			f := newFixture(b, number, 10, 2)
			f.run(500)
			b.ReportAllocs()
			for b.Loop() {
				f.run(1)
			}
		})
	}
}
