// Package jitter turns packets that arrive unevenly into one frame a tick.
//
// The buffer starts with no delay. It grows only when a packet is late, by
// waiting for it, and shrinks when the packets of the last seconds came a frame
// earlier than needed. The same two moves follow a sender's drifting clock.
// Packets stay encoded until they are played.
//
// Timestamps and lengths count samples at 8 kHz, whatever the rate of the audio.
package jitter

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/media/internal/warm"
)

// The frame that Read and Skip move by.
const (
	FrameSamples = 160
	frameTime    = 20 * time.Millisecond
	sampleTime   = frameTime / FrameSamples
)

const (
	// MaxPacketSamples is 200 ms.
	MaxPacketSamples = 10 * FrameSamples

	// maxBacklog bounds the audio that waits behind the newest packet: 400 ms.
	maxBacklog = 20 * FrameSamples
	maxPackets = 64

	// maxReorder is the lateness, 100 ms, beyond which an overtaken packet is not worth more delay.
	maxReorder = 5 * FrameSamples
)

// Decoder turns a payload into 8 kHz PCM, and remembers nothing.
type Decoder interface {
	Decode(pcm []int16, payload []byte)
}

// Packet is a piece of audio as it arrived.
type Packet struct {
	Timestamp uint32
	Samples   int
	Payload   []byte
	Decoder   Decoder
	Wideband  WidebandDecoder // in place of Decoder; it sets Speech, Rising and Silent
	Arrived   time.Time

	Reordered bool // a later packet came first
	Speech    bool // stretching or cutting it would be heard
	Rising    bool // it stands out from the background, and may prove to be the onset of speech
	Silent    bool // nothing in it is worth decoding
}

// entry is a packet placed on the buffer's own time line, which counts samples
// and runs on across the sender's restarts.
type entry struct {
	Packet
	start   int64
	begun   bool
	decoded bool
	seam    bool    // the packet before it was of another codec, or of another wideband stream
	wide    []int16 // a wideband packet, decoded
}

func (e *entry) end() int64 { return e.start + int64(e.Samples) }

// Buffer holds one stream. The zero value is ready.
type Buffer struct {
	queue     []entry // by start
	spare     [][]byte
	spareWide [][]int16

	newest   entry // ties timestamps to the time line; its payload is not kept
	anchored bool  // newest is of the current numbering
	playing  bool
	next     int64 // the next sample to play
	waited   int64 // samples made up while the queue was empty
	lost     int64 // samples that were never played, since TakeLost

	delay     delay
	concealer concealer
	pcm       []int16 // the first entry, decoded, if it is narrowband
}

// Restart says that the next packet's timestamp has nothing to do with the last one's.
func (b *Buffer) Restart() { b.anchored = false }

// Warm readies the memory that the next packet will take.
func (b *Buffer) Warm() {
	if warm.Slice(b.queue, len(b.queue)+1); len(b.spare) > 0 {
		warm.Slice(b.spare[len(b.spare)-1], FrameSamples)
	}
}

// Push copies a packet in, and reports whether it is in time to be played.
func (b *Buffer) Push(p Packet) bool {
	if p.Samples == 0 || p.Samples > MaxPacketSamples || p.Reordered && !b.anchored {
		return false
	}
	e := entry{Packet: p, start: b.newest.start + int64(int32(p.Timestamp-b.newest.Timestamp))}
	if !p.Reordered {
		gap := e.start - b.newest.end()
		elapsed := int64(p.Arrived.Sub(b.newest.Arrived) / sampleTime)
		if !b.anchored || gap < 0 || gap > elapsed+maxBacklog {
			e.start, b.waited = b.newest.end(), 0
		}
		e.seam = p.Wideband != b.newest.Wideband || p.Wideband != nil && !b.anchored
		b.newest, b.anchored = e, true
		b.newest.Payload = nil
	}
	if late := b.next - e.start; late > 0 {
		if late <= maxReorder {
			b.delay.missed(late)
		}
		return false
	}
	return b.insert(e)
}

func (b *Buffer) insert(e entry) bool {
	at := len(b.queue)
	for at > 0 && b.queue[at-1].start > e.start {
		at--
	}
	if e.end() > b.newest.end() || at > 0 && b.queue[at-1].end() > e.start || at < len(b.queue) && e.end() > b.queue[at].start {
		return false // it overlaps its neighbours
	}
	if at < len(b.queue) && b.queue[at].wide != nil {
		return false // the decoder has gone past it
	}
	var storage []byte
	if last := len(b.spare) - 1; last >= 0 {
		storage, b.spare = b.spare[last], b.spare[:last]
	}
	e.Payload = append(storage[:0], e.Payload...)
	b.queue = slices.Insert(b.queue, at, e)

	for len(b.queue) > maxPackets || b.newest.start-b.queue[0].end() > maxBacklog {
		b.waited = 0
		b.lost += b.queue[1].start - b.next
		b.cut(b.queue[1].start - b.next)
	}
	return true
}

