package bridge

import (
	"encoding/json"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/place"
)

// This file keeps registrations, functional numbers and positions across restarts, and the same on all nodes.

// The kinds of shared entry.
const (
	contactsKind = "contacts"
	holdingKind  = "holding"
	positionKind = "position"
)

// sharedMemory is how long an entry outlasts its last change. It is longer than any registration.
const sharedMemory = 8 * 24 * time.Hour

func (b *Bridge) followShared() {
	b.state.Follow(contactsKind, func(user string, value []byte) { _ = b.agent.RestoreContacts(user, value) }) // or the phone registers again
	b.state.Follow(holdingKind, func(_ string, value []byte) {
		var h directory.Holding
		if json.Unmarshal(value, &h) == nil {
			b.users.Restore(h)
			b.followDesks()
		}
	})
	b.state.Follow(positionKind, func(name string, value []byte) {
		var fix place.Fix
		b.mu.Lock()
		defer b.mu.Unlock()
		if json.Unmarshal(value, &fix) != nil {
			return
		}
		if fix, adopted := b.places.Adopt(name, fix, time.Now()); adopted {
			b.followMove(name, fix)
		}
	})
}

func (b *Bridge) keepContacts(user string) {
	b.state.Share(contactsKind, user, func() (any, time.Time) { return b.agent.SaveContacts(user), time.Now().Add(sharedMemory) })
	b.Flush()
}

func (b *Bridge) keepHolding(number string) {
	b.state.Share(holdingKind, number, func() (any, time.Time) { return b.users.Holding(number), time.Time{} })
}

func (b *Bridge) keepPosition(name string, fix place.Fix) {
	b.state.Share(positionKind, name, func() (any, time.Time) { return fix, time.Now().Add(sharedMemory) })
}

// releaseLapsed frees the numbers whose registrations ran out while nobody was looking.
func (b *Bridge) releaseLapsed() {
	const settling = time.Minute // a holding is shared a moment before its registration
	for _, h := range b.users.Holdings() {
		if h.ByRegistration && time.Since(h.Since) > settling {
			b.releaseIfUnregistered(h.User, h.Number)
		}
	}
}
