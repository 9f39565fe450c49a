// Package warm pulls memory into the cache. A frame finds all of a leg's state cold,
// and misses that are taken together cost far less than the same ones in turn.
package warm

import "unsafe"

const cacheLine = 64

// Value reads what p points to.
func Value[T any](p *T) { touch(unsafe.Pointer(p), unsafe.Sizeof(*p)) }

// Slice reads up to count elements, also beyond the slice's length.
func Slice[T any](s []T, count int) {
	if s = s[:min(count, cap(s))]; len(s) > 0 {
		touch(unsafe.Pointer(&s[0]), uintptr(len(s))*unsafe.Sizeof(s[0]))
	}
}

//go:noinline
func touch(p unsafe.Pointer, size uintptr) (sum byte) { //nolint:unparam // without a result, the compiler would drop the reads
	for i := uintptr(0); i < size; i += cacheLine {
		sum += *(*byte)(unsafe.Add(p, i))
	}
	return sum + *(*byte)(unsafe.Add(p, size-1))
}
