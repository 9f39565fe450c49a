// Package state keeps what must outlive the process.
//
//	Mark, Share → collector → memory → the database
//	                                 → the cluster, if there is one
//
// An entry is JSON. A shared one, such as a registration, is the same on all nodes, and the last write wins.
// Any other belongs to a seat: a call, or calls that must stay together, which one node at a time holds.
package state

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
)

const (
	// What nobody waits for is gathered for this long.
	gatherTime = 50 * time.Millisecond

	purgeEvery = time.Hour

	// Secret begins the name of a seat's entry that is encrypted on the disk, and never leaves the node.
	Secret = "secret."

	seatPrefix = "seat/"
)

// Entry is as the database has it.
type Entry = store.Entry

// Seat is the entries of one, by name.
type Seat map[string][]byte

// Key names an entry of a seat.
func Key(seat, name string) string { return seatPrefix + url.PathEscape(seat) + "/" + name }

// SplitKey reports false for a shared entry.
func SplitKey(key string) (seat, name string, ok bool) {
	rest, ok := strings.CutPrefix(key, seatPrefix)
	seat, name, _ = strings.Cut(rest, "/")
	seat, _ = url.PathUnescape(seat)
	return seat, name, ok
}

// Keeper is safe for concurrent use. Only Flush and Close wait.
type Keeper struct {
	wake, hurry chan struct{}
	closed      chan struct{}
	running     sync.WaitGroup
	merging     sync.Mutex // keeps followers in order

	mu        sync.Mutex
	marked    map[string]func() (any, time.Time)
	marks     uint64
	unmarked  map[string]bool // the seats' keys as they were stored
	shared    map[string]Entry
	seats     map[string]Seat
	sinks     []*sink
	followers map[string]func(name string, value []byte) // by kind
	progress  chan struct{}                              // closed when a sink has made some
}

// Open reads what is stored.
func Open(data *store.Store, events *event.Stream) (*Keeper, error) {
	d, entries, err := openDisk(data, events)
	if err != nil {
		return nil, fmt.Errorf("reading the saved state: %w", err)
	}
	k := &Keeper{
		wake: make(chan struct{}, 1), hurry: make(chan struct{}, 1), closed: make(chan struct{}), progress: make(chan struct{}),
		marked: make(map[string]func() (any, time.Time)), shared: make(map[string]Entry), seats: make(map[string]Seat),
		unmarked: make(map[string]bool), followers: make(map[string]func(string, []byte)),
	}
	for _, e := range entries {
		if k.set(e); strings.HasPrefix(e.Key, seatPrefix) {
			k.unmarked[e.Key] = true
		}
	}
	k.Mirror(d.write)
	k.purge()
	k.running.Go(k.collect)
	return k, nil
}

// Mark says that an entry of a seat has changed. value is called soon, on another goroutine, and returns nil if it is gone.
func (k *Keeper) Mark(seat, name string, value func() any) {
	k.mark(Key(seat, name), func() (any, time.Time) { return value(), time.Time{} })
}

// Share is Mark for a shared entry, which is forgotten when it expires, unless that is zero.
// One that is gone must say so by its value, or an older copy could come back.
func (k *Keeper) Share(kind, name string, value func() (_ any, expires time.Time)) {
	k.mark(kind+"/"+name, value)
}

func (k *Keeper) mark(key string, value func() (any, time.Time)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.marked[key] = value
	delete(k.unmarked, key)
	k.marks++
	signal(k.wake)
}

