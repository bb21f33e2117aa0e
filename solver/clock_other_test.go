//go:build !linux

package solver_test

import (
	"testing"
	"time"
)

func clock(testing.TB) time.Duration { return time.Duration(time.Now().UnixNano()) }
