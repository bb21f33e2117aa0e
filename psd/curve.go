package psd

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// powerFloor is the least power, as a share of the observations' mean square. It keeps covariances invertible.
const powerFloor = 1e-8

// curve is a log spectrum, offset + terms'·coefficients, and a noise variance, with a Gaussian prior that it learns.
// The last coefficient is the logarithm of the noise variance, less the centre of its prior; it has no term.
type curve struct {
	layout   layout
	offset   []float64
	terms    dense.Matrix
	families []family
	// history gives γ. It is nil for a curve that ignores the start.
	history func(coefficients []float64) float64
	// place, if set, moves terms to suit a summary before they are fitted.
	place func(summary)
	// knownNoise is nil if the noise is estimated, around noiseShare of the lowest total power, whose logarithm is noiseCentre.
	knownNoise              *float64
	noiseShare, noiseCentre float64

	coefficients, variances []float64
	// shared is the variance of each family.
	shared  []float64
	freedom float64
	// evidence is the log marginal likelihood of the last summary, and logOdds the curve's log prior odds.
	evidence, logOdds float64
}

// newCurve returns a curve with zero coefficients, which is the offset.
func newCurve(l layout, offset []float64, families []family, noise *float64) *curve {
	c := &curve{layout: l, offset: offset, families: families, knownNoise: noise, noiseShare: noiseShare, noiseCentre: -math.Ln2}
	var terms []float64
	for _, f := range families {
		c.shared = append(c.shared, f.first*f.first)
		for _, term := range f.terms {
			terms, c.variances = append(terms, term...), append(c.variances, f.first*f.first)
		}
	}
	c.terms = dense.Wrap(len(c.variances), len(offset), terms)
	c.variances = append(c.variances, noiseSpread*noiseSpread)
	c.coefficients = make([]float64, len(c.variances))
	return c
}

// The prior deviation of the logarithm of an estimated noise variance is wide if the observations can measure it.
const (
	noiseSpread      = 0.7
	shownNoiseSpread = 4
)

func (c *curve) noise() float64 { return c.noiseAt(c.coefficients) }

func (c *curve) noiseAt(coefficients []float64) float64 {
	if c.knownNoise != nil {
		return *c.knownNoise
	}
	return math.Exp(c.noiseCentre + coefficients[c.terms.Rows])
}

func (c *curve) historyWeight() float64 {
	if c.history == nil {
		return 0
	}
	return c.history(c.coefficients)
}

// powerAt returns the modelled power at each frequency, then a zero for pure noise, and what is added to all of them.
func (c *curve) powerAt(coefficients []float64) (power []float64, added float64) {
	power = make([]float64, len(c.offset)+1)
	logs := power[:len(c.offset)]
	dense.TMulVec(logs, c.terms, coefficients[:c.terms.Rows])
	for k, offset := range c.offset {
		logs[k] = min(logs[k]+offset, maxLogPower)
	}
	dense.Exp(logs, 1, logs)
	return power, c.noiseAt(coefficients) + powerFloor
}

// maxLogPower keeps trial steps finite.
const maxLogPower = 50

// totalPower returns the power of signal and noise at each frequency, and last that of the noise alone.
func (c *curve) totalPower() []float64 {
	power, added := c.powerAt(c.coefficients)
	floats.AddConst(added, power)
	return power
}

// smoothPower is totalPower without the sparse terms, which can follow single eigenvalues.
func (c *curve) smoothPower() []float64 {
	smooth, from := *c, 0
	smooth.coefficients = slices.Clone(c.coefficients)
	for _, f := range c.families {
		if f.sparse {
			clear(smooth.coefficients[from : from+len(f.terms)])
		}
		from += len(f.terms)
	}
	return smooth.totalPower()
}

// fitSteps limits the Newton steps on one summary.
const fitSteps = 12

// fit moves the coefficients towards their posterior mode under the summary, and the prior's variances towards
// the largest marginal likelihood (empirical Bayes).
func (c *curve) fit(s summary) {
	d := len(c.coefficients)
	if c.place != nil {
		c.place(s)
	}
	if s.showsNoise() {
		c.variances[d-1] = shownNoiseSpread * shownNoiseSpread
	}
	information, covariance := dense.Borrow(d, d), dense.Borrow(d, d)
	defer dense.Release(information, covariance)
	for steps, moved := 0, math.Inf(1); ; steps++ {
		c.centreNoise()
		before := c.totalPower()
		step := c.linearise(information, s)
		factor, err := dense.Factorize(information)
		if err != nil {
			c.evidence = -math.MaxFloat64
			return
		}
		if steps == fitSteps || moved < settled/5 {
			c.evidence = -(c.cost(s, c.coefficients) + factor.LogDet() + c.priorCost()) / 2
			return
		}
		factor.SolveVec(step)
		if full := c.advance(s, step); full {
			factor.Inverse(covariance)
			c.learnPrior(covariance)
			moved = s.distance(before, c.totalPower())
		}
	}
}

