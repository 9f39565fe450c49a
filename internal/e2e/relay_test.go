package e2e

import (
	"bytes"
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/railbridge/railbridge/internal/testphone"
)

// relay puts a link between the bridge and a phone that is another program.
type relay struct {
	link
	addr netip.AddrPort
}

func (r *rig) relay() *relay {
	ports := uint16(freshPorts())
	bind := func(offset uint16) net.PacketConn {
		conn := must(r.listen(netip.AddrPortFrom(loopback, ports+offset)))
		r.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	rl := &relay{addr: netip.AddrPortFrom(loopback, ports)}
	var phonePort, bridgePort atomic.Int32
	for offset, kind := range []traffic{rtpPackets, rtcpPackets} {
		phoneSide, bridgeSide := bind(uint16(2+offset)), bind(uint16(4+offset))
		forward := func(way *direction, out net.PacketConn, port *atomic.Int32) func([]byte, net.Addr) {
			return func(data []byte, _ net.Addr) {
				if to := int(port.Load()); to != 0 {
					way.carry(kind, data, func(data []byte) { _, _ = out.WriteTo(data, &net.UDPAddr{IP: loopback.AsSlice(), Port: to + offset}) })
				}
			}
		}
		go readEach(phoneSide, forward(&rl.up, bridgeSide, &bridgePort))
		go readEach(bridgeSide, forward(&rl.down, phoneSide, &phonePort))
	}

	// All ports have five digits, so Content-Length holds.
	signalling, bridge := bind(0), net.Addr(net.UDPAddrFromAddrPort(r.addr))
	var phone net.Addr
	go readEach(signalling, func(data []byte, source net.Addr) {
		to, way, theirs, ours := phone, &rl.down, &bridgePort, ports+2
		if source.String() != bridge.String() {
			phone, to, way, theirs, ours = source, bridge, &rl.up, &phonePort, ports+4
		} else {
			data = bytes.ReplaceAll(data, []byte(bridge.String()+">"), []byte(rl.addr.String()+">")) // Contact
		}
		if media := testphone.AddressIn(data, "audio"); media.IsValid() && !bytes.Contains(data, []byte(" OPTIONS\r\n")) {
			theirs.Store(int32(media.Port()))
			data = bytes.Replace(data, fmt.Append(nil, "m=audio ", media.Port()), fmt.Append(nil, "m=audio ", ours), 1)
		}
		way.carry(sipPackets, data, func(data []byte) { _, _ = signalling.WriteTo(data, to) })
	})
	return rl
}
