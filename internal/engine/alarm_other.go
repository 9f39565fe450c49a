//go:build !linux

package engine

func newSystemAlarm() alarm { return newTimerAlarm() }
