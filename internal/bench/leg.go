//go:build linux

package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/srtp/v3"
	"golang.org/x/sys/unix"

	"github.com/railbridge/railbridge/internal/audiotest"
)

const (
	frameTime    = 20 * time.Millisecond
	frameSamples = 160
	headerSize   = 12
	loopFrames   = 50

	// The first frame of each second from a room's first speaker is this constant, to be timed.
	markerLevel = 16000
)

var (
	loopback = [4]byte{127, 0, 0, 1}
	pitches  = []float64{400, 1000, 1500}
)

// workload says who calls.
type workload struct {
	legs, roomSize, speakers int
	firstRoom                int
	codec                    *codec
}

const (
	smallRoom = 10
	mostLegs  = 4900 // for the default ports

	// The first numbers of the open conferences, of those with a talker limit, and of those with AVC and recording as well.
	openRooms, limitedRooms, assuredRooms = 8000, 6000, 7000

	// pingedRooms are like the last, but their phones report as seldom as real ones, and so are pinged.
	pingedRooms = 5000
)

func standard(legs int) workload { return workload{legs, smallRoom, 2, openRooms, aLaw} }

func (w workload) in(rooms int) workload {
	w.firstRoom = rooms
	return w
}

// leg is one phone's RTP.
type leg struct {
	*workload
	room, place int
	fd          int
	addr        netip.AddrPort
	audio       [][]byte // a second, in frames
	out, in     *srtp.Context

	sent  int
	heard [loopFrames][]byte
	last  struct {
		sequence uint16
		ssrc     uint32
	}

	// The second in a room times the first's marker.
	speaker    *leg
	markerSent time.Time
}

func openSocket() (fd int, addr netip.AddrPort, err error) {
	if fd, err = unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return 0, addr, fmt.Errorf("a socket (is ulimit -n high enough?): %w", err)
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

func (w *workload) openLegs(s *subject) ([]*leg, error) {
	legs, loops := make([]*leg, w.legs), make(map[int][][]byte)
	for i := range legs {
		fd, addr, err := openSocket()
		if err != nil {
			return nil, err
		}
		s.cleanUp = append(s.cleanUp, func() error { return unix.Close(fd) })
		l := &leg{workload: w, fd: fd, addr: addr, room: w.firstRoom + i/w.roomSize, place: i % w.roomSize}
		kind := min(l.place, w.speakers+l.place%smallRoom)
		if loops[kind] == nil {
			loops[kind] = w.render(kind)
		}
		if l.audio = loops[kind]; l.place == 1 && w.codec == aLaw {
			l.speaker = legs[i-1]
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1) // or no delay is reported
		}
		legs[i] = l
	}
	return legs, nil
}

// render gives the listeners faint noise rather than digital silence, which a mixer could skip.
func (w *workload) render(place int) (frames [][]byte) {
	signal, scale := audiotest.Noise(-60, uint64(place)), w.codec.scale
	if place < w.speakers {
		syllables, tone := audiotest.Voice(pitches[place]), audiotest.Sine(pitches[place]/float64(scale), -12)
		signal = signal.Plus(func(i int) float64 {
			if scale == 1 {
				return syllables(i)
			}
			return tone(i) * float64(max(0, min(i%4000, 2560-i%4000, 80))) / 80
		})
	}
	pcm, encode := signal.Render(0, loopFrames*frameSamples*scale), w.codec.newEncoder()
	if place == 0 && w.codec == aLaw {
		copy(pcm, slices.Repeat([]int16{markerLevel}, frameSamples))
	}
	for frame := range slices.Chunk(pcm, frameSamples*scale) {
		frames = append(frames, encode(frame))
	}
	return frames
}

// nextPacket appends one.
func (l *leg) nextPacket(packet []byte) []byte {
	l.sent++
	packet = append(packet, 0x80, l.codec.payloadType)
	packet = binary.BigEndian.AppendUint16(packet, uint16(l.sent))
	packet = binary.BigEndian.AppendUint32(packet, uint32(l.sent*l.codec.ticks))
	packet = binary.BigEndian.AppendUint32(packet, uint32(l.fd))
	if packet = append(packet, l.audio[l.sent%loopFrames]...); l.out != nil {
		packet, _ = l.out.EncryptRTP(packet, packet, nil) // a failure shows as a loss
	}
	return packet
}

func (l *leg) owesReport() bool {
	switch l.firstRoom {
	case assuredRooms:
		return l.sent%reportEvery == 0
	case pingedRooms:
		return l.sent%seldomEvery == reportEvery
	}
	return false
}

// report appends an RTCP receiver report to buf.
func (l *leg) report(buf []byte) []byte {
	for _, word := range [...]uint32{0x81c90007, uint32(l.fd), l.last.ssrc, 0, uint32(l.last.sequence), 0, 0, 0} {
		buf = binary.BigEndian.AppendUint32(buf, word)
	}
	return buf
}

// take returns nil for anything but audio.
func (l *leg) take(packet []byte) (payload []byte) {
	if len(packet) <= headerSize || packet[1]&0x7f != l.codec.payloadType {
		return nil
	}
	if l.in != nil {
		var err error
		if packet, err = l.in.DecryptRTP(packet, packet, nil); err != nil {
			return nil
		}
	}
	l.last.sequence, l.last.ssrc = binary.BigEndian.Uint16(packet[2:]), binary.BigEndian.Uint32(packet[8:])
	kept := &l.heard[l.last.sequence%loopFrames]
	*kept = append((*kept)[:0], packet[headerSize:]...)
	return *kept
}

func (l *leg) said(payload []byte) bool {
	return slices.ContainsFunc(l.audio, func(frame []byte) bool { return bytes.Equal(frame, payload) })
}

// checkAudio requires that the leg has heard its room's speakers in the last second, but not itself.
func (l *leg) checkAudio() error {
	var pcm []int16
	for i, decode := 0, l.codec.newDecoder(); i < loopFrames; i++ {
		if payload := l.heard[(int(l.last.sequence)+1+i)%loopFrames]; len(payload) > 0 {
			pcm = append(pcm, decode(payload)...)
		}
	}
	for speaker, hz := range pitches[:l.speakers] {
		frames := 0
		for frame := range slices.Chunk(pcm, frameSamples*l.codec.scale) {
			if audiotest.Level(frame, hz/float64(l.codec.scale)) > audible {
				frames++
			}
		}
		// A speaker is loud in 32 frames of 50.
		if own := l.place == speaker; own && frames > 3 || !own && frames < 20 {
			return fmt.Errorf("member %d of room %d heard speaker %d in %d frames of %d", l.place, l.room, speaker, frames, loopFrames)
		}
	}
	return nil
}
