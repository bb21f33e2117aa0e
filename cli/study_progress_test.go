package cli

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/graft-gsp/graft/bench"
)

// meterOutput follows a study of 1,000 trials, resumed at 800, in which each takes a set time.
func meterOutput(terminal bool, each time.Duration) string {
	var out strings.Builder
	clock := time.Unix(1, 0)
	meter := &studyMeter{out: &out, terminal: terminal, now: func() time.Time { return clock }}
	for done := 800; done <= 1000; done++ {
		meter.update(bench.Progress{Done: done, Resumed: 800, Total: 1000})
		clock = clock.Add(each)
	}
	meter.close()
	return out.String()
}

func TestPlainProgressEstimatesFromThisRunAlone(t *testing.T) {
	lines := meterOutput(false, 100*time.Millisecond)
	assert.Equal(t, "resuming: 800 of 1000 trials are done\n"+
		"900 of 1000 trials (90%), 10.00 a second, 10s left\n"+
		"1000 of 1000 trials (100%), 10.00 a second, in 20s\n", lines)
	assert.InDelta(t, 2000/60, strings.Count(meterOutput(false, 10*time.Second), "left"), 1, "a line a minute")
}

func TestATerminalGetsABar(t *testing.T) {
	bar := meterOutput(true, 0)
	assert.Contains(t, bar, "\r")
	assert.Contains(t, bar, "(200/200)")
}
