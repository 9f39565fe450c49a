package e2e

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync/atomic"

	"github.com/railbridge/railbridge/internal/testphone"
)

// relay stands between one phone and the bridge, and loses a share of the media in each direction.
type relay struct {
	addr             netip.AddrPort
	uplink, downlink atomic.Int32 // per cent
}

func (r *rig) relay() *relay {
	ports := uint16(freshPorts())
	bind := func(offset uint16) net.PacketConn {
		conn := must(r.listen(netip.AddrPortFrom(loopback, ports+offset)))
		r.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	carry := func(from net.PacketConn, pass func(data []byte, source net.Addr)) {
		buf := make([]byte, 1<<14)
		for n, source, err := from.ReadFrom(buf); err == nil; n, source, err = from.ReadFrom(buf) {
			pass(buf[:n], source)
		}
	}
	rl := &relay{addr: netip.AddrPortFrom(loopback, ports)}
	var phonePort, bridgePort atomic.Int32
	for rtcp := range uint16(2) {
		phoneSide, bridgeSide := bind(2+rtcp), bind(4+rtcp)
		lossy := func(out net.PacketConn, port, loss *atomic.Int32) func([]byte, net.Addr) {
			luck := rand.New(rand.NewPCG(1, 2))
			return func(data []byte, _ net.Addr) {
				if luck.Int32N(100) >= loss.Load() && port.Load() != 0 {
					_, _ = out.WriteTo(data, &net.UDPAddr{IP: loopback.AsSlice(), Port: int(port.Load()) + int(rtcp)})
				}
			}
		}
		go carry(phoneSide, lossy(bridgeSide, &bridgePort, &rl.uplink))
		go carry(bridgeSide, lossy(phoneSide, &phonePort, &rl.downlink))
	}

	// All ports have five digits, so Content-Length holds.
	signalling, bridge := bind(0), net.Addr(net.UDPAddrFromAddrPort(r.addr))
	var phone net.Addr
	go carry(signalling, func(data []byte, source net.Addr) {
		to, theirs, ours := phone, &bridgePort, ports+2
		if source.String() != bridge.String() {
			phone, to, theirs, ours = source, bridge, &phonePort, ports+4
		}
		if media := testphone.AddressIn(data, "audio"); media.IsValid() {
			theirs.Store(int32(media.Port()))
			data = bytes.Replace(data, fmt.Append(nil, "m=audio ", media.Port()), fmt.Append(nil, "m=audio ", ours), 1)
		}
		_, _ = signalling.WriteTo(data, to)
	})
	return rl
}
