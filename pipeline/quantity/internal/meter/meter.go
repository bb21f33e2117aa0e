// Package meter fills the gaps of meters that count up. Another method estimates their rates, which unlike
// their readings move together and repeat. The rise over each gap, which is known, is shared out by those.
package meter

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/job"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/wiener"
)

// Kind names this filler in a model file.
const Kind = "counter"

// filler recovers readings through a model of their rates.
type filler struct {
	rates method.Model
	Nodes []node `json:"nodes"`
	// Step is the time that a rate is for. It is zero without a clock.
	Step time.Duration `json:"step,omitempty"`
}

// node is what a fit keeps of a meter, for signals that hold too little of it.
type node struct {
	// Last is its latest reading, and LastTime that reading's time in seconds since 1970, if there is a clock.
	Last     float64  `json:"last"`
	LastTime *float64 `json:"last_time,omitempty"`
	// LastStd is the doubt in Last, for a meter that was never read.
	LastStd float64 `json:"last_std,omitempty"`
	// Rate and RateStd are the mean and the deviation of its rise in a step.
	Rate    float64 `json:"rate"`
	RateStd float64 `json:"rate_std"`
}

var errUnordered = errors.New("the rows of a counter must be in time order")

// Fit fits a method to the rates of a job's meters. The job's report becomes that method's, with what was found in the readings.
func Fit(ctx context.Context, inner method.Method, j *job.Job) (_ method.Filler, settled method.Method, _ error) {
	task := j.Task
	if task.Unordered {
		return nil, nil, job.Decline(errUnordered.Error())
	}
	var step time.Duration
	if task.Time != nil {
		step = task.Time.Step
	}
	meters, rates := ratesOf(j.Current, task.Time, step)
	oldMeters, oldRates := ratesOf(j.History, task.HistoryTime, step)
	_, observedRates := ratesOf(j.HistoryObserved, task.HistoryTime, step)
	if !anyValue(rates) && !anyValue(oldRates) {
		return nil, nil, fmt.Errorf("%w: no meter has two readings of which the later is not lower", method.ErrInvalidTask)
	}
	task.Current, task.History, task.HistoryObserved = rates.Dense(), job.Optional(oldRates), job.Optional(observedRates)
	task.NoiseVariance = nil
	t, err := method.Tune(ctx, inner, task, nil)
	if err != nil {
		return nil, nil, err
	}
	p, past := filler{rates: t.Model, Nodes: make([]node, len(meters)), Step: step}, make([]series, len(meters))
	for k, i := range j.Alignment.To {
		if j.History.Rows > 0 {
			past[i] = oldMeters[j.Alignment.From[k]]
		}
	}
	report := t.Model.Report()
	if unread := p.remember(meters, past, task); len(unread) > 0 {
		report.Warnings = append(report.Warnings, fmt.Sprintf(
			"%d of the meters, such as %q, were never read, so their estimates count from 0", len(unread), j.Graph.Node(unread[0])))
	}
	describe(&report, meters, j.Graph)
	j.Report = report
	return p, t.Settled, nil
}

func anyValue(m dense.Matrix) bool {
	for _, v := range m.Data {
		if !math.IsNaN(v) {
			return true
		}
	}
	return false
}

// remember sets the nodes, from the present where it tells and else from the past. It returns those never read.
func (p filler) remember(present, past []series, task method.Task) (unread []int) {
	var usual node
	var known float64
	for i := range p.Nodes {
		n := &p.Nodes[i]
		n.Last, n.Rate = math.NaN(), math.NaN()
		n.learn(past[i], task.HistoryTime)
		n.learn(present[i], task.Time)
		if !math.IsNaN(n.Rate) {
			usual.Rate, usual.RateStd, usual.LastStd = usual.Rate+n.Rate, usual.RateStd+n.RateStd, math.Hypot(usual.LastStd, n.Last)
			known++
		}
	}
	known = max(known, 1)
	for i := range p.Nodes {
		n := &p.Nodes[i]
		if math.IsNaN(n.Rate) {
			n.Rate, n.RateStd = usual.Rate/known, math.Hypot(usual.Rate, usual.RateStd)/known
		}
		if math.IsNaN(n.Last) {
			n.Last, n.LastStd, unread = 0, usual.LastStd/math.Sqrt(known), append(unread, i)
		}
	}
	return unread
}

func (n *node) learn(s series, axis *gsp.TimeAxis) {
	if len(s.readings) == 0 {
		return
	}
	last := s.readings[len(s.readings)-1]
	n.Last, n.LastTime = last.value, seconds(axis, last.row)
	if mean, std := s.rateMoments(); !math.IsNaN(mean) {
		n.Rate, n.RateStd = mean, std
	}
}

// seconds returns a row's time since 1970, or nil without a clock.
func seconds(axis *gsp.TimeAxis, row int) *float64 {
	if axis == nil || axis.Step == 0 {
		return nil
	}
	return new(float64(axis.At(row).UnixMicro()) / 1e6)
}

