//go:build unix

package main

import (
	"math"
	"syscall"
)

const drainSignal, handOverSignal = syscall.SIGUSR1, syscall.SIGUSR2

// openFileLimit is the hard one, to which Go has raised the soft one.
func openFileLimit() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return math.MaxInt32
	}
	return int(min(limit.Cur, math.MaxInt32))
}