// priorCost is the part of twice the negative log evidence that depends on the prior's variances alone.
func (c *curve) priorCost() float64 {
	surprise := func(variance, usual float64) float64 { return math.Log(variance/usual) + usual/variance - 1 }
	cost, i := math.Log(c.variances[c.terms.Rows]), 0
	for k, f := range c.families {
		cost += pseudoCount * surprise(c.shared[k], f.usual*f.usual)
		for range f.terms {
			cost += math.Log(c.variances[i]) + tail*surprise(c.variances[i], c.shared[k])
			i++
		}
	}
	return cost
}

// centreNoise centres the prior of an estimated noise variance on a share of the lowest total power.
func (c *curve) centreNoise() {
	if c.knownNoise != nil {
		return
	}
	centre := math.Log(c.noiseShare * c.layout.lowest(c.totalPower()))
	c.coefficients[c.terms.Rows] += c.noiseCentre - centre
	c.noiseCentre = centre
}

// linearise returns the gradient of the log posterior, and sets its Fisher information.
func (c *curve) linearise(information dense.Matrix, s summary) []float64 {
	power, added := c.powerAt(c.coefficients)
	d, n := len(c.coefficients), len(power)
	jacobian := dense.Borrow(d, n)
	defer dense.Release(jacobian)
	clear(jacobian.Data)
	gain, residual := make([]float64, n), make([]float64, n)
	noise := 0.0
	if c.knownNoise == nil {
		noise = c.noise()
	}
	for k, p := range power {
		if s.count[k] > 0 {
			total := p + added
			root := math.Sqrt(s.count[k] / 2)
			gain[k], residual[k] = root*p/total, (s.energy[k]/total-s.count[k])/(2*root)
			jacobian.Set(d-1, k, root*noise/total)
		}
	}
	for i := range c.terms.Rows {
		dense.Multiply(jacobian.Row(i)[:n-1], c.terms.Row(i), gain[:n-1])
	}
	gradient := make([]float64, d)
	dense.MulVec(gradient, jacobian, residual)
	dense.MulT(information, jacobian, jacobian)
	for i, v := range c.variances {
		gradient[i] -= c.coefficients[i] / v
		information.Set(i, i, information.At(i, i)+1/v)
	}
	return gradient
}

// advance is a backtracking line search on the log posterior. It reports whether it took most of the step.
func (c *curve) advance(s summary, step []float64) bool {
	const longest = 4 // in log power: the linearisation says little about what lies further
	change := make([]float64, len(c.offset))
	dense.TMulVec(change, c.terms, step[:c.terms.Rows])
	length := min(1, longest/max(floats.Max(change), math.Abs(step[c.terms.Rows]), longest))
	current, trial := c.cost(s, c.coefficients), make([]float64, len(step))
	for range 12 {
		floats.AddScaledTo(trial, c.coefficients, length, step)
		if c.cost(s, trial) <= current {
			c.coefficients = trial
			return length >= 0.25
		}
		length /= 2
	}
	return true
}

// cost is twice the negative log posterior, up to a constant.
func (c *curve) cost(s summary, coefficients []float64) float64 {
	power, added := c.powerAt(coefficients)
	cost := 0.0
	for k, p := range power {
		cost += s.count[k]*math.Log(p+added) + s.energy[k]/(p+added)
	}
	for i, v := range coefficients {
		cost += v * v / c.variances[i]
	}
	return cost
}

// tail is the degrees of freedom of the Student prior in a sparse family. Few give heavy tails, which penalise a single large jump little.
const tail = 0.5

// learnPrior steps towards the variances with the most evidence under the Laplace approximation (MacKay, "Bayesian
// interpolation", 1992): each becomes the coefficients' sum of squares over the number of them that the data
// determine.
func (c *curve) learnPrior(covariance dense.Matrix) {
	determined := make([]float64, len(c.variances))
	for i, v := range c.variances {
		determined[i] = max(0, 1-covariance.At(i, i)/v)
	}
	c.freedom = floats.Sum(determined)
	from := 0
	for k, f := range c.families {
		to := from + len(f.terms)
		squares, count := pseudoCount*f.usual*f.usual, pseudoCount
		for i := from; i < to; i++ {
			share := 1.0
			if f.sparse {
				share = min(1, c.shared[k]/c.variances[i])
			}
			squares, count = squares+share*c.coefficients[i]*c.coefficients[i], count+determined[i]
		}
		c.shared[k] = squares / count
		for i := from; i < to; i++ {
			c.variances[i] = c.shared[k]
			if f.sparse {
				c.variances[i] = (c.coefficients[i]*c.coefficients[i] + tail*c.shared[k]) / (determined[i] + tail)
			}
		}
		from = to
	}
}
