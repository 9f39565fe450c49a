//go:build linux && (amd64 || arm64)

package udp

import (
	"encoding/binary"
	"net/netip"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// expeditedForwarding is the DSCP class of telephony, as a traffic class octet.
const expeditedForwarding = 46 << 2

// rawSocket stays outside Go's netpoller: a packet wakes nobody, and waits in
// the kernel for the worker's tick.
type rawSocket struct {
	fd     uintptr
	pinned netip.AddrPort
	round  *Round // that it is in, if any
	place  int    // there

	refused bool      // a datagram of its last round
	drained time.Time // when it was last found empty
}

// Listen binds a socket that is read and written by raw system calls.
func Listen(addr netip.AddrPort) (Socket, error) {
	family, level, trafficClass := unix.AF_INET, unix.IPPROTO_IP, unix.IP_TOS
	var local unix.Sockaddr = &unix.SockaddrInet6{Port: int(addr.Port()), Addr: addr.Addr().As16()}
	if addr.Addr().Is4() {
		local = &unix.SockaddrInet4{Port: int(addr.Port()), Addr: addr.Addr().As4()}
	} else {
		family, level, trafficClass = unix.AF_INET6, unix.IPPROTO_IPV6, unix.IPV6_TCLASS
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("socket", err)
	}
	if err := unix.Bind(fd, local); err != nil {
		_ = unix.Close(fd)
		return nil, os.NewSyscallError("bind", err)
	}
	// A call works without either option.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS, 1)
	_ = unix.SetsockoptInt(fd, level, trafficClass, expeditedForwarding)
	return &rawSocket{fd: uintptr(fd), drained: time.Now()}, nil
}

// message is the arguments of one recvmsg.
type message struct {
	header unix.Msghdr // unused by recvmmsg, which wants them side by side
	vector unix.Iovec
	source sockaddr
	stamp  struct {
		unix.Cmsghdr
		arrived unix.Timespec
	}
}

// arm comes before each use, because the kernel overwrites the lengths.
func (m *message) arm(header *unix.Msghdr, data []byte) {
	m.vector = unix.Iovec{Base: &data[0], Len: uint64(len(data))}
	*header = unix.Msghdr{
		Name: &m.source[0], Namelen: unix.SizeofSockaddrInet6, Iov: &m.vector, Iovlen: 1,
		Control: (*byte)(unsafe.Pointer(&m.stamp)), Controllen: uint64(unsafe.Sizeof(m.stamp)),
	}
}

func (m *message) datagram(header *unix.Msghdr, data []byte, drained, now time.Time) Datagram {
	datagram := Datagram{From: m.source.addrPort(), Arrived: now}
	if header.Flags&unix.MSG_TRUNC == 0 {
		datagram.Data = data
	}
	if header.Controllen > 0 {
		// The kernel stamps by the wall clock, which may have been stepped since.
		// But the datagram cannot have come before the socket was last empty.
		age := time.Duration(now.UnixNano() - m.stamp.arrived.Nano())
		datagram.Arrived = now.Add(-max(min(age, now.Sub(drained)), 0))
	}
	return datagram
}

// nativeBatch holds the arguments of recvmmsg, which point into the Batch.
type nativeBatch struct {
	headers [BatchSize]struct {
		unix.Msghdr
		received uint32
	}
	messages [BatchSize]message
}

func (s *rawSocket) Receive(b *Batch) []Datagram {
	n, first := &b.native, 0
	if s.round != nil {
		var all bool
		if first, all = s.round.receive(s, b); all {
			return b.datagrams[:first]
		}
	}
	if n.messages[0].vector.Base != &b.data[0][0] {
		for i := range BatchSize {
			n.messages[i].arm(&n.headers[i].Msghdr, b.data[i][:])
		}
	}
	count, errno := s.receive(n, BatchSize-first)
	if errno != 0 && errno != unix.EAGAIN {
		// A pinned socket reports an earlier ICMP error once, ahead of its data.
		count, errno = s.receive(n, BatchSize-first)
	}
	now := time.Now()
	if errno != 0 {
		count = 0
	}
	for i := range count {
		header := &n.headers[i]
		b.datagrams[first+i] = n.messages[i].datagram(&header.Msghdr, b.data[i][:header.received], s.drained, now)
		n.messages[i].arm(&header.Msghdr, b.data[i][:])
	}
	if first+count < BatchSize {
		s.drained = now
	}
	return b.datagrams[:first+count]
}

func (s *rawSocket) receive(n *nativeBatch, most int) (int, unix.Errno) {
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, s.fd, uintptr(unsafe.Pointer(&n.headers)), uintptr(most), 0, 0, 0)
	return int(count), errno
}

func (s *rawSocket) Send(data []byte, to netip.AddrPort) bool {
	if s.round != nil && to == s.pinned && s.round.send(s, data) {
		refused := s.refused
		s.refused = false
		return !refused
	}
	var name sockaddr
	var nameLen uintptr
	target := &name
	if to == s.pinned {
		target = nil
	} else {
		nameLen = name.set(to)
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, s.fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
		0, uintptr(unsafe.Pointer(target)), nameLen)
	return errno == 0
}

func (s *rawSocket) Pin(peer netip.AddrPort) {
	if peer == s.pinned {
		return
	}
	s.round.flush()
	var name sockaddr // all zero is AF_UNSPEC, which disconnects
	nameLen := uintptr(len(name))
	if peer.IsValid() {
		nameLen = name.set(peer)
	}
	if _, _, errno := unix.RawSyscall(unix.SYS_CONNECT, s.fd, uintptr(unsafe.Pointer(&name)), nameLen); errno == 0 {
		s.pinned = peer
	}
}

func (s *rawSocket) Close() error {
	s.round.flush()
	fd := s.fd
	s.fd = ^uintptr(0) // a round must not read whatever gets the number next
	return os.NewSyscallError("close", unix.Close(int(fd)))
}

// sockaddr is the kernel's sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (a *sockaddr) addrPort() netip.AddrPort {
	port := binary.BigEndian.Uint16(a[2:])
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(a[4:])), port)
	}
	return netip.AddrPortFrom(netip.AddrFrom16([16]byte(a[8:])), port)
}

func (a *sockaddr) set(addr netip.AddrPort) (length uintptr) {
	binary.BigEndian.PutUint16(a[2:], addr.Port())
	if addr.Addr().Is4() {
		binary.NativeEndian.PutUint16(a[:], unix.AF_INET)
		*(*[4]byte)(a[4:]) = addr.Addr().As4()
		return unix.SizeofSockaddrInet4
	}
	binary.NativeEndian.PutUint16(a[:], unix.AF_INET6)
	*(*[16]byte)(a[8:]) = addr.Addr().As16()
	return unix.SizeofSockaddrInet6
}
