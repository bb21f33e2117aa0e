package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/graft-gsp/graft/bench"
)

// Plain lines come at each tenth of a study, within these bounds on the time between them.
const (
	shortestSilence = time.Second
	longestSilence  = time.Minute
)

// studyMeter shows progress: as a bar on a terminal, and in plain lines elsewhere.
type studyMeter struct {
	out      io.Writer
	terminal bool
	now      func() time.Time

	bar            *progressbar.ProgressBar
	last           bench.Progress
	started, spoke time.Time
	tenths         int
}

func newStudyMeter(out io.Writer) *studyMeter {
	return &studyMeter{out: out, now: time.Now, terminal: canRedraw(out)}
}

// update ignores failures to write, since a study is worth more than its progress.
func (m *studyMeter) update(p bench.Progress) {
	switch {
	case m.started.IsZero():
		m.begin(p)
	case m.bar != nil:
		if p.Failures != m.last.Failures {
			m.bar.Describe(fmt.Sprintf("trials (failed fits: %d)", p.Failures))
		}
		_ = m.bar.Add(1)
	default:
		m.line(p)
	}
	m.last = p
}

func (m *studyMeter) begin(p bench.Progress) {
	m.started = m.now()
	m.spoke, m.tenths = m.started, 10*p.Done/max(p.Total, 1)
	if p.KeptRows > 0 {
		_, _ = fmt.Fprintf(m.out, "keeping %d rows of the trials that lack a method\n", p.KeptRows)
	}
	if p.Resumed > 0 {
		_, _ = fmt.Fprintf(m.out, "resuming: %d of %d trials are done\n", p.Resumed, p.Total)
	} else if !m.terminal {
		_, _ = fmt.Fprintf(m.out, "running %d trials\n", p.Total)
	}
	if m.terminal && p.Done < p.Total {
		// The bar counts this run's trials alone, so that resumed ones do not flatter its rate.
		m.bar = progressbar.NewOptions(p.Total-p.Done,
			progressbar.OptionSetWriter(m.out), progressbar.OptionSetDescription("trials"), progressbar.OptionSetWidth(20),
			progressbar.OptionShowCount(), progressbar.OptionSetPredictTime(true), progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionShowElapsedTimeOnFinish(), progressbar.OptionThrottle(100*time.Millisecond))
	}
}

func (m *studyMeter) line(p bench.Progress) {
	now, tenths := m.now(), 10*p.Done/p.Total
	silence, elapsed := now.Sub(m.spoke), now.Sub(m.started)
	if p.Done < p.Total && silence < longestSilence && (tenths == m.tenths || silence < shortestSilence) {
		return
	}
	m.spoke, m.tenths = now, tenths
	rate := float64(p.Done-p.Resumed) / max(elapsed.Seconds(), 1e-6)
	text := fmt.Sprintf("%d of %d trials (%d%%), %.2f a second, ", p.Done, p.Total, 100*p.Done/p.Total, rate)
	if p.Done < p.Total {
		text += fmt.Sprintf("%s left", time.Duration(float64(p.Total-p.Done)/rate+0.5)*time.Second)
	} else {
		text += fmt.Sprintf("in %s", elapsed.Round(10*time.Millisecond))
	}
	if p.Failures > 0 {
		text += fmt.Sprintf("; failed fits: %d", p.Failures)
	}
	_, _ = fmt.Fprintln(m.out, text)
}

// close leaves the cursor on a fresh line.
func (m *studyMeter) close() {
	if m.bar != nil {
		_, _ = fmt.Fprintln(m.out)
	}
}
