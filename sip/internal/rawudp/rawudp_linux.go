package rawudp

import (
	"encoding/binary"
	"net"
	"net/netip"
	"os"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

type socket struct {
	*net.UDPConn
	raw   syscall.RawConn
	ipv6  bool     // it may still carry IPv4, in mapped addresses
	zones sync.Map // the names of interfaces, by index
}

// Wrap returns a connection that behaves as conn does. One that is no UDP socket is returned as it is.
func Wrap(conn net.PacketConn) net.PacketConn {
	udp, isSocket := conn.(*net.UDPConn)
	if !isSocket {
		return conn
	}
	raw, err := udp.SyscallConn()
	if err != nil {
		return conn
	}
	var family int
	var familyErr error
	err = raw.Control(func(fd uintptr) { family, familyErr = unix.GetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_DOMAIN) })
	if err != nil || familyErr != nil {
		return conn
	}
	return &socket{UDPConn: udp, raw: raw, ipv6: family == unix.AF_INET6}
}

// sockaddr is the kernel's sockaddr_in or sockaddr_in6.
type sockaddr [unix.SizeofSockaddrInet6]byte

func (s *socket) ReadFrom(data []byte) (int, net.Addr, error) {
	var from sockaddr
	var count uintptr
	var errno unix.Errno
	err := s.raw.Read(func(fd uintptr) (done bool) {
		length := uint32(len(from))
		count, _, errno = unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
			0, uintptr(unsafe.Pointer(&from)), uintptr(unsafe.Pointer(&length)))
		return errno != unix.EAGAIN
	})
	if err != nil {
		return 0, nil, err
	}
	if errno != 0 {
		return 0, nil, os.NewSyscallError("recvfrom", errno)
	}
	return int(count), net.UDPAddrFromAddrPort(s.decode(&from)), nil
}

func (s *socket) decode(name *sockaddr) netip.AddrPort {
	port := binary.BigEndian.Uint16(name[2:])
	if !s.ipv6 {
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte(name[4:])), port)
	}
	host := netip.AddrFrom16([16]byte(name[8:]))
	if scope := binary.NativeEndian.Uint32(name[24:]); scope != 0 {
		host = host.WithZone(s.zoneOf(int(scope)))
	}
	return netip.AddrPortFrom(host, port)
}

func (s *socket) zoneOf(index int) string {
	if name, known := s.zones.Load(index); known {
		return name.(string)
	}
	device, err := net.InterfaceByIndex(index)
	if err != nil {
		return ""
	}
	s.zones.Store(index, device.Name)
	return device.Name
}

// WriteTo leaves rare addresses, a full buffer and all errors to the standard library.
func (s *socket) WriteTo(data []byte, to net.Addr) (int, error) {
	var name sockaddr
	length := s.encode(&name, to)
	sent := false
	if length > 0 {
		_ = s.raw.Control(func(fd uintptr) {
			_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(unsafe.SliceData(data))), uintptr(len(data)),
				0, uintptr(unsafe.Pointer(&name)), length)
			sent = errno == 0
		})
	}
	if sent {
		return len(data), nil
	}
	return s.UDPConn.WriteTo(data, to)
}

// encode returns the length of the name, or zero for an address that is not a plain one.
func (s *socket) encode(name *sockaddr, to net.Addr) uintptr {
	target, _ := to.(*net.UDPAddr)
	addr := target.AddrPort()
	host := addr.Addr().Unmap()
	binary.BigEndian.PutUint16(name[2:], addr.Port())
	switch {
	case !host.IsValid() || host.IsUnspecified() || host.Zone() != "" || int(addr.Port()) != target.Port:
		return 0
	case s.ipv6:
		binary.NativeEndian.PutUint16(name[:], unix.AF_INET6)
		*(*[16]byte)(name[8:]) = host.As16()
		return unix.SizeofSockaddrInet6
	case host.Is4():
		binary.NativeEndian.PutUint16(name[:], unix.AF_INET)
		*(*[4]byte)(name[4:]) = host.As4()
		return unix.SizeofSockaddrInet4
	}
	return 0
}
