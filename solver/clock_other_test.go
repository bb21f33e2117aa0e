//go:build !linux

package solver_test

import (
	"testing"
	"time"
)

func clock(*testing.T) time.Duration { return time.Duration(time.Now().UnixNano()) }
