package bridge

import (
	"strings"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/sip"
)

type trunk struct {
	*config.Trunk
	down atomic.Bool
	busy int // channels; guarded by Bridge.mu
}

// kindOf returns the user parameter for a number's URI.
func (t *trunk) kindOf(number string) string {
	switch {
	case strings.HasPrefix(number, "+"):
		return "phone"
	case t.GSMR && number != "" && strings.Trim(number, "0123456789") == "":
		return "gsmr"
	}
	return ""
}

func (t *trunk) target(number string) sip.Target {
	return sip.NewTarget(number, t.kindOf(number), t.Transport, t.Address.AddrPort)
}

// supervise asks a trunk by OPTIONS whether it takes calls. Any answer but 503 says that it does.
func (b *Bridge) supervise(t *trunk) {
	for {
		next, answer := time.After(t.CheckEvery), make(chan int, 1)
		b.agent.Ping(t.target(""), func(status int) { answer <- status })
		status := statusTimeout
		select {
		case status = <-answer:
		case <-time.After(t.Patience):
		case <-b.stopping:
			return
		}
		switch down := status == statusTimeout || status == statusUnavailable; {
		case t.down.Swap(down) == down:
		case down:
			b.log.Warn("trunk.down", "trunk", t.Name, "status", status)
		default:
			b.log.Info("trunk.up", "trunk", t.Name)
		}
		select {
		case <-next:
		case <-b.stopping:
			return
		}
	}
}
