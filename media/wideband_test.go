package media

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/thesyncim/gopus"

	"github.com/railbridge/railbridge/internal/audiotest"
)

const keyType = 101

// agreed is a peer that may send any of our codecs, and is sent c.
func agreed(c Codec) Peer {
	peer := Peer{
		RTP: peerAddr, RTCP: peerAddr, Signalling: peerAddr.Addr(), PayloadType: c.PayloadType, KeyType: keyType, Listens: true,
		Formats: map[uint8]string{keyType: "telephone-event"}, Parameters: map[uint8]string{},
	}
	for _, c := range Codecs() {
		peer.Formats[c.PayloadType], peer.Parameters[c.PayloadType] = c.Name, c.Parameters
	}
	return peer
}

var pcmaCodec, g722Codec, opusCodec = Codecs()[0], Codecs()[2], Codecs()[3]

func forEachCodec(t *testing.T, test func(*testing.T, Codec)) {
	for _, c := range Codecs() {
		t.Run(fmt.Sprint(c.Name, c.PayloadType), func(t *testing.T) { test(t, c) })
	}
}

// line joins a talking leg to a listening one. Signals and what is heard are at 16 kHz.
type line struct {
	talker, listener *bench
	network          func(n int, p *rtp.Packet) []*rtp.Packet // what arrives in place of each plain RTP packet
	narrow           func(frame int) bool                     // the frames in which both ends mix at 8 kHz
	solo             func(frame int) bool                     // the frames that the listener shares with nobody
	gated            bool

	frames  int
	packets []*rtp.Packet
	keys    []byte
}

func newLine(t testing.TB, peer Peer) *line {
	l := &line{talker: newBench(), listener: newBench()}
	l.talker.Connect(peer, l.talker.now)
	l.listener.Connect(peer, l.talker.now)
	l.listener.sent = func(data []byte) { l.talker.arrive(slices.Clone(data), l.listener.now) }
	l.talker.sent = func(data []byte) {
		data, at := slices.Clone(data), l.talker.now.Add(5*ms)
		if p := new(rtp.Packet); !isRTCP(data) && p.Unmarshal(slices.Clone(data)) == nil {
			if l.packets = append(l.packets, p); l.network != nil {
				for _, p := range l.network(len(l.packets)-1, p.Clone()) {
					data, _ := p.Marshal()
					l.listener.arrive(data, at)
				}
				return
			}
		}
		l.listener.arrive(data, at)
	}
	t.Cleanup(func() {
		l.talker.sent, l.listener.sent = nil, nil
		_, _ = l.talker.Leg.Close(l.talker.now), l.listener.Leg.Close(l.talker.now)
	})
	return l
}

// play returns what the listener hears. Of a narrow frame, each sample counts twice.
func (l *line) play(signal audiotest.Signal, frames int) (heard []int16) {
	for range frames {
		said, pcm := signal.Render(l.frames*wideSamples, wideSamples), make([]int16, wideSamples)
		if l.narrow != nil && l.narrow(l.frames) {
			said, pcm = audiotest.Signal(func(i int) float64 { return signal(2 * i) }).Render(l.frames*FrameSamples, FrameSamples), pcm[:FrameSamples]
		}
		l.frames++
		l.talker.Leg.Receive(&l.talker.scratch, l.talker.now)
		frame := &l.talker.frame
		if frame.Set(said); l.solo != nil && l.solo(l.frames) {
			l.talker.out.sharedStreamOf(frame) // for the other listeners
			frame = new(Frame)
			frame.SetSolo(said)
		}
		l.talker.Leg.Send(frame, l.talker.now)
		l.talker.Pace()
		now := l.talker.now.Add(FrameTime)
		l.talker.now, l.listener.now = now, now
		l.keys = append(l.keys, l.listener.Leg.Receive(&l.listener.scratch, now)...)
		if l.gated {
			l.listener.Skip(now)
		} else if !l.listener.Read(pcm, now) {
			clear(pcm)
		}
		for i := range wideSamples {
			heard = append(heard, pcm[i*len(pcm)/wideSamples])
		}
	}
	return heard
}

func sine(hz float64) audiotest.Signal { return audiotest.Sine(audiotest.Wide(hz), -12) }

