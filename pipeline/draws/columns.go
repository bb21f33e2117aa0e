package draws

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
)

// columnModel says how the errors of one row move together. The columns' changes are taken to be a few common factors
// plus a rest that each column shares with one earlier column, as in a Chow-Liu tree. The readings of a row pin the
// factors down and cut the tree, so errors are much alike in a blank row and hardly so in a full one. Held-out errors
// set the strength of both parts.
type columnModel struct {
	// loadings has a row for each column, in units of its rest's deviation.
	loadings dense.Matrix
	// parent is -1, or the earlier column with which the rest has the given correlation.
	parent      []int
	correlation []float64
	// common multiplies the variance of the factors.
	common float64
}

const (
	// The cost of a draw grows with the factors, and the tree takes up what they leave.
	mostFactors = 4
	// strongest keeps some of each error its own.
	strongest = 0.95
)

func fitColumns(values dense.Matrix, filled method.Answer, gaps []cell, folds []fold, unordered bool) columnModel {
	changes := standardChanges(values, filled, gaps, unordered)
	m := columnModel{common: 1}
	m.takeFactors(changes)
	m.growTree(changes)
	m.calibrate(folds)
	return m
}

// standardChanges returns, with a row of unit length for each column, a sample of the filled values' changes over half
// of a usual gap. Part of a change is unknown where the values are filled; the rows fall short of unit length by that.
func standardChanges(values dense.Matrix, filled method.Answer, gaps []cell, unordered bool) dense.Matrix {
	const mostRows = 512 // they give a correlation to 0.05
	lag := max(1, min(int(meanRun(gaps)/2), values.Rows/4))
	if unordered {
		lag = 1
	}
	rows := max(0, min(values.Rows-lag, mostRows))
	changes, unknown := dense.New(values.Cols, max(rows, 1)), make([]float64, values.Cols)
	at := func(r, i int) float64 {
		if v := values.At(r, i); !math.IsNaN(v) {
			return v
		}
		unknown[i] += filled.Std.At(r, i) * filled.Std.At(r, i)
		return filled.Mean.At(r, i)
	}
	for i := range values.Cols {
		row := changes.Row(i)
		for k := range rows {
			r := k * (values.Rows - lag) / rows
			row[k] = at(r+lag, i) - at(r, i)
		}
		if total := dense.Dot(row, row) + unknown[i]; total > 0 && !math.IsInf(total, 0) {
			dense.Scale(row, 1/math.Sqrt(total), row)
		} else {
			clear(row)
		}
	}
	return changes
}

// takeFactors finds the leading principal components by power iteration, and takes them out of the changes.
func (m *columnModel) takeFactors(changes dense.Matrix) {
	// A factor needs several columns and rows to differ from them; ten passes settle one that stands out at all.
	const perFactor, passes, leastRest = 6, 10, 0.02
	columns, rows := changes.Rows, changes.Cols
	m.loadings = dense.New(columns, max(1, min(mostFactors, columns/perFactor, rows/perFactor)))
	factor, loading := make([]float64, rows), make([]float64, columns)
	for f := range m.loadings.Cols {
		for i := range loading {
			loading[i] = 1 + math.Cos(float64(i*(f+1)))/2
		}
		for range passes {
			clear(factor)
			for i, l := range loading {
				dense.Axpy(factor, l, changes.Row(i))
			}
			if length := floats.Norm(factor, 2); length > 0 {
				dense.Scale(factor, 1/length, factor)
			}
			dense.MulVec(loading, changes, factor)
		}
		for i, l := range loading {
			dense.Axpy(changes.Row(i), -l, factor)
			m.loadings.Set(i, f, l)
		}
	}
	for i := range columns {
		l := m.loadings.Row(i)
		rest := math.Sqrt(max(1-dense.Dot(l, l), leastRest))
		dense.Scale(l, 1/rest, l)
		dense.Scale(changes.Row(i), 1/rest, changes.Row(i))
	}
}

// growTree gives each column the parent that its rest follows most closely, if that is beyond chance.
func (m *columnModel) growTree(rests dense.Matrix) {
	const budget, leastWindow, standardErrors = 2e8, 8, 3
	window := max(leastWindow, int(budget/float64(len(rests.Data))))
	m.parent, m.correlation = slices.Repeat([]int{-1}, rests.Rows), make([]float64, rests.Rows)
	for i := range rests.Rows {
		best := standardErrors / math.Sqrt(float64(rests.Cols))
		for k := max(0, i-window); k < i; k++ {
			if r := dense.Dot(rests.Row(i), rests.Row(k)); math.Abs(r) > best {
				m.parent[i], m.correlation[i], best = k, r, math.Abs(r)
			}
		}
	}
}

