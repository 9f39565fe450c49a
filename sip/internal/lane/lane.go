// Package lane runs work in order for each key, and side by side across keys.
// A key has a goroutine only while it has work.
package lane

import "sync"

// Limits on work that comes from the network.
const (
	maxPerLane = 64
	maxTotal   = 10_000
)

// Set is a set of lanes. The zero value is ready.
type Set struct {
	mu      sync.Mutex
	waiting map[string][]func() // a key is present while its goroutine runs
	total   int
}

// Do queues work behind all that the key has been given before.
func (s *Set) Do(key string, work func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.add(key, work)
}

// Try is Do, unless too much is waiting already.
func (s *Set) Try(key string, work func()) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.waiting[key]) >= maxPerLane || s.total >= maxTotal {
		return false
	}
	s.add(key, work)
	return true
}

func (s *Set) add(key string, work func()) {
	if s.waiting == nil {
		s.waiting = make(map[string][]func())
	}
	queue, running := s.waiting[key]
	s.waiting[key] = append(queue, work)
	s.total++
	if !running {
		go func() {
			for work := s.take(key); work != nil; work = s.take(key) {
				work()
			}
		}()
	}
}

func (s *Set) take(key string) func() {
	s.mu.Lock()
	defer s.mu.Unlock()
	queue := s.waiting[key]
	if len(queue) == 0 {
		delete(s.waiting, key)
		return nil
	}
	s.waiting[key] = queue[1:]
	s.total--
	return queue[0]
}
