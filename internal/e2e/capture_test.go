package e2e

import (
	"encoding/binary"
	"net"
	"net/netip"
	"sync"
	"time"
)

// capture is a pcap file of UDP over IPv4, made without the rights that sniffing needs.
type capture struct {
	mu   sync.Mutex
	file []byte
}

func (c *capture) add(at time.Time, from, to netip.AddrPort, data []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.file == nil {
		c.file, _ = binary.Append(nil, binary.LittleEndian, []uint32{0xa1b2c3d4, 4<<16 | 2, 0, 0, 65535, 1})
	}
	frame := append(make([]byte, 12), 0x08, 0x00)
	frame, _ = binary.Append(frame, binary.BigEndian, []uint16{0x4500, uint16(28 + len(data)), 0, 0, 64<<8 | 17, 0})
	frame = append(append(frame, from.Addr().AsSlice()...), to.Addr().AsSlice()...)
	frame, _ = binary.Append(frame, binary.BigEndian, []uint16{from.Port(), to.Port(), uint16(8 + len(data)), 0})
	frame = append(frame, data...)
	c.file, _ = binary.Append(c.file, binary.LittleEndian, []uint32{uint32(at.Unix()), uint32(at.Nanosecond() / 1000), uint32(len(frame)), uint32(len(frame))})
	c.file = append(c.file, frame...)
}

func (c *capture) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return string(c.file)
}

// record captures what the bridge sends to every phone made from now on.
func (r *rig) record() *capture {
	c, listen := new(capture), r.listen
	r.listen = func(addr netip.AddrPort) (net.PacketConn, error) {
		conn, err := listen(addr)
		return tap{conn, c}, err
	}
	return c
}

type tap struct {
	net.PacketConn
	capture *capture
}

func (t tap) ReadFrom(buf []byte) (int, net.Addr, error) {
	n, from, err := t.PacketConn.ReadFrom(buf)
	if err == nil {
		t.capture.add(time.Now(), netip.MustParseAddrPort(from.String()), netip.MustParseAddrPort(t.LocalAddr().String()), buf[:n])
	}
	return n, from, err
}
