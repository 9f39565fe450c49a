package sip

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const acceptRetry = 100 * time.Millisecond

type connectionLimits struct {
	mu       sync.Mutex
	total    int
	bySource map[netip.Addr]int
}

// change counts a connection in or out, and reports whether the limits then hold.
func (l *connectionLimits) change(source netip.Addr, by int, config *Config) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.total += by
	tally(l.bySource, source, by)
	within := func(count, limit int) bool { return limit == 0 || count <= limit }
	return within(l.total, config.Connections) && within(l.bySource[source], config.ConnectionsPerSource)
}

// guardedListener bounds connections, and outlives a passing error such as a
// full file table, on which sipgo would stop accepting for good.
type guardedListener struct {
	net.Listener
	agent  *Agent
	limits *connectionLimits
}

func (l guardedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return nil, err
		case err != nil:
			time.Sleep(acceptRetry)
			continue
		}
		source, config := addrPortOf(conn.RemoteAddr().String()), &l.agent.config
		guarded := guardedConn{conn, l.agent, source, sync.OnceFunc(func() { l.limits.change(source.Addr(), -1, config) })}
		if l.limits.change(source.Addr(), 1, config) {
			return guarded, nil
		}
		_ = guarded.Close()
	}
}

type guardedConn struct {
	net.Conn
	agent   *Agent
	source  netip.AddrPort
	release func()
}

func (c guardedConn) Read(buf []byte) (int, error) {
	for {
		if idle := c.agent.config.IdleTime; idle > 0 {
			_ = c.SetReadDeadline(time.Now().Add(idle))
		}
		if n, err := c.Conn.Read(buf); !errors.Is(err, os.ErrDeadlineExceeded) || !c.agent.usesStream(c.source) {
			return n, err
		}
	}
}

func (c guardedConn) Write(data []byte) (int, error) {
	n, err := c.Conn.Write(data)
	if err != nil {
		_ = c.Close() // half a message spoils all that follow
	}
	return n, err
}

func (c guardedConn) Close() error {
	c.release()
	return c.Conn.Close()
}

// closeWhenIdle watches a connection that we opened.
func (a *Agent) closeWhenIdle(conn sipgo.Connection, to netip.AddrPort) {
	if a.config.IdleTime == 0 {
		return
	}
	time.AfterFunc(a.config.IdleTime, func() {
		const idleReferences = 2 // sipgo's own; each transaction holds one more
		if references := conn.Ref(0); references > idleReferences || references > 0 && a.usesStream(to) {
			a.closeWhenIdle(conn, to)
		} else if references > 0 {
			_ = conn.Close()
		}
	})
}

// moveUser notes that a dialog or registration has left one flow for another. Either may be zero.
func (a *Agent) moveUser(from, to flow) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if to.isStream() {
		tally(a.streamUsers, to.Source, 1)
	}
	if from.isStream() {
		tally(a.streamUsers, from.Source, -1)
	}
}

func (a *Agent) usesStream(peer netip.AddrPort) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.streamUsers[peer] > 0
}

// tally changes a count, and forgets it at zero so that peers cannot grow the map.
func tally[K comparable](counts map[K]int, key K, by int) {
	if counts[key] += by; counts[key] == 0 {
		delete(counts, key)
	}
}