// Read fills pcm with the next frame, and reports whether there is anything to hear in it.
// Give it twice FrameSamples if the buffer is [Buffer.Wideband].
func (b *Buffer) Read(pcm []int16, now time.Time) bool {
	b.concealer.setWide(len(pcm) > FrameSamples)
	return b.advance(pcm, false, now).audible
}

// Skip moves on by a frame. Only a wideband decoder gets to see it.
func (b *Buffer) Skip(now time.Time) {
	b.concealer.forget()
	b.advance(nil, true, now)
}

// TakeLost returns how many samples have been passed over since it was last called, because they came
// too late, never, or beyond the backlog. Audio that the buffer waited for is late, and not lost.
func (b *Buffer) TakeLost() int64 {
	lost := b.lost
	b.lost = 0
	return lost
}

// contents is what a frame held. Speech and rising are those of any of its packets.
type contents struct{ audible, speech, rising bool }

// advance plays a frame into pcm, or into nothing.
func (b *Buffer) advance(pcm []int16, unheard bool, now time.Time) (held contents) {
	if b.retime(unheard, now) {
		return contents{audible: pcm != nil && b.concealer.fill(pcm)}
	}
	scale := int64(len(pcm) / FrameSamples)
	for done := int64(0); done < FrameSamples; {
		n := FrameSamples - done
		var head *entry
		switch {
		case len(b.queue) == 0:
			// Late or lost? Only the next packet can tell, so wait for it.
			b.waited += n
		case b.queue[0].start > b.next:
			n = min(n, b.queue[0].start-b.next)
			b.next += n
			b.lost += n
		default:
			head = &b.queue[0]
			n = min(n, head.end()-b.next)
		}
		if pcm != nil {
			held.audible = b.render(pcm[done*scale:(done+n)*scale], head) || held.audible
		}
		if head != nil {
			held.speech = held.speech || head.Speech
			held.rising = held.rising || head.Rising
			b.consume(head, n, now)
		}
		done += n
	}
	return held
}

// retime changes the delay ahead of a frame, and reports whether this frame is to be made up.
func (b *Buffer) retime(unheard bool, now time.Time) (stretch bool) {
	b.delay.tick()
	if len(b.queue) == 0 {
		return false
	}
	head := &b.queue[0]
	opening := !b.playing
	if opening {
		// Line short packets up with the end of the frame, so that none is waited for.
		b.playing, b.next = true, min(head.start, b.newest.end()-FrameSamples)
		b.delay.start()
	} else if b.waited > 0 {
		lost := min(max(head.start-b.next, 0), b.waited) // its time has passed; the rest was late
		b.next += lost
		b.lost += lost
		b.delay.shift((b.waited - lost) / FrameSamples)
	}
	b.waited = 0
	b.DecodeDue(now)

	pause := unheard || opening || !head.Speech
	if b.delay.shouldGrow(pause && !head.begun && head.start <= b.next, now.Sub(head.Arrived)) {
		return true
	}
	for b.newest.end()-b.next >= 2*FrameSamples && b.delay.shouldShrink(unheard || !b.speechWithin(FrameSamples)) {
		b.cut(FrameSamples)
		b.DecodeDue(now)
	}
	return false
}

func (b *Buffer) speechWithin(samples int64) bool {
	return slices.ContainsFunc(b.queue, func(e entry) bool { return e.Speech && e.start < b.next+samples })
}

// render fills pcm from head, or makes it up if head is nil.
func (b *Buffer) render(pcm []int16, head *entry) (audible bool) {
	switch {
	case head == nil:
		return b.concealer.fill(pcm)
	case head.Silent:
		b.concealer.forget()
		clear(pcm)
		return false
	case !head.decoded && !head.seam && !b.concealer.wide && len(pcm) == head.Samples:
		head.Decoder.Decode(pcm, head.Payload) // the usual case needs no copy
		b.concealer.pass(pcm)
		return true
	case !head.decoded:
		b.pcm = slices.Grow(b.pcm[:0], head.Samples)[:head.Samples]
		head.Decoder.Decode(b.pcm, head.Payload)
		head.decoded = true
	}
	if head.seam && !head.begun {
		b.concealer.splice()
	}
	if played := b.next - head.start; head.wide != nil {
		copyAtRate(pcm, b.concealer.wide, head.wide[2*played:], true)
	} else {
		copyAtRate(pcm, b.concealer.wide, b.pcm[played:], false)
	}
	b.concealer.pass(pcm)
	return true
}

func (b *Buffer) consume(head *entry, samples int64, now time.Time) {
	if !head.begun {
		head.begun = true
		b.delay.played(now.Sub(head.Arrived))
	}
	b.moveOn(samples)
}

// cut leaves audio out, and has the seam smoothed.
func (b *Buffer) cut(samples int64) {
	b.concealer.splice()
	b.moveOn(samples)
}

func (b *Buffer) moveOn(samples int64) {
	b.next += samples
	finished := 0
	for ; finished < len(b.queue) && b.queue[finished].end() <= b.next; finished++ {
		b.spare = append(b.spare, b.queue[finished].Payload)
		if wide := b.queue[finished].wide; wide != nil {
			b.spareWide = append(b.spareWide, wide)
		}
	}
	b.queue = slices.Delete(b.queue, 0, finished)
}
