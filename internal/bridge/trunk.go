package bridge

import (
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

type trunk struct {
	*config.Trunk
	*trunkState
}

// trunkState outlasts a reload.
type trunkState struct {
	down, checked atomic.Bool
}

// kindOf returns the user parameter for a number's URI.
func (t *trunk) kindOf(number string) string {
	switch {
	case strings.HasPrefix(number, "+"):
		return "phone"
	case t.GSMR && number != "" && directory.AllDigits(number):
		return "gsmr"
	}
	return ""
}

func (t *trunk) target(number string) sip.Target {
	return sip.NewTarget(number, t.kindOf(number), t.Transport, t.Address.AddrPort)
}

func (b *Bridge) superviseTrunks() {
	s := b.setup()
	for _, t := range s.trunks {
		if t.Address.IsValid() && t.CheckEvery > 0 {
			b.background.Go(func() { b.supervise(t, s.replaced) })
		} else {
			t.down.Store(false)
		}
	}
}

// supervise asks a trunk by OPTIONS whether it takes calls. Any answer but 503 says that it does.
func (b *Bridge) supervise(t *trunk, replaced <-chan struct{}) {
	for {
		next, answer := time.After(t.CheckEvery), make(chan int, 1)
		b.agent.Ping(t.target(""), func(status int) { answer <- status })
		status := statusTimeout
		select {
		case status = <-answer:
		case <-time.After(t.Patience):
		case <-replaced:
			return
		case <-b.stopping:
			return
		}
		if down := status == statusTimeout || status == statusUnavailable; t.down.Swap(down) != down {
			kind := event.TrunkUp
			if down {
				kind = event.TrunkDown
			}
			b.events.Publish(event.Event{Time: time.Now(), Kind: kind, Fault: down, Details: []slog.Attr{slog.String("trunk", t.Name), slog.Int("status", status)}})
		}
		t.checked.Store(true)
		select {
		case <-next:
		case <-replaced:
			return
		case <-b.stopping:
			return
		}
	}
}