func level(pcm []int16, hz float64) float64 { return audiotest.Level(pcm, audiotest.Wide(hz)) }

func quietestFrame(pcm []int16) (quietest float64) {
	for frame := range slices.Chunk(pcm, wideSamples) {
		quietest = min(quietest, audiotest.RMS(frame))
	}
	return quietest
}

func TestEachCodecCarriesItsBandOnItsClock(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		l := newLine(t, agreed(c))
		heard := l.play(sine(440).Plus(sine(5000)), 50)[8000:]
		wide := c.Name != "PCMA" && c.Name != "PCMU"
		if low, high := level(heard, 440), level(heard, 5000); math.Abs(low+12) > 2 || wide && high < -18 || !wide && level(heard, 3000) > -55 {
			t.Errorf("440 Hz at %.1f dBFS, 5 kHz at %.1f, its alias at %.1f", low, high, level(heard, 3000))
		}
		if l.talker.Wideband() != wide || len(l.packets) != 50 || l.listener.Link().Discarded != 0 {
			t.Errorf("wideband %v, %d packets, %+v", l.talker.Wideband(), len(l.packets), l.listener.Link())
		}
		for i, p := range l.packets {
			if p.PayloadType != c.PayloadType || p.Timestamp-l.packets[0].Timestamp != uint32(i*c.ClockRate/50) {
				t.Fatalf("packet %d: %v", i, p)
			}
		}
	})
}

func TestOnlyG722AmongTheWidebandCodecsFollowsThePacketTime(t *testing.T) {
	for c, want := range map[Codec]int{g722Codec: 40, opusCodec: 60} {
		peer := agreed(c)
		peer.PacketTime = 30 * ms
		l := newLine(t, peer)
		if heard := l.play(sine(440), 60)[3200:]; len(l.packets) != want || quietestFrame(heard) < -17 {
			t.Errorf("%s: %d packets, and a frame at %.1f dBFS", c.Name, len(l.packets), quietestFrame(heard))
		}
	}
}

func TestReportsUseTheCodecsClock(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		l := newLine(t, agreed(c))
		l.network = func(n int, p *rtp.Packet) []*rtp.Packet {
			p.Timestamp += uint32(n % 2 * c.ClockRate / 200) // 5 ms of jitter
			return []*rtp.Packet{p}
		}
		l.play(sine(440), 150)
		var report rtcp.SenderReport
		l.listener.sent = func(data []byte) { _ = report.Unmarshal(data) }
		l.listener.frame.Set(l.listener.pcm[:])
		l.listener.Leg.Send(&l.listener.frame, l.listener.now)
		began := l.listener.out.header.Timestamp - uint32(c.ClockRate/50)
		l.listener.sendReport(l.listener.now.Add(10*ms), false)
		if len(report.Reports) != 1 || math.Abs(float64(report.Reports[0].Jitter)*200/float64(c.ClockRate)-1) > 0.05 || report.RTPTime-began != uint32(c.ClockRate/100) {
			t.Errorf("10 ms after timestamp %d: %v", began, report)
		}
		l.talker.tick(&rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{
			SSRC: l.packets[0].SSRC, LastSequenceNumber: uint32(l.packets[9].SequenceNumber), Jitter: uint32(c.ClockRate / 100),
		}}})
		if jitter := l.talker.Link().ReportedJitter; jitter != 10*ms {
			t.Errorf("a reported jitter of 10 ms was read as %v", jitter)
		}
	})
}

func TestAG722SenderThatFirstStampsAt16kHzIsPlayedCleanly(t *testing.T) {
	for _, lost := range []int{-1, 7} {
		var heard [2][]int16
		for fault := range 2 {
			l := newLine(t, agreed(g722Codec))
			l.network = func(n int, p *rtp.Packet) []*rtp.Packet {
				if p.Timestamp += uint32(fault * 160 * min(n, 15)); n == lost {
					return nil
				}
				return []*rtp.Packet{p}
			}
			if heard[fault] = l.play(sine(440), 50); l.listener.Link().Jitter > 0 {
				t.Errorf("jitter %v", l.listener.Link().Jitter)
			}
		}
		if !slices.Equal(heard[0], heard[1]) {
			t.Errorf("with packet %d lost, the timestamps changed the audio", lost)
		}
	}
}

