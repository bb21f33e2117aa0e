package refine

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/internal/nodestats"
	"github.com/graft-gsp/graft/pipeline/crossval"
	"github.com/graft-gsp/graft/pipeline/internal/budget"
	"github.com/graft-gsp/graft/pipeline/internal/hint"
)

// sample is a stretch of rows from each fold, on which candidates are ranked at a share of the cost of a score.
// Candidates err alike, so far fewer values tell which is better than tell how good it is.
type sample struct {
	v         *Validation
	stretches []stretch
}

// stretch is a fold's rows [first, end), which hold its hidden cells [from, to).
type stretch struct{ first, end, from, to int }

// misses has the errors at each stretch's cells.
type misses [][]float64

// newSample spreads the folds' stretches evenly over time. cost is that of recovering all folds whole.
func newSample(v *Validation, cost float64) sample {
	const leastRows = 64 // a gap at either end lacks a neighbour, and these make that rare
	cells := 0.0
	for _, f := range v.folds {
		cells += float64(len(f.cells))
	}
	share := min(budget.SampleCells/cells, max(budget.LeastSampleCells/cells, budget.Sample/cost))
	s := sample{v, make([]stretch, len(v.folds))}
	for k, f := range v.folds {
		// Stretches are cut by cells, since few long gaps leave most rows without any.
		count := int(math.Ceil(min(share, 1) * float64(len(f.cells))))
		from := min(max((2*k+1)*len(f.cells)/(2*len(v.folds))-count/2, 0), len(f.cells)-count)
		first, end := f.cells[from].Row, f.cells[from+count-1].Row+1
		margin := max(maxOrder, (leastRows-(end-first))/2)
		first, end = max(0, first-margin), min(f.rows, end+margin)
		before := func(row int) int { return sort.Search(len(f.cells), func(a int) bool { return f.cells[a].Row >= row }) }
		s.stretches[k] = stretch{first, end, before(first), before(end)}
	}
	return s
}

// try recovers the sample under a candidate's drafts.
func (s sample) try(ctx context.Context, onFold func(k int) (Draft, error)) (misses, error) {
	m := make(misses, len(s.stretches))
	return m, s.v.EachFold(ctx, func(k int) error {
		d, err := onFold(k)
		if err != nil {
			return err
		}
		f, own := s.v.folds[k], s.stretches[k]
		values := dense.Of(f.evidence.Current)
		f.evidence.Current, f.rows = values.Slice(own.first, own.end, 0, values.Cols).Dense(), own.end-own.first
		p, err := f.recover(ctx, d, false)
		if err == nil {
			m[k] = s.missesOf(k, p.Mean, own.first)
		}
		return err
	})
}

// incumbent returns the misses of the draft as it stands.
func (s sample) incumbent(ctx context.Context) (misses, error) {
	_, estimates, err := s.v.Incumbent(ctx)
	m := make(misses, len(estimates))
	for k, estimate := range estimates {
		m[k] = s.missesOf(k, estimate, 0)
	}
	return m, err
}

// missesOf returns one stretch's errors, given estimates that begin at the row first.
func (s sample) missesOf(fold int, estimate *mat.Dense, first int) []float64 {
	truth, own := dense.Of(s.v.evidence.Current), s.stretches[fold]
	m := make([]float64, own.to-own.from)
	for a, c := range s.v.folds[fold].cells[own.from:own.to] {
		m[a] = s.v.bounds.Limit(estimate.At(c.Row-first, c.Column)) - truth.At(c.Row, c.Column)
	}
	return m
}

// each visits the misses with their weights in a score, and their places among their folds' cells.
func (s sample) each(m misses, visit func(fold, place int, weight, miss float64)) {
	for k, own := range m {
		for a, miss := range own {
			place := s.stretches[k].from + a
			visit(k, place, s.v.weights[s.v.folds[k].cells[place].Column], miss)
		}
	}
}