// DropUnmarked deletes the stored entries of seats that nobody has carried on with.
func (k *Keeper) DropUnmarked() {
	k.mu.Lock()
	defer k.mu.Unlock()
	for key := range k.unmarked {
		k.change(Entry{Key: key})
	}
	k.unmarked = nil
	k.marks++
	signal(k.wake)
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (k *Keeper) collect() {
	purging := time.Tick(purgeEvery)
	for {
		select {
		case <-k.wake:
		case <-purging:
			k.purge()
		case <-k.closed:
			return
		}
		select {
		case <-k.hurry:
		case <-time.After(gatherTime):
		}
		k.mu.Lock()
		marked, marks := k.marked, k.marks
		k.marked = make(map[string]func() (any, time.Time))
		k.mu.Unlock()

		entries := make([]Entry, 0, len(marked))
		for key, read := range marked {
			value, expires := read()
			e := Entry{Key: key, Expires: expires}
			if value != nil {
				e.Value, _ = json.Marshal(value) // text, times and finite numbers only
			}
			entries = append(entries, e)
		}
		k.mu.Lock()
		for _, e := range entries {
			k.change(e)
		}
		for _, s := range k.sinks {
			s.collected = marks
			signal(s.wake)
		}
		k.mu.Unlock()
	}
}

// The unexported methods below need Keeper.mu, but for purge.

func (k *Keeper) change(e Entry) {
	if seat, name, isSeats := SplitKey(e.Key); !isSeats {
		e.Stamp = max(time.Now().UnixNano(), k.shared[e.Key].Stamp+1)
	} else if bytes.Equal(k.seats[seat][name], e.Value) {
		return
	}
	k.set(e)
	for _, s := range k.sinks {
		s.pending[e.Key] = e
	}
}

func (k *Keeper) set(e Entry) {
	switch seat, name, isSeats := SplitKey(e.Key); {
	case !isSeats && e.Value == nil:
		delete(k.shared, e.Key)
	case !isSeats:
		k.shared[e.Key] = e
	case e.Value == nil:
		if delete(k.seats[seat], name); len(k.seats[seat]) == 0 {
			delete(k.seats, seat)
		}
	case k.seats[seat] == nil:
		k.seats[seat] = Seat{name: e.Value}
	default:
		k.seats[seat][name] = e.Value
	}
}

func hasExpired(e Entry) bool { return !e.Expires.IsZero() && time.Now().After(e.Expires) }

func (k *Keeper) purge() {
	k.mu.Lock()
	defer k.mu.Unlock()
	for _, e := range k.shared {
		if hasExpired(e) {
			k.change(Entry{Key: e.Key})
		}
	}
	signal(k.wake)
}

// Follow hands apply the shared entries of a kind: those stored now, the oldest first, and then those of other nodes as they come.
func (k *Keeper) Follow(kind string, apply func(name string, value []byte)) {
	k.merging.Lock()
	defer k.merging.Unlock()
	k.mu.Lock()
	k.followers[kind] = apply
	var stored []Entry
	for key, e := range k.shared {
		if strings.HasPrefix(key, kind+"/") {
			stored = append(stored, e)
		}
	}
	k.mu.Unlock()
	slices.SortFunc(stored, func(a, b Entry) int { return cmp.Compare(a.Stamp, b.Stamp) })
	for _, e := range stored {
		apply(e.Key[len(kind)+1:], e.Value)
	}
}

// Merge takes a shared entry from another node, unless ours is newer. Then that is sent again.
func (k *Keeper) Merge(e Entry) {
	k.merging.Lock()
	defer k.merging.Unlock()
	kind, name, _ := strings.Cut(e.Key, "/")
	k.mu.Lock()
	ours, apply, told := k.shared[e.Key], k.followers[kind], k.sinks[1:]
	news := k.marked[e.Key] == nil && !hasExpired(e) && (e.Stamp > ours.Stamp || e.Stamp == ours.Stamp && bytes.Compare(e.Value, ours.Value) > 0)
	if news {
		k.set(e)
		ours, told = e, k.sinks[:1]
	}
	for _, s := range told {
		if news || ours.Stamp > e.Stamp {
			s.pending[e.Key] = ours
			signal(s.wake)
		}
	}
	k.mu.Unlock()
	if news && apply != nil {
		apply(name, e.Value)
	}
}

// Seats returns those that this node holds.
func (k *Keeper) Seats() []string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return slices.Sorted(maps.Keys(k.seats))
}

// Seat returns a copy of one.
func (k *Keeper) Seat(seat string) Seat {
	k.mu.Lock()
	defer k.mu.Unlock()
	return maps.Clone(k.seats[seat])
}

// Close writes what has been marked so far, and nothing after it.
func (k *Keeper) Close() {
	k.flush(closeTime, true)
	k.mu.Lock()
	select {
	case <-k.closed:
	default:
		close(k.closed)
	}
	k.mu.Unlock()
	k.running.Wait()
}
