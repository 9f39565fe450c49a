package state

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
)

type fixture struct {
	*testing.T
	*Keeper
	data *store.Store
}

func run(t *testing.T, test func(*fixture)) {
	synctest.Test(t, func(t *testing.T) {
		data, err := store.Open(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		f := &fixture{T: t, data: data}
		f.open()
		t.Cleanup(func() {
			f.Close()
			_ = data.Close()
		})
		test(f)
	})
}

func (f *fixture) open() {
	var err error
	if f.Keeper, err = Open(f.data, new(event.Stream)); err != nil {
		f.Fatal(err)
	}
}

func (f *fixture) restart() {
	f.Close()
	f.open()
}

func (f *fixture) put(name string, value any) { f.Mark("room/1", name, func() any { return value }) }

func (f *fixture) stored(name string) []byte {
	entries, _ := f.data.State()
	if at := slices.IndexFunc(entries, func(e Entry) bool { return e.Key == Key("room/1", name) }); at >= 0 {
		return entries[at].Value
	}
	return nil
}

func (f *fixture) flushTakes(want time.Duration) {
	f.Helper()
	began := time.Now()
	if f.Flush(); time.Since(began) != want {
		f.Errorf("the flush took %v, want %v", time.Since(began), want)
	}
}

func TestAFlushSavesAtOnceAndTheRestFollowsByItself(t *testing.T) {
	run(t, func(f *fixture) {
		f.put("a", 1)
		if f.flushTakes(0); string(f.stored("a")) != "1" {
			f.Error("it is not saved after the flush")
		}
		f.put("a", nil)
		if time.Sleep(2 * gatherTime); f.stored("a") != nil || len(f.Seats()) > 0 {
			f.Error("it is not gone")
		}
	})
}

func TestASlowCopyHoldsUpOnlyOneFlush(t *testing.T) {
	run(t, func(f *fixture) {
		f.Mirror(func([]Entry) error {
			time.Sleep(time.Second)
			return nil
		})
		f.put("a", 1)
		f.flushTakes(patience)
		f.put("a", 2)
		if f.flushTakes(0); string(f.stored("a")) != "2" {
			f.Error("the disk waits for the slow copy")
		}
	})
}

func TestAFailedWriteIsRepeatedWithTheNewestValues(t *testing.T) {
	run(t, func(f *fixture) {
		var tries atomic.Int32
		written := make(Seat)
		f.Mirror(func(entries []Entry) error {
			if tries.Add(1) == 1 {
				f.put("a", 2)
				time.Sleep(2 * gatherTime)
				return errors.New("no space")
			}
			for _, e := range entries {
				written[e.Key] = e.Value
			}
			return nil
		})
		f.put("a", 1)
		f.put("b", 1)
		time.Sleep(retryPause / 2)
		if f.Close(); string(written[Key("room/1", "a")]) != "2" || len(written) != 2 {
			f.Errorf("got %q", written)
		}
	})
}

func TestASecretIsSealedAndGoesWithItsKey(t *testing.T) {
	run(t, func(f *fixture) {
		f.put("leg", 1)
		f.put(Secret+"leg", "hidden")
		if f.restart(); bytes.Contains(f.stored(Secret+"leg"), []byte("hidden")) || string(f.Seat("room/1")[Secret+"leg"]) != `"hidden"` {
			f.Errorf("stored %q, read %q", f.stored(Secret+"leg"), f.Seat("room/1"))
		}
		if err := os.Truncate(filepath.Join(f.data.Dir(), keyFile), 3); err != nil {
			f.Fatal(err)
		}
		if f.restart(); len(f.Seat("room/1")) != 1 || f.stored(Secret+"leg") != nil {
			f.Errorf("with a damaged key: %q", f.Seat("room/1"))
		}
	})
}

func TestOnlyANewerSharedEntryIsTaken(t *testing.T) {
	run(t, func(f *fixture) {
		var applied []string
		follow := func(_ string, value []byte) { applied = append(applied, string(value)) }
		f.Follow("kind", follow)
		f.Share("kind", "a", func() (any, time.Time) { return "ours", time.Time{} })
		f.Flush()
		now := time.Now()
		f.Merge(Entry{Key: "kind/a", Value: []byte("older"), Stamp: now.UnixNano() - 1})
		f.Merge(Entry{Key: "kind/a", Value: []byte("newer"), Stamp: now.UnixNano() + 1})
		f.Merge(Entry{Key: "kind/a", Value: []byte("expired"), Stamp: now.UnixNano() + 2, Expires: now.Add(-time.Second)})
		synctest.Wait()
		f.restart()
		if f.Follow("kind", follow); !slices.Equal(applied, []string{"newer", "newer"}) {
			f.Errorf("got %q", applied)
		}
	})
}

func TestWhatNobodyCarriesOnWithIsGoneAfterAFlush(t *testing.T) {
	run(t, func(f *fixture) {
		f.put("kept", 1)
		f.put("stale", 1)
		f.restart()
		f.put("kept", 1)
		f.Flush()
		f.DropUnmarked()
		if f.Flush(); f.stored("kept") == nil || f.stored("stale") != nil {
			f.Errorf("stored %q and %q", f.stored("kept"), f.stored("stale"))
		}
	})
}

func TestANewCopyOwesNothing(t *testing.T) {
	run(t, func(f *fixture) {
		f.put("a", 1)
		time.Sleep(time.Second)
		f.Mirror(func([]Entry) error { return nil })
		f.flushTakes(0)
	})
}

func TestAFlushAfterTheLastSaveSaysSo(t *testing.T) {
	run(t, func(f *fixture) {
		f.put("a", 1)
		before := f.Flush()
		f.put("b", 1)
		f.Close()
		if !f.Flush() {
			f.Error("what the last save holds is not acknowledged")
		}
		if f.put("a", 2); !before || f.Flush() {
			f.Error("a flush does not tell whether the keeper is open")
		}
	})
}
