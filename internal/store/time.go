package store

import (
	"fmt"
	"time"
)

// millis keeps the zero time as zero.
func millis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.UnixMilli()
}

// timeColumn scans what millis wrote.
type timeColumn struct{ *time.Time }

func (c timeColumn) Scan(value any) error {
	count, ok := value.(int64)
	if !ok {
		return fmt.Errorf("%v is not a time", value)
	}
	if count != 0 {
		*c.Time = time.UnixMilli(count).UTC()
	}
	return nil
}
