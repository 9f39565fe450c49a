//go:build linux && (amd64 || arm64)

package udp

import (
	"runtime"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// From linux/io_uring.h.
const (
	setupSubmitAll = 1 << 7 // since Linux 5.18
	offsetOfQueue  = 0x10000000

	opReceive = 10 // recvmsg
	opSend    = 26
)

const ringEntries = 64

type ringParameters struct {
	requests, results, flags uint32
	_                        [7]uint32

	// Offsets into the shared memory.
	requestHead, requestTail uint32
	_                        [4]uint32
	requestOrder             uint32
	_                        [3]uint32
	resultHead, resultTail   uint32
	_                        [3]uint32
	resultArray              uint32
	_                        [4]uint32
}

type ringRequest struct {
	op      uint8
	_       [3]uint8
	fd      int32
	_       uint64
	address uintptr
	length  uint32
	flags   uint32
	index   uint64
	_       [3]uint64
}

type ringResult struct {
	index uint64
	value int32
	_     uint32
}

// ring is io_uring as nothing more than many system calls in one. No request
// may wait, so all have finished when run returns, and their memory is free again.
type ring struct {
	fd       uintptr
	requests *[ringEntries]ringRequest
	results  *[2 * ringEntries]ringResult

	requestHead, requestTail, resultHead, resultTail *atomic.Uint32

	queued int
	values [ringEntries]int32 // what each request of the last run returned
}

// newRing returns nil where the kernel is too old, or io_uring is forbidden, as in most containers.
func newRing() *ring {
	p := ringParameters{flags: setupSubmitAll}
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, ringEntries, uintptr(unsafe.Pointer(&p)), 0)
	if errno != 0 {
		return nil
	}
	const access = unix.PROT_READ | unix.PROT_WRITE
	shared, _ := unix.Mmap(int(fd), 0, int(p.requestOrder)+4*ringEntries, access, unix.MAP_SHARED)
	queue, _ := unix.Mmap(int(fd), offsetOfQueue, int(unsafe.Sizeof([ringEntries]ringRequest{})), access, unix.MAP_SHARED)
	release := func(fd uintptr) { _, _, _ = unix.Munmap(shared), unix.Munmap(queue), unix.Close(int(fd)) }
	if shared == nil || queue == nil {
		release(fd)
		return nil
	}
	word := func(offset uint32) *atomic.Uint32 { return (*atomic.Uint32)(unsafe.Pointer(&shared[offset])) }
	r := &ring{
		fd: fd, requests: (*[ringEntries]ringRequest)(unsafe.Pointer(&queue[0])), results: (*[2 * ringEntries]ringResult)(unsafe.Pointer(&shared[p.resultArray])),
		requestHead: word(p.requestHead), requestTail: word(p.requestTail), resultHead: word(p.resultHead), resultTail: word(p.resultTail),
	}
	for i := range uint32(ringEntries) {
		word(p.requestOrder + 4*i).Store(i)
	}
	runtime.AddCleanup(r, release, fd)
	return r
}

// add queues a request on memory that must be on the heap, and stay alive until run.
func (r *ring) add(op uint8, fd uintptr, memory unsafe.Pointer, length int) {
	r.requests[(r.requestTail.Load()+uint32(r.queued))%ringEntries] = ringRequest{
		op: op, fd: int32(fd), address: uintptr(memory), length: uint32(length), flags: unix.MSG_DONTWAIT, index: uint64(r.queued),
	}
	r.values[r.queued] = -int32(unix.ECANCELED)
	r.queued++
}

// run reports whether the kernel took every request.
func (r *ring) run() bool {
	if r.queued == 0 {
		return true
	}
	tail := r.requestTail.Add(uint32(r.queued))
	_, _, _ = unix.RawSyscall6(unix.SYS_IO_URING_ENTER, r.fd, uintptr(r.queued), 0, 0, 0, 0)
	head, end := r.resultHead.Load(), r.resultTail.Load()
	complete := r.requestHead.Load() == tail && int(end-head) == r.queued
	for ; head != end; head++ {
		result := &r.results[head%uint32(len(r.results))]
		r.values[result.index] = result.value
	}
	r.resultHead.Store(end)
	r.queued = 0
	return complete
}
