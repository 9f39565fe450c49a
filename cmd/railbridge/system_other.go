//go:build !unix

package main

import (
	"math"
	"syscall"
)

// These never come.
const drainSignal, handOverSignal = syscall.Signal(-1), syscall.Signal(-2)

func openFileLimit() int { return math.MaxInt32 }
