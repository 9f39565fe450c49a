//go:build linux && (amd64 || arm64)

package udp

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Each socket is read twice, since only an empty read shows that no more is waiting.
const readAhead = ringEntries / 2

// Round lets many sockets share their system calls, between Add and End. The first Receive reads
// for the sockets after it too, and what they Send leaves at End. The zero value is ready.
type Round struct {
	sockets []*rawSocket
	first   int // of those that have been read ahead
	last    int // after them
	readAt  time.Time

	tried bool
	*roundMemory
}

type roundMemory struct {
	ring     *ring
	messages [ringEntries]message
	data     [ringEntries][MaxDatagram + 64]byte // the excess spreads them over the cache
	sizes    [ringEntries]int32
	outgoing [ringEntries * 256]byte
	used     int          // of outgoing
	senders  []*rawSocket // of the requests that are queued
}

// Add takes the sockets in the order in which they will be read.
func (r *Round) Add(socket Socket) {
	raw, isRaw := socket.(*rawSocket)
	if isRaw && !r.tried {
		if ring := newRing(); ring != nil {
			r.roundMemory = &roundMemory{ring: ring, senders: make([]*rawSocket, 0, ringEntries)}
		}
		r.tried = true
	}
	if isRaw && r.roundMemory != nil {
		raw.round, raw.place = r, len(r.sockets)
		r.sockets = append(r.sockets, raw)
	}
}

// End sends what is waiting.
func (r *Round) End() {
	r.flush()
	for _, s := range r.sockets {
		s.round = nil
	}
	clear(r.sockets)
	r.sockets, r.first, r.last = r.sockets[:0], 0, 0
	if r.roundMemory != nil && r.ring == nil {
		r.roundMemory = nil
	}
}

// flush gives the ring up if it fails, which it does only for want of kernel memory.
func (r *Round) flush() {
	if r == nil || r.roundMemory == nil || r.ring == nil {
		return
	}
	complete := r.ring.run()
	for i, s := range r.senders {
		s.refused = s.refused || r.ring.values[i] < 0
	}
	clear(r.senders)
	r.senders = r.senders[:0]
	r.used = 0
	if !complete {
		r.ring = nil
	}
}

// receive reports whether the datagrams are all that were waiting.
func (r *Round) receive(s *rawSocket, b *Batch) (count int, all bool) {
	if s.place >= r.last {
		r.readFrom(s.place)
	}
	if s.place < r.first {
		return 0, false
	}
	at := 2 * (s.place - r.first)
	for i := at; i < at+2; i++ {
		if size := r.sizes[i]; size >= 0 {
			b.datagrams[count] = r.messages[i].datagram(&r.messages[i].header, r.data[i][:size], s.drained, r.readAt)
			count++
		}
		all, r.sizes[i] = r.sizes[i] == -int32(unix.EAGAIN), -int32(unix.ECANCELED)
	}
	if all {
		s.drained = r.readAt
	}
	return count, all
}

func (r *Round) readFrom(first int) {
	if r.flush(); r.ring == nil {
		r.first, r.last = len(r.sockets), len(r.sockets)
		return
	}
	ring := r.ring
	r.first, r.last = first, min(first+readAhead, len(r.sockets))
	for i := range 2 * (r.last - first) {
		m := &r.messages[i]
		m.arm(&m.header, r.data[i][:MaxDatagram])
		ring.add(opReceive, r.sockets[first+i/2].fd, unsafe.Pointer(&m.header), 1)
	}
	r.flush()
	r.sizes, r.readAt = ring.values, time.Now()
}

// send reports whether it has queued the datagram, for a connected socket.
func (r *Round) send(s *rawSocket, data []byte) bool {
	if r.ring != nil && (r.ring.queued == ringEntries || r.used+len(data) > len(r.outgoing)) {
		r.flush()
	}
	if r.ring == nil || len(data) == 0 || len(data) > len(r.outgoing) {
		return false
	}
	r.ring.add(opSend, s.fd, unsafe.Pointer(&r.outgoing[r.used]), len(data))
	r.senders = append(r.senders, s)
	r.used += copy(r.outgoing[r.used:], data)
	return true
}
