package timelabel

import (
	"math"
	"math/cmplx"
	"slices"
)

const (
	// tolerance is the part of a step by which a time may be off and still count as on the grid.
	tolerance = 0.25
	// exact is the part of a step that is put down to rounding.
	exact = 1e-6
)

// roundSteps are the steps that clocks are set to, in seconds, from the longest.
var roundSteps = []float64{
	year, 3 * month, month, 7 * day, day, 12 * hour, 8 * hour, 6 * hour, 4 * hour, 3 * hour, 2 * hour, hour,
	1800, 1200, 900, 600, 360, 300, 240, 180, 120, 60, 30, 20, 15, 10, 5, 4, 3, 2, 1, 0.5, 0.25, 0.2, 0.1, 0.05, 0.04, 0.02, 0.01, 0.005, 0.002, 0.001,
}

// grid lays the distinct times of a file, in ascending order, on evenly spaced slots.
type grid struct {
	times []float64
	step  float64
	// real has each time in steps. Its slot is the nearest whole number.
	real []float64
	// regular says that the times follow the slots. If they do not, each keeps its real position.
	regular bool
	// stray counts the times that are off the grid, or whose neighbours have no phase in common.
	stray int
}

// findGrid takes the longest step that the times follow. Spacings are the times between readings of one node,
// which tell jitter from a short step. A step above zero is the user's.
func findGrid(times, spacings []float64, step float64, dated bool) grid {
	if step > 0 {
		g := layGrid(times, step)
		if g.regular = true; !g.fits(0) {
			g.real = inSteps(times, step)
		}
		return g
	}
	if len(times) == 1 {
		return grid{times: times, real: []float64{0}, regular: true}
	}
	between := usualSpacing(differences(times))
	longest := between
	if len(spacings) > 0 {
		longest = max(between, usualSpacing(spacings))
	}
	candidates := []float64{longest, between}
	for _, round := range roundSteps {
		if dated && round < longest && round > between/4 || round == 1 && round < longest {
			candidates = append(candidates, round)
		}
	}
	slices.Sort(candidates)
	for _, step := range slices.Backward(slices.Compact(candidates)) {
		// One stray time is allowed however few there are, but is no reason to merge others.
		allowed := 1
		if step > 1.5*between {
			allowed = 0
		}
		if g := layGrid(times, step); g.fits(allowed) && g.isDense() {
			g.regular = true
			return g
		}
	}
	return grid{times: times, step: between, real: inSteps(times, between)}
}

func inSteps(times []float64, step float64) []float64 {
	steps := make([]float64, len(times))
	for i, t := range times {
		steps[i] = (t - times[0]) / step
		if whole := math.Round(steps[i]); math.Abs(steps[i]-whole) < exact {
			steps[i] = whole
		}
	}
	return steps
}

// layGrid measures each time from the phase of those around it: the argument of the sum of exp(2πi·t/step).
// A late row barely moves that phase, and it follows a clock that drifts or restarts.
func layGrid(times []float64, step float64) grid {
	const reach = 8 // Steps to each side: enough to average jitter, and few enough to follow a restart.
	g := grid{times: times, step: step, real: inSteps(times, step)}
	if !slices.ContainsFunc(g.real, func(x float64) bool { return x != math.Round(x) }) {
		return g
	}
	steps, sums := slices.Clone(g.real), make([]complex128, len(times)+1)
	for i, x := range steps {
		sums[i+1] = sums[i] + cmplx.Rect(1, 2*math.Pi*math.Mod(x, 1))
	}
	first, end, phase := 0, 0, 0.0
	for i, x := range steps {
		for steps[first] < x-reach {
			first++
		}
		for end < len(steps) && steps[end] <= x+reach {
			end++
		}
		// Times spread evenly over the step cancel out, and what is left of the sum means nothing.
		sum := sums[end] - sums[first]
		coherent := cmplx.Abs(sum) > 0.4*float64(end-first)
		if coherent {
			phase += math.Remainder(cmplx.Phase(sum)/(2*math.Pi)-phase, 1)
		}
		if !coherent || math.Abs(math.Remainder(x-phase, 1)) > tolerance-exact {
			g.stray++
		}
		if g.real[i] = x - phase; i > 0 {
			g.real[i] = max(g.real[i], g.real[i-1])
		}
	}
	return g
}

// fits reports whether 85% of the times are on the grid, or all but the number allowed. Of random times about 60% are.
func (g grid) fits(allowed int) bool {
	return g.stray <= max(allowed, 15*len(g.real)/100)
}

// isDense reports whether many slots in use are next to each other, since any times fit a grid that is fine enough.
func (g grid) isDense() bool {
	jumps, short := 0, 0
	for i := 1; i < len(g.real); i++ {
		if jump := math.Round(g.real[i]) - math.Round(g.real[i-1]); jump == 1 {
			jumps, short = jumps+1, short+1
		} else if jump > 1 {
			jumps++
		}
	}
	return short > 0 && 3*short >= jumps
}

// slot is the position that a time asks for.
func (g grid) slot(i int) float64 {
	if g.regular {
		return math.Round(g.real[i])
	}
	return g.real[i]
}

// zero returns the time of slot 0, and whether the times are scattered around their slots. Among times that
// the scatter allows it takes the roundest, on a clock that shows midnight at the time given.
func (g grid) zero(midnight float64) (zero float64, scattered bool) {
	if !g.regular || g.step == 0 {
		return g.times[0], false
	}
	const sample = 1000 // Enough for quartiles, and early enough that a drift does not blur them.
	starts := make([]float64, min(len(g.times), sample))
	for i := range starts {
		starts[i] = g.times[i] - g.step*g.slot(i)
	}
	slices.Sort(starts)
	zero, spread := starts[(len(starts)-1)/2], starts[3*len(starts)/4]-starts[len(starts)/4]
	if spread < exact*g.step {
		return zero, false
	}
	for _, unit := range roundSteps {
		if off := math.Remainder(zero-midnight, unit); unit <= min(g.step, day) && math.Abs(off) <= min(2*spread, g.step/2) {
			return zero - off, true
		}
	}
	return zero, true
}

// usualSpacing is the mean of the spacings near their median, or a round step within three standard errors of it.
func usualSpacing(spacings []float64) float64 {
	slices.Sort(spacings)
	median := spacings[(len(spacings)-1)/2]
	var n, sum, squares float64
	for _, d := range spacings {
		if d := d/median - 1; math.Abs(d) < 0.4 {
			n, sum, squares = n+1, sum+d, squares+d*d
		}
	}
	mean, doubt := median*(1+sum/n), median*max(3*math.Sqrt(max(squares-sum*sum/n, 0))/n, exact)
	best := math.Inf(1)
	for _, round := range roundSteps {
		if math.Abs(round-mean) < math.Abs(best-mean) {
			best = round
		}
	}
	for _, simple := range []float64{best, median} {
		if math.Abs(simple-mean) <= doubt {
			return simple
		}
	}
	return mean
}

func distinctTimes(at []float64) []float64 {
	times := slices.DeleteFunc(slices.Clone(at), math.IsNaN)
	slices.Sort(times)
	return slices.Compact(times)
}

func differences(times []float64) []float64 {
	d := make([]float64, max(len(times)-1, 0))
	for i := range d {
		d[i] = times[i+1] - times[i]
	}
	return d
}
