// Package rawudp reads and writes a UDP socket without telling Go's scheduler.
//
// An ordinary system call wakes the runtime's monitor thread, which then polls for a
// millisecond. With hundreds of pings a second that costs as much as sending them.
// The socket never blocks, so the monitor has nothing to watch.
package rawudp
