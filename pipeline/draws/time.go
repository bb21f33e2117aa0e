package draws

import (
	"context"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/solver"
)

// class sorts runs of gaps by their length, since the errors in a long one stay alike for longer.
type class uint8

const (
	short class = iota
	long
	// An outage is a column with no value in these rows, or next to none.
	outage
	classes
)

func classOf(length, rows int) class {
	const longestShort = 6 // up to here every gap is within three rows of a reading
	switch {
	case 2*length > rows:
		return outage
	case length > longestShort:
		return long
	}
	return short
}

// kernel is a first-order autoregression with a memory of that many steps. A local one starts anew in each run of gaps.
type kernel struct {
	memory float64
	local  bool
}

// kernels are four times apart, which lets their sums follow any correlation that falls smoothly.
var kernels = [...]kernel{
	{0, true}, {1.5, true}, {6, true}, {24, true}, {96, true}, {math.Inf(1), true},
	{6, false}, {24, false}, {96, false}, {400, false}, {math.Inf(1), false},
}

func (k kernel) correlation(lag float64, sameRun bool) float64 {
	if k.memory == 0 || (k.local && !sameRun) {
		return 0
	}
	return math.Exp(-lag / k.memory)
}

// timeModel has the share of each kernel in the variance of a class's errors.
type timeModel [classes][len(kernels)]float64

// pairs sums, over pairs of held-out cells of a column, the products of their scores and what each kernel makes of them.
type pairs struct {
	count, products float64
	kernels         [len(kernels)]float64
}

// lagBins are the octaves of the lag, once within a run and once between runs.
const lagBins = 2 * 12

func (p *pairs) add(product, lag float64, sameRun bool, weight float64) {
	p.count, p.products = p.count+weight, p.products+weight*product
	for k, kernel := range kernels {
		p.kernels[k] += weight * kernel.correlation(lag, sameRun)
	}
}

func binOf(lag float64, sameRun bool) int {
	bin := min(bits.Len(uint(max(1, min(lag, 1<<20))))-1, lagBins/2-1)
	if !sameRun {
		bin += lagBins / 2
	}
	return bin
}

// fitTime matches the kernels to the held-out errors' correlation at each lag.
func fitTime(folds []fold, times []float64, unexplained float64) (m timeModel) {
	const mostCells = 20000 // in a fold
	var measured [classes][lagBins]pairs
	for _, f := range folds {
		for a := 0; a < len(f.cells); a += 1 + len(f.cells)/mostCells {
			c := f.cells[a]
			// Farther cells are sampled ever more thinly.
			for ahead := 1; a+ahead < len(f.cells) && f.cells[a+ahead].column == c.column; ahead += 1 + ahead/4 {
				b := min(a+ahead+a%(1+ahead/4), len(f.cells)-1)
				if other := f.cells[b]; other.column == c.column {
					lag, same := times[other.row]-times[c.row], c.run == other.run
					measured[c.class][binOf(lag, same)].add(c.score*other.score, lag, same, 1)
				}
			}
		}
	}
	for c := range m {
		// Where few pairs tell otherwise, errors within a run are taken to be much alike, which keeps sums wide.
		const priorPairs, priorCorrelation = 10, 0.7
		for _, lag := range []float64{1, 4, 16} {
			measured[c][binOf(lag, true)].add(priorCorrelation, lag, true, priorPairs)
		}
		measured[c][binOf(16, false)].add(0, 16, false, priorPairs)
		m[c] = fitShares(measured[c])
	}
	// A model that has seen a held-out node knows its level, as it does not that of a node which is really out.
	floats.Scale(1-unexplained, m[outage][:])
	m[outage][len(kernels)-1] += unexplained
	return m
}