func TestLossIsConcealedInEachCodec(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		l := newLine(t, agreed(c))
		l.network = func(n int, p *rtp.Packet) []*rtp.Packet {
			if n%20 == 19 {
				return nil
			}
			return []*rtp.Packet{p}
		}
		heard := l.play(sine(230), 150)
		for lost := 19; lost < 140; lost += 20 {
			during, after := audiotest.RMS(heard[lost*wideSamples:][:wideSamples]), audiotest.RMS(heard[(lost+6)*wideSamples:][:wideSamples])
			if step := audiotest.LargestStep(heard[(lost-1)*wideSamples:][:8*wideSamples]); during < -17 || after < -17 || step > 2000 {
				t.Errorf("frame %d is at %.1f dBFS and the sixth after it at %.1f, with a step of %d", lost, during, after, step)
			}
		}
	})
}

func TestDecodersSeeOvertakenPacketsInOrder(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		var heard [2][]int16
		for run := range heard {
			l := newLine(t, agreed(c))
			var held *rtp.Packet
			l.network = func(n int, p *rtp.Packet) []*rtp.Packet {
				switch {
				case n%2 == 0:
					held = p
					return nil
				case run == 1 && n > 1:
					return []*rtp.Packet{p, held}
				}
				return []*rtp.Packet{held, p}
			}
			heard[run] = l.play(audiotest.Voice(220), 50)
		}
		if !slices.Equal(heard[0], heard[1]) {
			t.Error("the order of arrival changed the audio")
		}
	})
}

func TestAGatedStreamShowsItsVoiceButIsNeverHeard(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		l, hiss := newLine(t, agreed(c)), audiotest.Noise(-40, 1)
		l.gated = true
		if l.play(hiss, 150); !l.listener.LastVoice().IsZero() {
			t.Errorf("hiss was speech until %v before its end", l.listener.now.Sub(l.listener.LastVoice()))
		}
		if l.play(hiss.Plus(sine(600)), 2); l.listener.now.Sub(l.listener.LastVoice()) > FrameTime {
			t.Error("the voice was not found within two frames")
		}
		l.play(sine(600), 10)
		l.gated, l.network = false, func(int, *rtp.Packet) []*rtp.Packet { return nil }
		if leaked := audiotest.RMS(l.play(sine(600), 5)); leaked > -100 {
			t.Errorf("%.1f dBFS came out after the gate opened", leaked)
		}
	})
}

func TestCabNoiseIsNotSpeechInAnyCodec(t *testing.T) {
	pcm, err := audiotest.ReadWAV("../testdata/audio/cab.wav")
	if err != nil {
		t.Fatal(err)
	}
	cab := audiotest.Recording(pcm)
	forEachCodec(t, func(t *testing.T, c Codec) {
		l := newLine(t, agreed(c))
		if l.play(func(i int) float64 { return (cab(i/2) + cab((i+1)/2)) / 2 }, 150); !l.listener.LastVoice().IsZero() {
			t.Errorf("it was speech until %v before its end", l.listener.now.Sub(l.listener.LastVoice()))
		}
	})
}

func TestAGatedStreamJoinsInStepWithItsDecoder(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		open, gated := newLine(t, agreed(c)), newLine(t, agreed(c))
		gated.gated = true
		open.play(sine(440), 20)
		gated.play(sine(440), 20)
		gated.gated = false
		const filterLength = 110
		if !slices.Equal(open.play(sine(440), 5)[filterLength:], gated.play(sine(440), 5)[filterLength:]) {
			t.Error("the gate changed what came after it")
		}
	})
}

