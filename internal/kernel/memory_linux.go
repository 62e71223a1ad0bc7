package kernel

import (
	"bytes"
	"os"
	"sync"
	"syscall"
	"unsafe"
)

const madvHugePage, madvCollapse = 14, 25

// offersHugePages is false where they are missing or switched off. A collapse would override that choice.
var offersHugePages = sync.OnceValue(func() bool {
	setting, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return err == nil && !bytes.Contains(setting, []byte("[never]"))
})

// adviseHugePages covers every huge page that the array touches. The advice
// changes no contents, and a refusal only costs speed.
func adviseHugePages(p unsafe.Pointer, size int) {
	const heapStep = 2 * hugePage // by which Go maps more memory
	if !offersHugePages() {
		return
	}
	start, end := uintptr(p), uintptr(p)+uintptr(size)
	first, last := start&^(hugePage-1), (end-1)&^(hugePage-1)
	// If the heap has grown for the array, as much again may be free behind it, for any other use.
	advise(first, (last+uintptr(size))&^(heapStep-1)+2*heapStep-first, madvHugePage)
	// The array shares its end pages. Where a neighbour has touched one, advice alone comes too late.
	collapse(start, min(end, first+hugePage))
	if last != first {
		collapse(last, end)
	}
}

// collapse puts a range within one huge page on such a page, if that spares many faults.
func collapse(start, end uintptr) {
	if end-start < largeArray/2 {
		return
	}
	var resident byte
	middle := (start + (end-start)/2) &^ uintptr(os.Getpagesize()-1)
	_, _, _ = syscall.Syscall(syscall.SYS_MINCORE, middle, 1, uintptr(unsafe.Pointer(&resident)))
	if resident&1 == 0 {
		advise(start&^(hugePage-1), hugePage, madvCollapse)
	}
}

func advise(address, size, advice uintptr) {
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, address, size, advice)
}
