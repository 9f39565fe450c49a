//go:build unix

package main

import "syscall"

const drainSignal, handOverSignal = syscall.SIGUSR1, syscall.SIGUSR2
