package memory

import "golang.org/x/sys/unix"

// available is all the memory there is, since macOS compresses and swaps out what other programs hold.
func available() int64 {
	size, _ := unix.SysctlUint64("hw.memsize")
	return int64(size)
}
