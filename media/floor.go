package media

import (
	"time"

	"github.com/railbridge/railbridge/media/internal/udp"
)

// FloorPort returns the port for floor control messages, or zero if the leg has none.
func (l *Leg) FloorPort() uint16 {
	if l.floor == nil {
		return 0
	}
	return l.floor.addr.Port()
}

// ReceiveFloor hands over the peer's datagrams on the floor control port,
// unread. Each is valid only until handle returns.
func (l *Leg) ReceiveFloor(scratch *Scratch, now time.Time, handle func([]byte)) {
	if l.floor == nil {
		return
	}
	l.floor.drain(&scratch.batch, now, func(datagram *udp.Datagram) {
		// Behind NAT a client's first message may come at any time, from the host of its audio.
		audio := l.rtp.latch.Source()
		vouched := isRTCP(datagram.Data) && (audio != l.peer.RTP && datagram.From.Addr() == audio.Addr() || l.rtp.latch.Expects(datagram.From))
		if !l.floor.admit(datagram, l.peer.Floor, vouched) {
			l.link.Discarded++
			return
		}
		l.sawSign(datagram.Arrived)
		handle(datagram.Data)
	})
}

// SendFloor sends a datagram from the floor control port.
func (l *Leg) SendFloor(datagram []byte) {
	if l.floor == nil || l.hushed {
		return
	}
	if to := l.besideAudio(l.floor, l.peer.Floor); to.IsValid() {
		l.floor.socket.Send(datagram, to)
	}
}
