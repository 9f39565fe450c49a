//go:build linux

package main

import (
	"fmt"
	"os/exec"
	"strconv"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const bareArgument = "-bare"

// startBare runs this program again as the bare sockets, with the legs' ports as arguments.
func startBare(s *subject, legs []*leg) error {
	s.process, s.echoes = exec.Command("/proc/self/exe", bareArgument), true
	for _, leg := range legs {
		s.process.Args = append(s.process.Args, fmt.Sprint(leg.addr.Port()))
	}
	ports, err := s.start()
	if err != nil {
		return err
	}
	for _, leg := range legs {
		var port uint16
		if _, err := fmt.Fscanln(ports, &port); err != nil {
			return err
		}
		if err := s.connect(leg, port); err != nil {
			return err
		}
	}
	return nil
}

// serveBare is the least that any bridge must do: one raw read and one raw
// write on a connected socket, for each leg on each tick.
func serveBare(ports []string) error {
	var sockets []uintptr
	for _, argument := range ports {
		fd, addr, err := openSocket()
		if err != nil {
			return err
		}
		port, _ := strconv.ParseUint(argument, 10, 16)
		if err := connect(fd, uint16(port)); err != nil {
			return err
		}
		fmt.Println(addr.Port())
		sockets = append(sockets, uintptr(fd))
	}
	packet := new([headerSize + frameSamples]byte)
	for range time.Tick(frameTime) {
		for _, fd := range sockets {
			_, _, _ = unix.RawSyscall(unix.SYS_READ, fd, uintptr(unsafe.Pointer(packet)), uintptr(len(packet)))
			_, _, _ = unix.RawSyscall(unix.SYS_WRITE, fd, uintptr(unsafe.Pointer(packet)), uintptr(len(packet)))
		}
	}
	return nil
}