func TestTheCodecMayChangeInMidCall(t *testing.T) {
	l := newLine(t, agreed(pcmaCodec))
	l.play(sine(230), 20)
	for _, signalled := range []bool{true, false} {
		for _, from := range Codecs() {
			for _, to := range Codecs() {
				for _, c := range []Codec{from, to} {
					if l.talker.Connect(agreed(c), l.talker.now); signalled {
						l.listener.Connect(agreed(c), l.talker.now)
					}
					heard := l.play(sine(230), 8)
					if got := level(heard[3*wideSamples:], 230); math.Abs(got+12) > 3 || audiotest.LargestStep(heard) > 2000 {
						t.Errorf("%s to %s: %.1f dBFS in %s, with a step of %d", from.Name, to.Name, got, c.Name, audiotest.LargestStep(heard))
					}
				}
			}
		}
	}
	if link := l.listener.Link(); link.Discarded > 0 || link.Jitter > ms || link.Paused {
		t.Errorf("%+v", link)
	}
}

func TestTheMixingRateMayChangeOnAnyFrame(t *testing.T) {
	forEachCodec(t, func(t *testing.T, c Codec) {
		l := newLine(t, agreed(c))
		l.play(sine(230), 10)
		l.narrow = func(frame int) bool { return frame%7 < 3 }
		heard := l.play(sine(230), 100)
		// The tone's own step is 1500 at 8 kHz, and a click up to 16000.
		if quietest, step := quietestFrame(heard), audiotest.LargestStep(heard); quietest < -19 || step > 3000 {
			t.Errorf("a frame at %.1f dBFS, and a step of %d", quietest, step)
		}
	})
}

func TestALegHearsNoSeamBetweenTheCommonFrameAndItsOwn(t *testing.T) {
	steady, switching, other := newBench(), newBench(), newBench()
	var want, got []byte
	record := func(to *[]byte) func([]byte) {
		return func(data []byte) {
			if !isRTCP(data) {
				*to = append(*to, data[rtpHeaderSize:]...)
			}
		}
	}
	steady.sent, switching.sent = record(&want), record(&got)
	var common Frame
	for i := range 30 {
		now := steady.now.Add(time.Duration(i) * FrameTime)
		frame, pcm := &common, sine(440).Render(i*wideSamples, wideSamples)
		if common.Set(pcm); i%7 < 3 {
			frame, pcm = &switching.frame, sine(440).Plus(sine(900)).Render(i*wideSamples, wideSamples)
			frame.Set(pcm)
		}
		steady.frame.Set(pcm)
		steady.Leg.Send(&steady.frame, now)
		switching.Leg.Send(frame, now)
		if _, shared := common.share(other.out.format, &other.out.converter); !shared {
			t.Errorf("frame %d was not shared with a steady listener", i)
		}
	}
	if !slices.Equal(got, want) {
		t.Error("it was sent something other than the same audio in one Frame")
	}
}

func TestG711AllocatesNothingInAWidebandCallAndNeverResamplesInANarrowOne(t *testing.T) {
	b, wide := newBench(), make([]int16, wideSamples)
	if b.tick(packet(8, 1, audio)); !b.converter.Idle() || !b.out.converter.Idle() || b.decoders != nil || b.out.encoder != nil || b.srtp != nil {
		t.Error("a plain G.711 leg has more state than it needs")
	}
	data, _ := packet(8, 1, audio).Marshal()
	if allocations := testing.AllocsPerRun(200, func() {
		data[3]++
		b.arrive(data, b.now)
		b.now = b.now.Add(FrameTime)
		b.Leg.Receive(&b.scratch, b.now)
		b.Read(wide, b.now)
		b.frame.Set(wide)
		b.Leg.Send(&b.frame, b.now)
	}); allocations > 0 {
		t.Errorf("%v allocations a frame", allocations)
	}
}

func TestOpusOfAnyDurationAndInStereoIsHeard(t *testing.T) {
	for _, samples := range []int{120, 240, 480, 960, 1920, 2880, 3840, 5760} {
		for channels := 1; channels <= 2; channels++ {
			encoder, err := gopus.NewEncoder(gopus.EncoderConfig{SampleRate: 48000, Channels: channels, Application: gopus.ApplicationAudio})
			if err != nil || encoder.SetFrameSize(samples) != nil || encoder.SetForceChannels(channels) != nil || encoder.SetComplexity(0) != nil {
				t.Fatal("no encoder for", samples, channels, err)
			}
			tone := audiotest.Signal(func(i int) float64 { return audiotest.Sine(440.0/6, -12)(i / channels) })
			l, sent := newLine(t, agreed(opusCodec)), 0
			l.network = func(n int, _ *rtp.Packet) (packets []*rtp.Packet) {
				for ; (sent+1)*samples <= (n+1)*960; sent++ {
					payload, _ := encoder.EncodeInt16Slice(tone.Render(sent*samples*channels, samples*channels))
					p := packet(opusCodec.PayloadType, uint16(sent), string(payload))
					p.Timestamp, packets = uint32(sent*samples), append(packets, p)
				}
				return packets
			}
			heard := l.play(audiotest.Silence, 36)[12*wideSamples:]
			if got := level(heard, 440); math.Abs(got+12) > 1 || l.listener.Link().Discarded > 0 {
				t.Errorf("%d samples in %d channels: %.1f dBFS, %+v", samples, channels, got, l.listener.Link())
			}
		}
	}
}

