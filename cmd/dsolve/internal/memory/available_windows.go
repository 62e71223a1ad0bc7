package memory

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

// available is what the process can still commit.
func available() int64 {
	var status struct { // MEMORYSTATUSEX
		length, load                                     uint32
		totalPhysical, freePhysical, totalCommit, commit uint64
		totalVirtual, freeVirtual, freeExtended          uint64
	}
	status.length = uint32(unsafe.Sizeof(status))
	query := windows.NewLazySystemDLL("kernel32.dll").NewProc("GlobalMemoryStatusEx")
	if ok, _, _ := query.Call(uintptr(unsafe.Pointer(&status))); ok == 0 {
		return 0
	}
	return int64(min(status.commit, status.freeVirtual))
}
