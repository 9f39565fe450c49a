//go:build !unix

package main

import "syscall"

// These never come.
const drainSignal, handOverSignal = syscall.Signal(-1), syscall.Signal(-2)