// calibrate scales both parts to the products of held-out scores in the same row.
func (m *columnModel) calibrate(folds []fold) {
	// The model as it stands counts for as much as twenty pairs with a correlation of a half.
	const prior = 5
	along, length := float64(prior), float64(prior)
	for _, f := range folds {
		l := m.link(f.shown, f.cells)
		for g, c := range f.cells {
			if p := l.parent[g]; p >= 0 {
				r := l.correlation[g] * l.own[g] * l.own[p]
				along += r * (c.score*f.cells[p].score - dense.Dot(l.loadings.Row(g), l.loadings.Row(p)))
				length += r * r
			}
		}
	}
	for i, r := range m.correlation {
		m.correlation[i] = min(max(r*max(0, along/length), -strongest), strongest)
	}
	// The factors are there for sums over a row, so their strength is that which gives those their variance.
	best, least := 1.0, math.Inf(1)
	for _, m.common = range []float64{1, 0.5, 2, 0.25, 4, 0.1, 8, 16, 0} {
		excess := 0.0
		for _, f := range folds {
			excess += m.link(f.shown, f.cells).excessVariance(f.cells, f.shown.Rows)
		}
		if math.Abs(excess) < least {
			best, least = m.common, math.Abs(excess)
		}
	}
	m.common = best
}

// links are a columnModel at some cells, given the values that are observed beside them.
type links struct {
	factors int
	// A cell's score is its loadings on the factors of its row, plus own times a rest. That has the given correlation
	// with the rest of the parent, which is another of the cells, or -1.
	loadings         dense.Matrix
	own, correlation []float64
	parent           []int
}

func (m *columnModel) link(values dense.Matrix, cells []cell) links {
	n := m.loadings.Cols
	l := links{n, dense.New(len(cells), n), make([]float64, len(cells)), make([]float64, len(cells)), make([]int, len(cells))}
	// roots has for each row the Cholesky factor of the factors' precision, given its readings.
	roots := make([]mat.TriDense, values.Rows)
	for g, c := range cells {
		if roots[c.row].IsEmpty() {
			m.condition(&roots[c.row], values.Row(c.row))
		}
		loading := l.loadings.Row(g)
		for f := range loading {
			loading[f] = (m.loadings.At(c.column, f)*math.Sqrt(m.common) - dense.Dot(roots[c.row].RawTriangular().Data[f*n:][:f], loading[:f])) / roots[c.row].At(f, f)
		}
		l.own[g] = 1 / math.Sqrt(1+dense.Dot(loading, loading))
		dense.Scale(loading, l.own[g], loading)
		p, found := slices.BinarySearchFunc(cells[:g], cell{row: c.row, column: m.parent[c.column]}, func(a, b cell) int {
			return cmp.Or(a.column-b.column, a.row-b.row)
		})
		if l.parent[g] = -1; found {
			l.parent[g], l.correlation[g] = p, m.correlation[c.column]
		}
	}
	return l
}

func (m *columnModel) condition(root *mat.TriDense, row []float64) {
	n := m.loadings.Cols
	precision := dense.New(n, n)
	precision.AddDiagonal(1)
	for i, v := range row {
		if !math.IsNaN(v) {
			dense.AddOuter(precision, 1, m.loadings.Row(i), m.loadings.Row(i))
		}
	}
	var cholesky mat.Cholesky
	cholesky.Factorize(precision.Sym()) // it is the identity or more
	cholesky.LTo(root)
}

// excessVariance returns by how much the squared sums of the cells' scores over each row exceed what the links expect.
func (l links) excessVariance(cells []cell, rows int) (excess float64) {
	sums, loadings := make([]float64, rows), dense.New(rows, l.factors)
	for g, c := range cells {
		sums[c.row] += c.score
		dense.Axpy(loadings.Row(c.row), 1, l.loadings.Row(g))
		excess += 1 - l.own[g]*l.own[g] - c.score*c.score
		if p := l.parent[g]; p >= 0 {
			excess -= 2 * l.correlation[g] * l.own[g] * l.own[p]
		}
	}
	return excess + dense.Dot(sums, sums) - dense.Dot(loadings.Data, loadings.Data)
}

// mix turns scores that are independent between columns into dependent ones, in place, given each row's factors.
func (l links) mix(scores []float64, cells []cell, factors dense.Matrix) {
	for g, p := range l.parent {
		if r := l.correlation[g]; p >= 0 {
			scores[g] = r*scores[p] + math.Sqrt(1-r*r)*scores[g]
		}
	}
	for g, c := range cells {
		scores[g] = l.own[g]*scores[g] + dense.Dot(l.loadings.Row(g), factors.Row(c.row))
	}
}
