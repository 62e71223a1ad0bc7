package kernel

import (
	"syscall"
	"unsafe"
)

// adviseHugePages covers every huge page that the array touches. The advice
// changes no contents, and a refusal only costs speed.
func adviseHugePages(p unsafe.Pointer, size int) {
	const madvHugePage = 14
	lo := uintptr(p) &^ (hugePage - 1)
	hi := (uintptr(p) + uintptr(size) + hugePage - 1) &^ (hugePage - 1)
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, lo, hi-lo, madvHugePage)
}
