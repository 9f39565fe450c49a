package record

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/railbridge/railbridge/internal/store"
)

const (
	houseKeptEvery = time.Minute
	expiredAtOnce  = 5000
)

func (r *Recorder) keepHouse() {
	for {
		if err := errors.Join(r.expire(time.Now()), r.sealLeftovers()); err != nil {
			r.alarm("the recordings cannot be kept in order: " + err.Error())
		}
		select {
		case <-time.After(houseKeptEvery):
		case <-r.stopping:
			return
		}
	}
}

func (r *Recorder) sealLeftovers() error {
	markers, err := os.ReadDir(r.markers())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, marker := range markers {
		id := marker.Name()
		if _, writing := r.writing.Load(id); writing || !isID(id) {
			continue
		}
		if _, gone := os.Stat(filepath.Join(r.markers(), id)); gone == nil { // its writer may have sealed it since
			err = errors.Join(err, r.seal(id))
		}
	}
	return err
}

// expire removes the files first: on a full disk, that makes room for the index to follow.
func (r *Recorder) expire(now time.Time) error {
	ids, err := r.store.EndedBefore(now.Add(-r.rules.Load().Keep), expiredAtOnce)
	for _, id := range ids {
		if isID(id) {
			if failure := os.RemoveAll(r.folder(id)); failure != nil {
				err = failure
				continue
			}
			_ = os.Remove(filepath.Dir(r.folder(id))) // the day's folder goes with its last recording
		}
		if failure := r.store.DeleteRecording(store.Access{Time: now, Who: "retention", Action: "delete", Recording: id, Allowed: true}); failure != nil {
			err = failure
		}
	}
	return errors.Join(err, r.store.ForgetAccesses(now.Add(-r.rules.Load().KeepAccessLog)))
}
