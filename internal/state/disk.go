package state

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
)

const (
	alarmName = "store"

	// keyFile is apart from the database, so that a copy of that holds no usable SRTP key.
	keyFile = "state.key"
	keySize = 32
)

type disk struct {
	store  *store.Store
	events *event.Stream
	sealer cipher.AEAD
}

// openDisk leaves out the secrets that its key does not open.
func openDisk(data *store.Store, events *event.Stream) (*disk, []Entry, error) {
	sealer, err := loadKey(filepath.Join(data.Dir(), keyFile))
	if err != nil {
		return nil, nil, err
	}
	entries, err := data.State()
	for i, e := range entries {
		if IsSecret(e.Key) {
			if entries[i].Value, _ = sealer.Open(nil, nil, e.Value, []byte(e.Key)); entries[i].Value == nil {
				err = errors.Join(err, data.SaveState(entries[i:i+1]))
			}
		}
	}
	return &disk{data, events, sealer}, entries, err
}

// IsSecret reports whether a key is of an entry that must not leave the node.
func IsSecret(key string) bool {
	_, name, isSeats := SplitKey(key)
	return isSeats && strings.HasPrefix(name, Secret)
}

func loadKey(path string) (cipher.AEAD, error) {
	key, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(key) != keySize {
		key = make([]byte, keySize)
		_, _ = rand.Read(key) // it cannot fail
		err = os.WriteFile(path, key, 0o600)
	}
	if err != nil {
		return nil, err
	}
	block, _ := aes.NewCipher(key) // its size is right
	return cipher.NewGCMWithRandomNonce(block)
}

func (d *disk) write(entries []Entry) error {
	for i, e := range entries {
		if e.Value != nil && IsSecret(e.Key) {
			entries[i].Value = d.sealer.Seal(nil, nil, e.Value, []byte(e.Key))
		}
	}
	err := d.store.SaveState(entries)
	if err != nil {
		d.events.Raise(alarmName, "calls and registrations cannot be saved, and would not survive a restart: "+err.Error(), time.Now())
	} else {
		d.events.Clear(alarmName, 0, time.Now())
	}
	return err
}
