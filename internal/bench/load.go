//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/zaf/g711"
	"golang.org/x/sys/unix"

	"github.com/railbridge/railbridge/internal/audiotest"
)

const (
	frameTime    = 20 * time.Millisecond
	frameSamples = 160
	headerSize   = 12
	loopFrames   = 50

	// Phones do not tick together: each leg sends in one of 20 phases.
	phases = 20

	// The first frame of each second from a room's first speaker is this constant, to be timed.
	markerLevel = 16000
)

var (
	loopback = [4]byte{127, 0, 0, 1}
	pitches  = [2]float64{400, 1000}
)

// leg is one phone's RTP.
type leg struct {
	fd    int
	addr  netip.AddrPort
	audio []byte // a second of A-law
	frame int
	heard []byte // the last second

	markerSent *time.Time // shared by the room's two speakers
	place      int        // in its room
}

func openSocket() (fd int, addr netip.AddrPort, err error) {
	if fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return 0, addr, err
	}
	if err := unix.Bind(fd, &unix.SockaddrInet4{Addr: loopback}); err != nil {
		return 0, addr, err
	}
	name, err := unix.Getsockname(fd)
	if bound, ok := name.(*unix.SockaddrInet4); ok {
		addr = netip.AddrPortFrom(netip.AddrFrom4(loopback), uint16(bound.Port))
	}
	return fd, addr, err
}

func connect(fd int, port uint16) error {
	return unix.Connect(fd, &unix.SockaddrInet4{Addr: loopback, Port: int(port)})
}

// openLegs gives the listeners faint noise rather than digital silence, which a mixer could skip.
func openLegs(s *subject, count int) ([]*leg, error) {
	legs := make([]*leg, count)
	for i := range legs {
		fd, addr, err := openSocket()
		if err != nil {
			return nil, err
		}
		s.cleanUp = append(s.cleanUp, func() error { return unix.Close(fd) })
		l := &leg{fd: fd, addr: addr, place: i % roomSize, markerSent: new(time.Time), heard: make([]byte, loopFrames*frameSamples)}
		signal := audiotest.Noise(-60, uint64(i))
		if l.place < len(pitches) {
			signal = audiotest.Voice(pitches[l.place])
		}
		for at, sample := range signal.Render(0, loopFrames*frameSamples) {
			if l.place == 0 && at < frameSamples {
				sample = markerLevel
			}
			l.audio = append(l.audio, g711.EncodeAlawFrame(sample))
		}
		if l.place == 1 {
			l.markerSent = legs[i-1].markerSent
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // checkAudio notices if this fails
		}
		legs[i] = l
	}
	return legs, nil
}

// load sends and receives for all legs, on one thread.
type load struct {
	legs    []*leg
	byPhase [phases][]*leg
	next    time.Time
	step    int

	received int
	delays   []time.Duration
	lag      time.Duration // the most that the generator itself ran late
	packet   [2048]byte
	control  [64]byte
}

func newLoad(legs []*leg) *load {
	l, random := &load{legs: legs, next: time.Now()}, rand.New(rand.NewPCG(1, 2))
	for _, leg := range legs {
		phase := random.IntN(phases)
		l.byPhase[phase] = append(l.byPhase[phase], leg)
	}
	return l
}

func (l *load) reset() { l.received, l.delays, l.lag = 0, nil, 0 }

func (l *load) run(d time.Duration) {
	for range d / (frameTime / phases) {
		// Go's timers are only good to a millisecond.
		l.next = l.next.Add(frameTime / phases)
		for wait := time.Until(l.next); wait > 0; wait = time.Until(l.next) {
			pause := unix.NsecToTimespec(int64(wait))
			_ = unix.Nanosleep(&pause, nil)
		}
		l.step++
		l.lag = max(l.lag, time.Since(l.next))
		for _, leg := range l.byPhase[l.step%phases] {
			l.send(leg)
			for l.receive(leg) {
			}
		}
	}
}

func (l *load) send(leg *leg) {
	leg.frame++
	packet := append(l.packet[:0], 0x80, 8)
	packet = binary.BigEndian.AppendUint16(packet, uint16(leg.frame))
	packet = binary.BigEndian.AppendUint32(packet, uint32(leg.frame*frameSamples))
	packet = binary.BigEndian.AppendUint32(packet, uint32(leg.fd))
	packet = append(packet, leg.audio[leg.frame%loopFrames*frameSamples:][:frameSamples]...)
	if leg.place == 0 && leg.frame%loopFrames == 0 {
		*leg.markerSent = time.Now()
	}
	_, _ = unix.Write(leg.fd, packet) // a loss shows in the checks
}

func (l *load) receive(leg *leg) bool {
	n, controlSize, _, _, err := unix.Recvmsg(leg.fd, l.packet[:], l.control[:], 0)
	if err != nil || n != headerSize+frameSamples {
		return err == nil
	}
	l.received++
	payload := l.packet[headerSize:n]
	copy(leg.heard[int(binary.BigEndian.Uint16(l.packet[2:]))%loopFrames*frameSamples:], payload)
	if controlSize > 0 && !leg.markerSent.IsZero() && g711.DecodeAlawFrame(payload[frameSamples/2]) > markerLevel*3/4 {
		var arrived unix.Timespec
		_, _ = binary.Decode(l.control[unix.SizeofCmsghdr:], binary.NativeEndian, &arrived)
		l.delays = append(l.delays, time.Duration(arrived.Nano()-leg.markerSent.UnixNano()))
		*leg.markerSent = time.Time{}
	}
	return true
}

// checkAudio requires that each leg has heard the room's speakers, but not itself.
func (l *load) checkAudio() error {
	if len(l.delays) == 0 {
		return errors.New("no marker came through")
	}
	for i, leg := range l.legs {
		pcm := make([]int16, len(leg.heard))
		for at, code := range leg.heard {
			pcm[at] = g711.DecodeAlawFrame(code)
		}
		for speaker, hz := range pitches {
			if level := audiotest.Level(pcm, hz); level > -25 == (leg.place == speaker) {
				return fmt.Errorf("leg %d hears speaker %d at %.0f dBFS", i, speaker, level)
			}
		}
	}
	return nil
}