type evidence struct {
	frame          uint32
	payload        string
	counts, paused bool
}

func requireEvidence(t *testing.T, c Codec, steps []evidence) {
	t.Helper()
	b := newLine(t, agreed(c)).listener
	began := b.now
	for i, step := range steps {
		sent := began.Add(time.Duration(step.frame) * FrameTime)
		for b.now.Before(sent) {
			b.tick()
		}
		p := packet(c.PayloadType, uint16(i), step.payload)
		p.Timestamp = step.frame * uint32(c.ClockRate/50)
		if b.tick(p); b.Link().LastAudio.Equal(sent) != step.counts || b.Link().Paused != step.paused {
			t.Errorf("step %d: %+v", i, b.Link())
		}
	}
}

func TestOpusDTXIsAPause(t *testing.T) {
	l := newLine(t, agreed(opusCodec))
	l.play(sine(440), 1)
	sound := string(l.packets[0].Payload)
	requireEvidence(t, opusCodec, []evidence{
		{0, sound, true, false},
		{1, sound[:1], true, true},
		{21, sound, true, true}, // the background, refreshed
		{41, sound, true, true},
		{42, sound, true, false},
		{43, "", false, false},
		{44, "\x4b\x00junk", false, false}, // no frames
	})
}

func FuzzReceiveInEachCodec(f *testing.F) {
	for i, c := range Codecs() {
		l := newLine(f, agreed(c))
		l.play(sine(440), 2)
		f.Add(uint8(i), uint8(i+1), uint32(960), l.packets[0].Payload, l.packets[1].Payload)
	}
	f.Fuzz(func(t *testing.T, one, other uint8, timestamp uint32, first, second []byte) {
		codecs, b := Codecs(), newLine(t, agreed(pcmaCodec)).listener
		typeOf := func(i uint8) uint8 { return codecs[int(i)%len(codecs)].PayloadType }
		odd := packet(typeOf(other), 3, string(second))
		odd.Timestamp = timestamp
		b.tick(packet(typeOf(one), 1, string(first)), odd, packet(typeOf(one), 2, string(second)))
		b.Read(make([]int16, wideSamples), b.now)
		b.Skip(b.now)
		b.tick(packet(typeOf(other), 4, string(first)))
	})
}

func BenchmarkAFrameOfEachCodec(b *testing.B) {
	speech, err := audiotest.ReadWAV("../testdata/audio/controller.wav")
	if err != nil {
		b.Fatal(err)
	}
	for _, c := range Codecs() {
		const frames = 100
		l := newLine(b, agreed(c))
		l.play(audiotest.Recording(speech), frames)
		leg, pcm := l.talker, make([]int16, wideSamples)
		leg.sent = nil
		b.Run(fmt.Sprint("send/", c.Name, c.PayloadType), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				leg.frame.Set(speech[i%frames*wideSamples:][:wideSamples])
				leg.Leg.Send(&leg.frame, leg.now)
			}
		})
		b.Run(fmt.Sprint("receive/", c.Name, c.PayloadType), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				p := l.packets[i%frames]
				p.SequenceNumber, p.Timestamp = uint16(i), uint32(i*c.ClockRate/50)
				data, _ := p.Marshal()
				leg.arrive(data, leg.now)
				leg.now = leg.now.Add(FrameTime)
				leg.Leg.Receive(&leg.scratch, leg.now)
				leg.Read(pcm, leg.now)
			}
		})
	}
}
