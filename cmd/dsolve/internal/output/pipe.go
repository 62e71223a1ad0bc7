package output

import (
	"errors"
	"runtime"
	"syscall"
)

// ClosedPipe reports whether err says that the reader of a pipe has gone.
func ClosedPipe(err error) bool {
	const windowsBrokenPipe, windowsNoData = syscall.Errno(109), syscall.Errno(232)
	return errors.Is(err, syscall.EPIPE) ||
		runtime.GOOS == "windows" && (errors.Is(err, windowsBrokenPipe) || errors.Is(err, windowsNoData))
}
