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
	return &rawSocket{fd: uintptr(fd)}, nil
}

// nativeBatch holds the arguments of recvmmsg, which point into the Batch.
type nativeBatch struct {
	headers [BatchSize]struct {
		unix.Msghdr
		received uint32
	}
	vectors [BatchSize]unix.Iovec
	sources [BatchSize]sockaddr
	stamps  [BatchSize]struct {
		unix.Cmsghdr
		arrived unix.Timespec
	}
}

// arm readies entry i, whose lengths the kernel overwrites on each use.
func (b *Batch) arm(i int) {
	n := &b.native
	n.vectors[i] = unix.Iovec{Base: &b.data[i][0], Len: MaxDatagram}
	n.headers[i].Msghdr = unix.Msghdr{
		Name:       &n.sources[i][0],
		Namelen:    unix.SizeofSockaddrInet6,
		Iov:        &n.vectors[i],
		Iovlen:     1,
		Control:    (*byte)(unsafe.Pointer(&n.stamps[i])),
		Controllen: uint64(unsafe.Sizeof(n.stamps[i])),
	}
}

func (s *rawSocket) Receive(b *Batch) []Datagram {
	n := &b.native
	if n.vectors[0].Base != &b.data[0][0] {
		for i := range BatchSize {
			b.arm(i)
		}
	}
	count, errno := s.receive(n)
	if errno != 0 && errno != unix.EAGAIN {
		// A pinned socket reports an earlier ICMP error once, ahead of its data.
		count, errno = s.receive(n)
	}
	if errno != 0 {
		return nil
	}
	now := time.Now()
	for i := range count {
		header := &n.headers[i]
		datagram := Datagram{From: n.sources[i].addrPort(), Arrived: now}
		if header.Flags&unix.MSG_TRUNC == 0 {
			datagram.Data = b.data[i][:header.received]
		}
		if header.Controllen > 0 {
			// The kernel stamps by the wall clock; going by age keeps Arrived monotonic.
			age := max(0, now.UnixNano()-n.stamps[i].arrived.Nano())
			datagram.Arrived = now.Add(-time.Duration(age))
		}
		b.datagrams[i] = datagram
		b.arm(i)
	}
	return b.datagrams[:count]
}

func (s *rawSocket) receive(n *nativeBatch) (int, unix.Errno) {
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, s.fd, uintptr(unsafe.Pointer(&n.headers)), BatchSize, 0, 0, 0)
	return int(count), errno
}

func (s *rawSocket) Send(data []byte, to netip.AddrPort) bool {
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
	return os.NewSyscallError("close", unix.Close(int(s.fd)))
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
