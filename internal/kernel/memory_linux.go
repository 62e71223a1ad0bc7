package kernel

import (
	"bytes"
	"os"
	"sync"
	"syscall"
	"unsafe"
)

// offersHugePages is false where they are missing or switched off. A collapse would override that choice.
var offersHugePages = sync.OnceValue(func() bool {
	setting, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return err == nil && !bytes.Contains(setting, []byte("[never]"))
})

// adviseHugePages covers every huge page that the array touches. The advice
// changes no contents, and a refusal only costs speed.
func adviseHugePages(p unsafe.Pointer, size int) {
	const (
		madvHugePage, madvCollapse = 14, 25
		heapStep                   = 2 * hugePage // by which Go maps more memory
	)
	if !offersHugePages() {
		return
	}
	first := uintptr(p) &^ (hugePage - 1)
	last := (uintptr(p) + uintptr(size) - 1) &^ (hugePage - 1)
	// If the heap has grown for the array, as much again may be free behind it, for any other use.
	advise(first, (last+uintptr(size))&^(heapStep-1)+2*heapStep-first, madvHugePage)
	// The array shares its end pages. Where a neighbour has touched one, advice alone comes too late.
	advise(first, hugePage, madvCollapse)
	if last != first {
		advise(last, hugePage, madvCollapse)
	}
}

func advise(address, size, advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, address, size, advice)
}
