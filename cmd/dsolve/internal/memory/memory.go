// Package memory finds out how much memory the process may take, and notices
// that it is running out before the system does.
package memory

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// Available returns the bytes that the process can still take without being
// killed or refused, or 0 where that is not known.
func Available() int64 { return available() }

// Exit says how a child of Supervise ended.
type Exit struct {
	*os.ProcessState
	OutOfMemory bool // the system refused it memory, and it has said nothing and cleaned nothing up
}

// Used returns the bytes that the process has taken and not given back.
func Used() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

// Live returns the bytes that the last collection found in use.
func Live() int64 {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64())
}

// Watch returns true as soon as the process needs more than limit bytes, and
// false when ctx ends. An array counts from its allocation, while the system
// charges for it only as it is filled: that is the time there is to stop.
func Watch(ctx context.Context, limit int64) bool {
	const fillRate = 20 << 30                  // bytes a second, more than any machine fills fresh pages at
	const shortestPause = 2 * time.Millisecond // keeps the watch itself cheap
	for {
		used := Used()
		if used > limit {
			debug.FreeOSMemory()
			used = Used()
		}
		if used > limit {
			return true
		}
		pause := time.Duration(float64(limit-used) / fillRate * float64(time.Second))
		select {
		case <-ctx.Done():
			return false
		case <-time.After(max(pause, shortestPause)):
		}
	}
}

// Format writes a number of bytes for a reader.
func Format(bytes int64) string {
	if bytes < 1e9 {
		return fmt.Sprintf("%.0f MB", float64(bytes)/1e6)
	}
	return fmt.Sprintf("%.1f GB", float64(bytes)/1e9)
}
