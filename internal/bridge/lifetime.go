package bridge

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/sip"
)

const (
	shuttingDown = "the bridge is shutting down"

	// After a longer gap than longestGap the phones have given up, and their addresses may be somebody else's.
	longestGap = 2 * time.Minute
	aliveEvery = 10 * time.Second
	aliveFile  = "alive"
)

// restore runs before any SIP is read.
func (b *Bridge) restore(agent *sip.Agent) {
	b.agent = agent
	b.followShared()
	var alive time.Time
	text, err := os.ReadFile(filepath.Join(b.dir, aliveFile))
	// It is missing in a restored back-up, and unreadable only after a kill in the middle of its writing.
	recent := err == nil && (alive.UnmarshalText(text) != nil || time.Since(alive) < longestGap)
	if b.node == nil || b.node.Inherit(recent) {
		for _, seat := range b.state.Seats() {
			b.resume(b.state.Seat(seat), recent)
		}
	}
	b.state.DropUnmarked()
	b.Flush()
	b.recorder.KeepHouse()
	b.noteAlive()
	b.background.Go(b.keepAlive)
	if b.node == nil {
		b.releaseLapsed()
		return
	}
	b.node.Receive(sipTopic, agent.Deliver)
	b.node.Receive(preemptTopic, b.receivePreemption)
	b.node.Start(host{b})
}

func (b *Bridge) noteAlive() {
	text, _ := time.Now().MarshalText()
	_ = os.WriteFile(filepath.Join(b.dir, aliveFile), text, 0o600) // a failing disk has its alarm from the state
}

func (b *Bridge) keepAlive() {
	for {
		select {
		case <-time.After(aliveEvery):
			b.noteAlive()
		case <-b.stopping:
			return
		}
	}
}

// Drain refuses new calls from now on, but for emergencies.
func (b *Bridge) Drain() { b.draining.Store(true) }

// Draining reports whether Drain has been called.
func (b *Bridge) Draining() bool { return b.draining.Load() }

// Pulse reports whether every worker has come round before ctx ends.
func (b *Bridge) Pulse(ctx context.Context) bool { return b.engine.Pulse(ctx) }

// Suspend saves everything and falls silent, for a new process to carry on; or with leave, for other nodes.
// The audio goes on until this process ends, which it must do at once.
func (b *Bridge) Suspend(leave bool) {
	b.leaving.Store(true)
	b.agent.Silence()
	var saving []func() (bool, error)
	b.mu.Lock()
	for _, r := range b.calls {
		saving = append(saving, ask(r, func(c *call.Call, _ time.Time) bool {
			c.Save()
			return true
		}))
	}
	b.mu.Unlock()
	for _, await := range saving {
		_, _ = await()
	}
	b.state.Close()
	b.recorder.Suspend()
	if b.node != nil && leave {
		b.node.Leave()
	} else if b.node != nil {
		b.node.Close()
	}
	b.stopLog()
}

// Shutdown says BYE to everyone, and waits for their answers until ctx ends. Registrations and alerts stay saved.
func (b *Bridge) Shutdown(ctx context.Context) error {
	b.leaving.Store(true)
	close(b.stopping)
	b.browsers.Stopping()
	b.endRailwayCalls(shuttingDown)
	b.browsers.Shutdown(shuttingDown)
	err := b.agent.Shutdown(ctx, shuttingDown)
	b.endRailwayCalls(shuttingDown) // those that slipped in
	b.background.Wait()
	_ = b.rtc.Close() // its lines have ended
	if b.state.Close(); b.node != nil {
		b.node.Leave()
	}
	b.engine.Stop()
	b.inbox.drain()
	b.recorder.Stop()
	b.stopLog()
	return err
}

// endRailwayCalls keeps them from calling back. Nobody is told that an alert is over, because it is not.
func (b *Bridge) endRailwayCalls(reason string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, e := range b.alerts {
		if e.Ended.IsZero() {
			e.suspended, e.Ended, e.EndedBy = e.saved(), time.Now(), reason
			e.save()
			close(e.over)
		}
	}
	for _, r := range b.calls {
		if r.plan != nil {
			r.end(sip.Cause{Reason: reason, Tell: true})
		}
	}
}