// describe adds to a report how often the meters fell.
func describe(report *method.Report, meters []series, graph *gsp.Graph) {
	var steps, falls, resets, inGaps, example int
	for i, s := range meters {
		for k := 1; k < len(s.readings); k++ {
			from, to := s.readings[k-1], s.readings[k]
			if steps++; to.value < from.value {
				falls++
			}
			if Resets(from.value, to.value) {
				if resets++; to.row > from.row+1 {
					inGaps, example = inGaps+1, i
				}
			}
		}
	}
	detail := fmt.Sprintf("counters, filled through their rates; resets or rollovers found: %d", resets)
	report.Choices = append([]method.Choice{{Stage: "quantity", Detail: detail}}, report.Choices...)
	switch {
	case 4*falls > steps:
		report.Warnings = append(report.Warnings, fmt.Sprintf("the values fall in %d of %d steps, so they may be no counters", falls, steps))
	case inGaps > 0:
		report.Warnings = append(report.Warnings, fmt.Sprintf(
			"in %d of the gaps, as at %q, a meter started again, and the time of that is estimated", inGaps, graph.Node(example)))
	}
}

// Fill implements method.Filler.
func (p filler) Fill(ctx context.Context, q method.Query) (method.Answer, error) {
	if q.Unordered {
		return method.Answer{}, fmt.Errorf("%w: %w", wiener.ErrInvalidObservations, errUnordered)
	}
	values := dense.Of(q.Values)
	meters, known := ratesOf(values, q.Time, p.Step)
	q.Values = known.Dense()
	rates, err := job.Ask(ctx, p.rates, q)
	if err != nil {
		return method.Answer{}, err
	}
	out := method.Answer{Mean: mat.NewDense(values.Rows, values.Cols, nil), Std: mat.NewDense(values.Rows, values.Cols, nil), Warnings: rates.Warnings}
	for i, s := range meters {
		e := p.Nodes[i].fill(s, p.Nodes[i].trajectory(rates, i, s.times), seconds(q.Time, 0), p.Step)
		out.Mean.SetCol(i, e.value)
		out.Std.SetCol(i, e.std)
	}
	return out, nil
}

// trajectory sums a node's estimated rates. Over a break in time, most of the way goes at its mean rate.
func (n node) trajectory(rates method.Answer, column int, times []float64) trajectory {
	c := trajectory{times: times, rise: make([]float64, len(times)), variance: make([]float64, len(times)), rateStd: n.RateStd}
	for t := 1; t < len(times); t++ {
		near := min(times[t]-times[t-1], longestStep)
		far, std := times[t]-times[t-1]-near, n.RateStd
		if rates.Std != nil {
			std = rates.Std.At(t, column)
		}
		c.rise[t] = c.rise[t-1] + near*max(0, rates.Mean.At(t, column)) + far*n.Rate
		c.variance[t] = c.variance[t-1] + near*near*std*std + far*n.RateStd*n.RateStd
	}
	return c
}

// fill estimates every row. start is the first row's time in seconds since 1970, or nil.
func (n node) fill(s series, c trajectory, start *float64, step time.Duration) estimate {
	rows := len(c.times)
	e := estimate{make([]float64, rows), make([]float64, rows)}
	if len(s.readings) == 0 {
		// It goes on from the last reading that the fit saw.
		since := 1.0
		if start != nil && n.LastTime != nil && step > 0 {
			since = (*start - *n.LastTime) / step.Seconds()
		}
		e.value[0] = max(n.Last+since*n.Rate, min(n.Last, 0))
		c.forward(e, reading{0, e.value[0]}, rows)
		for t, std := range e.std {
			e.std[t] = math.Hypot(math.Hypot(std, n.LastStd), math.Sqrt(math.Abs(since))*n.RateStd)
		}
		return e
	}
	c.backward(e, s.readings[0])
	for k, r := range s.readings {
		e.value[r.row] = r.value
		if k+1 == len(s.readings) {
			c.forward(e, r, rows)
		} else if next := s.readings[k+1]; next.row > r.row+1 {
			c.between(e, r, next)
		}
	}
	return e
}

// Quantity says what the values are.
func (filler) Quantity() string { return "counter" }

// Store implements method.Storable.
func (p filler) Store() (method.Section, error) { return method.NewSection(Kind, p, p.rates) }

// Decode is the method.Decoder of Kind.
func Decode(s method.Section, nodes int) (method.Filler, error) {
	var p filler
	if err := json.Unmarshal(s.Body, &p); err != nil {
		return nil, err
	}
	if len(p.Nodes) != nodes || len(s.Models) != 1 {
		return nil, fmt.Errorf("it has %d meters and %d models, not %d and 1", len(p.Nodes), len(s.Models), nodes)
	}
	p.rates = s.Models[0]
	return p, nil
}
