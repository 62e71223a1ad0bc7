package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

func available() int64 {
	root := os.DirFS("/")
	room := min(machineRoom(root), groupRoom(root),
		limitRoom(root, syscall.RLIMIT_AS, "VmSize:"), limitRoom(root, syscall.RLIMIT_DATA, "VmData:"))
	if room == unlimited {
		return 0
	}
	return max(room, 1)
}

const unlimited = math.MaxInt64

func machineRoom(root fs.FS) int64 {
	free, ok := number(root, "proc/meminfo", "MemAvailable:")
	if !ok {
		return unlimited
	}
	swap, _ := number(root, "proc/meminfo", "SwapFree:")
	return (free + swap) << 10
}

// groupRoom is the least room in any control group, of either version, that holds the process.
func groupRoom(root fs.FS) int64 {
	room := int64(unlimited)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 {
			continue
		}
		mount, limitFile, usageFile, total := "sys/fs/cgroup", "memory.max", "memory.current", ""
		if slices.Contains(strings.Split(fields[1], ","), "memory") {
			mount, limitFile, usageFile, total = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
		} else if fields[1] != "" {
			continue
		}
		// In a container the group's own folder is the mount itself, where this walk ends.
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			dir := path.Join(mount, group) + "/"
			if limit, ok := number(root, dir+limitFile, ""); ok && limit < unlimited/2 {
				usage, _ := number(root, dir+usageFile, "")
				// Cached files are charged to the group, but give way.
				active, _ := number(root, dir+"memory.stat", total+"active_file")
				inactive, _ := number(root, dir+"memory.stat", total+"inactive_file")
				room = min(room, limit-max(usage-active-inactive, 0))
			}
			if group == "/" {
				break
			}
		}
	}
	return room
}

// limitRoom is two thirds of what a limit set by ulimit leaves. Such a limit ends
// the process at the allocation itself, so the rest is kept for the next one.
func limitRoom(root fs.FS, resource int, key string) int64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil || limit.Cur >= unlimited {
		return unlimited
	}
	used, _ := number(root, "proc/self/status", key)
	return (int64(limit.Cur) - used<<10) / 3 * 2
}

// number returns the integer after the word key in a file, or the first one if key is empty.
func number(root fs.FS, name, key string) (int64, bool) {
	data, _ := fs.ReadFile(root, name)
	words := strings.Fields(string(data))
	at := slices.Index(words, key) + 1
	if at >= len(words) || at == 0 && key != "" {
		return 0, false
	}
	n, err := strconv.ParseInt(words[at], 10, 64)
	return n, err == nil
}