// fitShares is least squares over shares that are not negative and sum to one.
func fitShares(bins [lagBins]pairs) (shares [len(kernels)]float64) {
	const n, ridge = len(kernels), 1e-6
	p, q, total := mat.NewSymDense(n, nil), make([]float64, n), 0.0
	for _, b := range bins {
		total += b.count
	}
	for _, b := range bins {
		if b.count > 0 {
			p.SymRankOne(p, 1/(b.count*total), mat.NewVecDense(n, b.kernels[:]))
			floats.AddScaled(q, -b.products/(b.count*total), b.kernels[:])
		}
	}
	constraints, lower, upper := mat.NewDense(n+1, n, nil), make([]float64, n+1), slices.Repeat([]float64{1}, n+1)
	for k := range n {
		p.SetSym(k, k, p.At(k, k)+ridge)
		constraints.Set(k, k, 1)
		constraints.Set(n, k, 1)
	}
	lower[n] = 1
	// The program is tiny, so it need not be stopped.
	result, err := solver.ActiveSet{}.Solve(context.Background(), solver.Problem{P: p, Q: q, A: constraints, Lower: lower, Upper: upper})
	if err != nil || result.Status != solver.Solved {
		shares[slices.Index(kernels[:], kernel{math.Inf(1), true})] = 1
		return shares
	}
	for k, share := range result.X {
		if share > 1e-6 {
			shares[k] = share
		}
	}
	floats.Scale(1/floats.Sum(shares[:]), shares[:])
	return shares
}

// draw returns a standard normal score for each gap, independent between columns.
func (m timeModel) draw(rng *rand.Rand, gaps []cell, times []float64) []float64 {
	scores := make([]float64, len(gaps))
	for k, kernel := range kernels {
		var amplitude [classes]float64
		for c := range amplitude {
			amplitude[c] = math.Sqrt(m[c][k])
		}
		p, last := process{kernel: kernel}, -1
		for g, c := range gaps {
			if amplitude[c.class] == 0 {
				continue
			}
			lag := math.Inf(1)
			if last >= 0 && gaps[last].column == c.column && (!kernel.local || !c.opens) {
				lag = times[c.row] - times[gaps[last].row]
			}
			scores[g], last = scores[g]+amplitude[c.class]*p.next(rng, lag), g
		}
	}
	return scores
}

// drawSeries returns that many standard normal series over all rows, with the memory that the gaps' errors have on average.
func (m timeModel) drawSeries(rng *rand.Rand, gaps []cell, times []float64, count int) dense.Matrix {
	var shares [len(kernels)]float64
	var counts [classes]float64
	for _, c := range gaps {
		counts[c.class]++
	}
	for c, n := range counts {
		floats.AddScaled(shares[:], n/float64(len(gaps)), m[c][:])
	}
	series := dense.New(len(times), count)
	for k, kernel := range kernels {
		if kernel.local && math.IsInf(kernel.memory, 1) { // these series know no runs, so they get the usual one's length
			kernel.memory = meanRun(gaps)
		}
		for i := 0; i < count && shares[k] > 0; i++ {
			p, before := process{kernel: kernel}, math.Inf(-1)
			for r, t := range times {
				series.Row(r)[i] += math.Sqrt(shares[k]) * p.next(rng, t-before)
				before = t
			}
		}
	}
	return series
}

func meanRun(gaps []cell) float64 {
	runs := 0.0
	for _, c := range gaps {
		if c.opens {
			runs++
		}
	}
	return float64(len(gaps)) / runs
}

// process is the state of a kernel's autoregression.
type process struct {
	kernel
	value float64
	// keep and renew are the coefficients of the last lag.
	lag, keep, renew float64
}

// next advances by a lag. An infinite one starts anew.
func (p *process) next(rng *rand.Rand, lag float64) float64 {
	if lag != p.lag {
		if p.lag, p.keep = lag, 0; !math.IsInf(lag, 1) {
			p.keep = p.correlation(lag, true)
		}
		p.renew = math.Sqrt(1 - p.keep*p.keep)
	}
	if p.renew > 0 {
		p.value = p.keep*p.value + p.renew*rng.NormFloat64()
	}
	return p.value
}
