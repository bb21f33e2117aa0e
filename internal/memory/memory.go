// Package memory tells whether a job can fit in memory, before any of it is allocated.
package memory

import (
	"fmt"
	"math"
	"os"
	"runtime/debug"
	"strconv"
	"strings"
)

const (
	// trivial is a size that is granted without asking the system.
	trivial = 256 << 20
	// assumed is the capacity of a system that does not publish its own.
	assumed = 16 << 30
)

// Check returns an error that states both sizes if that many bytes are more than the process may use:
// GOMEMLIMIT if it is set, else the smaller of the machine's memory and its control group's limit.
func Check(bytes float64) error {
	if bytes <= trivial {
		return nil
	}
	if limit := capacity(); bytes > limit {
		return fmt.Errorf("it would need %.1f GB of memory and there is %.1f GB", bytes/1e9, limit/1e9)
	}
	return nil
}

func capacity() float64 {
	if limit := debug.SetMemoryLimit(-1); limit != math.MaxInt64 {
		return float64(limit)
	}
	limit := float64(assumed)
	if kib, ok := firstNumber("/proc/meminfo", "MemTotal:"); ok {
		limit = kib * 1024
	}
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if bytes, ok := firstNumber(path, ""); ok {
			limit = min(limit, bytes)
		}
	}
	return limit
}

func firstNumber(path, label string) (float64, bool) {
	text, err := os.ReadFile(path)
	if err != nil {
		return 0, false
	}
	_, rest, _ := strings.Cut(string(text), label)
	fields := strings.Fields(rest)
	if len(fields) == 0 {
		return 0, false
	}
	number, err := strconv.ParseFloat(fields[0], 64)
	return number, err == nil
}
