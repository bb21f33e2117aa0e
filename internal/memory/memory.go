// Package memory tells whether a job can fit in memory, before any of it is allocated, and allocates its large arrays.
package memory

import (
	"fmt"
	"math"
	"runtime/debug"
)

const (
	// trivial is a size that is granted without asking the system.
	trivial = 256 << 20
	// assumed is the capacity of a system that does not publish its own.
	assumed = 16 << 30
)

// Check returns an error that states both sizes if that many bytes are more than the process may use:
// GOMEMLIMIT if it is set, else the least of the machine's memory and the limits of the process's control groups.
func Check(bytes float64) error {
	if bytes <= trivial {
		return nil
	}
	if limit := debug.SetMemoryLimit(-1); limit != math.MaxInt64 {
		return within(bytes, float64(limit))
	}
	return within(bytes, systemLimit())
}

// within takes an infinite limit for one that is not known.
func within(bytes, limit float64) error {
	switch {
	case bytes > limit:
		return fmt.Errorf("it would need %.1f GB of memory and there is %.1f GB", bytes/1e9, limit/1e9)
	case math.IsInf(limit, 1) && bytes > assumed:
		return fmt.Errorf("it would need %.1f GB of memory and %.1f GB is assumed, as this system does not say; set GOMEMLIMIT if there is more", bytes/1e9, assumed/1e9)
	}
	return nil
}
