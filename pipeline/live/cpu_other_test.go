//go:build !linux

package live_test

import (
	"testing"
	"time"
)

func clock(testing.TB) time.Duration { return time.Duration(time.Now().UnixNano()) }
