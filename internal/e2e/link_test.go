package e2e

import (
	"cmp"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/testphone"
)

// traffic is a set of the kinds of packet on a link.
type traffic uint8

const (
	sipPackets traffic = 1 << iota
	rtpPackets
	rtcpPackets

	mediaPackets = rtpPackets | rtcpPackets
	allPackets   = sipPackets | mediaPackets
)

// impairment is what one direction of a link does to some of its traffic. The zero value does nothing.
type impairment struct {
	of     traffic
	loss   float64
	delay  time.Duration
	growth float64 // of the delay, as a share of the time since the impairment began
	jitter time.Duration
	mangle func(packet []byte) [][]byte // returns what goes on in its place
}

func cut(of traffic) impairment { return impairment{of: of, loss: 1} }

// congested carries packets at two thirds of their rate.
func congested(of traffic) impairment { return impairment{of: of, growth: 0.5} }

// direction is one way of a link.
type direction struct {
	mu sync.Mutex
	impairment
	since time.Time
	luck  *rand.Rand
}

func (d *direction) set(to impairment) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.impairment, d.since, d.luck = to, time.Now(), rand.New(rand.NewPCG(1, 2))
}

func (d *direction) carry(kind traffic, data []byte, deliver func([]byte)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	packets := [][]byte{slices.Clone(data)}
	if d.of&kind == 0 {
		deliver(packets[0])
		return
	}
	if d.luck.Float64() < d.loss {
		return
	}
	if d.mangle != nil {
		packets = d.mangle(packets[0])
	}
	for _, packet := range packets {
		if delay := d.delay + time.Duration(d.growth*float64(time.Since(d.since))+d.luck.Float64()*float64(d.jitter)); delay > 0 {
			time.AfterFunc(delay, func() { deliver(packet) })
		} else {
			deliver(packet)
		}
	}
}

// link is the network between one phone and the bridge.
type link struct {
	up, down direction
	tap      func(packet []byte) // if set, sees the bridge's RTP as it enters
}

func (l *link) mend() {
	l.up.set(impairment{})
	l.down.set(impairment{})
}

type arrival struct {
	data []byte
	from net.Addr
}

// linkedConn is a phone's socket behind a link.
type linkedConn struct {
	net.PacketConn
	link   *link
	kind   traffic
	inbox  chan arrival
	closed chan struct{}
}

func (l *link) wrap(conn net.PacketConn, kind traffic) net.PacketConn {
	c := &linkedConn{conn, l, kind, make(chan arrival, 1024), make(chan struct{})}
	go func() {
		defer close(c.closed)
		readEach(conn, func(data []byte, from net.Addr) {
			if kind == rtpPackets && l.tap != nil {
				l.tap(data)
			}
			l.down.carry(kind, data, func(data []byte) {
				select {
				case c.inbox <- arrival{data, from}:
				default:
				}
			})
		})
	}()
	return c
}

func readEach(conn net.PacketConn, handle func(data []byte, from net.Addr)) {
	buf := make([]byte, 1<<14)
	for n, from, err := conn.ReadFrom(buf); err == nil; n, from, err = conn.ReadFrom(buf) {
		handle(buf[:n], from)
	}
}

func (c *linkedConn) ReadFrom(buf []byte) (int, net.Addr, error) {
	select {
	case a := <-c.inbox:
		return copy(buf, a.data), a.from, nil
	case <-c.closed:
		return 0, nil, net.ErrClosed
	}
}

func (c *linkedConn) WriteTo(data []byte, to net.Addr) (int, error) {
	c.link.up.carry(c.kind, data, func(data []byte) { _, _ = c.PacketConn.WriteTo(data, to) })
	return len(data), nil
}

// linkedPhone is a phone whose SIP, RTP and RTCP all cross one link.
type linkedPhone struct {
	*phone
	*link
}

func (r *rig) linkedPhone(name string, behaviour testphone.Behaviour) linkedPhone {
	l, host := new(link), cmp.Or(r.phoneHost, loopback)
	audio := testphone.NewAudio(l.wrap(r.socket(host), rtpPackets), l.wrap(r.socket(host), rtcpPackets), behaviour)
	r.Cleanup(sync.OnceFunc(audio.Close))
	p := &phone{Signaller: testphone.OverUDP(l.wrap(r.socket(host), sipPackets), r.addr), Audio: audio, rig: r}
	p.User, p.Password = name, "demo-"+name
	return linkedPhone{p, l}
}
