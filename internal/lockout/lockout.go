// Package lockout slows down the guessing of passwords and PINs.
package lockout

import (
	"net/netip"
	"sync"
	"time"
)

const (
	failureMemory = time.Minute

	// A source as a whole may fail as often as namesPerSource names, so that
	// one phone with a wrong password does not lock out the others behind its NAT.
	namesPerSource = 5

	maxFailureRecords = 100_000
)

type failureKey struct {
	source netip.Addr
	name   string // empty for the source as a whole
}

// Failures counts wrong passwords or PINs, and forgets each count a minute after it began.
type Failures struct {
	Limit int

	mu     sync.Mutex
	counts map[failureKey]int
	proved map[string]netip.Addr // from where each name last logged in
}

// Add counts one.
func (f *Failures) Add(source netip.Addr, name string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.counts == nil {
		f.counts = make(map[failureKey]int)
	}
	for _, key := range []failureKey{{source, "/" + name}, {source, ""}} {
		if f.counts[key] == 0 && len(f.counts) >= maxFailureRecords {
			continue
		}
		if f.counts[key]++; f.counts[key] == 1 {
			time.AfterFunc(failureMemory, func() {
				f.mu.Lock()
				defer f.mu.Unlock()
				delete(f.counts, key)
			})
		}
	}
}

// Proved spares a name the lock on its source as a whole, which behind a proxy others can bring about.
func (f *Failures) Proved(source netip.Addr, name string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.proved == nil {
		f.proved = make(map[string]netip.Addr)
	}
	f.proved[name] = source
}

// Locked reports whether a source has failed too often, under this name or in all.
func (f *Failures) Locked(source netip.Addr, name string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.counts[failureKey{source, "/" + name}] >= f.Limit || f.counts[failureKey{source, ""}] >= namesPerSource*f.Limit && f.proved[name] != source
}