// score is Validation.Try's, on the sample.
func (s sample) score(m misses) float64 {
	var sum, count float64
	s.each(m, func(_, _ int, weight, miss float64) { sum, count = sum+weight*miss*miss, count+1 })
	return math.Sqrt(sum / count)
}

// lag returns a candidate's score over that of the other members of a blend, less a standard error, so that
// a few large misses cannot decide. It is zero if that is not known.
func (s sample) lag(m misses, rivals [][]hint.Rival) float64 {
	const leastMatched = 0.9 // a few values differ where they were capped
	var offered, matched float64
	own, theirs := make([]float64, len(m)*timeBlocks), make([]float64, len(m)*timeBlocks)
	truth := dense.Of(s.v.evidence.Current)
	s.each(m, func(fold, place int, weight, miss float64) {
		if fold >= len(rivals) || place >= len(rivals[fold]) {
			return
		}
		offered++
		if c, r := s.v.folds[fold].cells[place], rivals[fold][place]; r.Value == truth.At(c.Row, c.Column) {
			group := fold*timeBlocks + (place-s.stretches[fold].from)*timeBlocks/len(m[fold])
			own[group] += weight * miss * miss
			theirs[group] += weight * (r.Estimate - r.Value) * (r.Estimate - r.Value)
			matched++
		}
	})
	if matched < max(leastMatched*offered, leastLagCells) || floats.Sum(own) == 0 {
		return 0
	}
	gain := crossval.PairedGain(theirs, own)
	return 1 / math.Sqrt(max(1-gain.Share+gain.StandardError, 0))
}

// leastLagCells tell a ratio of errors to about a tenth.
const leastLagCells = 200

// thinnedFor returns the evidence with a sample of its rows, if the stage only fits a spectrum for the lead of a
// blend. That has few parameters, and later stages and other members refine what it gives.
func thinnedFor(ctx context.Context, stage Refiner, e Evidence) Evidence {
	_, likelihood := stage.(Likelihood)
	_, scales := stage.(Scales)
	values, lead := dense.Of(e.Current), hint.From(ctx)
	rows := max(budget.SpectrumRows, budget.SpectrumCells/values.Cols)
	if lead.Quick {
		rows /= 2
	}
	if (!likelihood && !scales) || (lead.Rivals == nil && !lead.Quick) || rows >= values.Rows {
		return e
	}
	// One row from each stratum, at a place that follows the golden ratio, so as not to fall in step with a cycle.
	thinned := dense.New(rows, values.Cols)
	for k := range rows {
		_, place := math.Modf(float64(k) * math.Phi)
		copy(thinned.Row(k), values.Row(int((float64(k)+place)*float64(values.Rows)/float64(rows))))
	}
	// Where gaps are many or nodes seldom seen, the sample may miss too much.
	if kept := nodestats.Measure(thinned); floats.Sum(kept.Count) < fewValues || !slices.Equal(kept.Seen(), nodestats.Measure(values).Seen()) {
		return e
	}
	e.Current = thinned.Dense()
	return e
}

// shortened returns evenly spaced stretches of a long series, end to end. The joins are too few to sway a lagged
// covariance. A short series is returned whole, as is one with a node that the stretches would see too little of.
func shortened(values dense.Matrix) dense.Matrix {
	const stretches = 12
	length := max(budget.TunedRows, budget.TunedCells/max(values.Cols, 1)) / stretches
	if values.Rows < 2*stretches*length {
		return values
	}
	short := dense.New(stretches*length, values.Cols)
	for k := range stretches {
		first := k * (values.Rows - length) / (stretches - 1)
		dense.Copy(short.Slice(k*length, (k+1)*length, 0, values.Cols), values.Slice(first, first+length, 0, values.Cols))
	}
	kept := nodestats.Measure(short).Count
	for i, count := range nodestats.Measure(values).Count {
		if 2*kept[i]*float64(values.Rows) < count*float64(short.Rows) {
			return values
		}
	}
	return short
}
