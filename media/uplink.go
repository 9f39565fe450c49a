package media

import (
	"hash/maphash"
	"time"

	"github.com/railbridge/railbridge/media/internal/reception"
)

const (
	// excusedGap is how long after a key or a pause the jitter buffer may still be passing over it.
	excusedGap = 200 * time.Millisecond

	// shortestRest is the gap from which a sender may have stopped its clock with its audio.
	shortestRest = 100 * time.Millisecond

	// byeLinger is how long packets that follow their source's RTCP BYE count as stragglers (RFC 3550 §6.2.1).
	byeLinger = 2 * time.Second
)

var payloadSeed = maphash.MakeSeed()

// uplink is the state behind the evidence that the peer's stream is worth playing.
type uplink struct {
	clock    reception.Clock
	position uint32 // of the last packet that the clock has seen
	timed    time.Time

	quiet     bool // the peer has sent comfort noise, and no audio since
	lastQuiet time.Time
	lastKey   time.Time
	connected time.Time

	due, missed int64 // samples at 8 kHz
	payloadHash uint64
}

// restartUplink follows signalling, after which a peer may begin its stream anew.
func (l *Leg) restartUplink(now time.Time) {
	l.in.clock.Interrupt()
	l.in.connected = now
	l.link.Bye = time.Time{}
}

// timePacket shows the clock the newest packet, at its place on the time line.
// opensTalkspurt is the RTP marker; filled is the audio of the packets since the last one timed.
func (l *Leg) timePacket(position uint32, filled time.Duration, opensTalkspurt bool, arrived time.Time) {
	in := &l.in
	step := time.Duration(int32(position-in.position)) * sampleTime
	mayHaveRested := opensTalkspurt || l.link.Paused || in.lastKey.After(in.timed)
	clockStoodStill := 0 <= step && step <= filled && arrived.Sub(in.timed) > filled+shortestRest
	restartedInPause := step < 0 && l.link.Paused
	if mayHaveRested && clockStoodStill || restartedInPause {
		in.clock.Interrupt()
	}
	in.clock.Advance(step, arrived)
	in.position = position
	in.timed = arrived
}

// notePause follows a packet with which the peer falls quiet, or stays so.
// owesMore is set unless the peer may send nothing at all from now on.
func (l *Leg) notePause(owesMore bool, arrived time.Time) {
	l.link.Paused = true
	l.link.LastComfortNoise = arrived
	l.link.OwesComfortNoise = owesMore
	l.in.quiet = true
}

// noteAudio follows a packet that goes into the jitter buffer.
func (l *Leg) noteAudio(payload []byte, silent bool, arrived time.Time) {
	hash := maphash.Bytes(payloadSeed, payload)
	changed := hash != l.in.payloadHash && !silent
	if changed || l.link.LastChange.IsZero() {
		l.link.LastChange = arrived
	}
	l.in.payloadHash = hash
}

// endPause follows the newest packet, if it holds audio.
func (l *Leg) endPause() {
	l.link.Paused = false
	l.link.LastComfortNoise = time.Time{}
	l.in.quiet = false
}

// countFrame follows each frame that leaves the jitter buffer.
func (l *Leg) countFrame(now time.Time) {
	in := &l.in
	lost := l.buffer.TakeLost()
	started := !l.link.LastAudio.IsZero()
	if in.quiet || !started {
		in.lastQuiet = now
	}
	if started {
		in.due += FrameSamples
	}
	if now.Sub(in.lastQuiet) > excusedGap && now.Sub(in.lastKey) > excusedGap {
		in.missed += lost
	}
}

// countRival books a packet of a second source as audio that was not played.
func (l *Leg) countRival() {
	l.in.due += FrameSamples
	l.in.missed += FrameSamples
}
