package ensemble

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/internal/dense"
)

// Gaps are told apart by their age, and by whether their row has any reading, since other members do well at each.
const (
	ages    = 3
	classes = 2 * ages
)

func classOf(age float64, blank bool) (class int) {
	if age > 1 {
		class++
	}
	if age > 5 {
		class++
	}
	if blank {
		class += ages
	}
	return class
}

// stack weighs the members by their recent errors on readings that they were not shown, and sizes the intervals by them.
type stack struct {
	members int
	// Each row holds the sums of products of the members' errors: of a class, and of a channel in a class.
	pooled, own dense.Matrix
	// The deviations' factor is the exponential of the sum of a class's term and a channel's.
	classWidth, channelWidth, trials []float64
}

func newStack(n, members int, a *Arena) stack {
	return stack{
		members: members, pooled: a.matrix(classes, members*members), own: a.matrix(n*classes, members*members),
		classWidth: a.Floats(classes), channelWidth: a.Floats(n), trials: a.Floats(classes),
	}
}

// age lets one row pass.
func (s stack) age() {
	dense.Scale(s.pooled.Data, 1-1/P[13], s.pooled.Data)
	dense.Scale(s.own.Data, 1-1/P[14], s.own.Data)
}

// record takes the members' errors at a hidden reading, and their variance as the members foresaw it.
func (s stack) record(i, class int, errors []float64, variance float64) {
	// An error counts by its size up to a point, beyond which one reading would decide the weights.
	size := dense.Dot(errors, errors) / float64(s.members)
	weight := 1 / (math.Pow(variance, P[18]) * (1 + size/(variance*P[15])))
	dense.AddOuter(dense.Wrap(s.members, s.members, s.pooled.Row(class)), weight, errors, errors)
	dense.AddOuter(dense.Wrap(s.members, s.members, s.own.Row(i*classes+class)), weight, errors, errors)
}

// weigh returns the weights, not negative and of sum 1, that would have erred least. Only the listed members get any.
func (s stack) weigh(i, class int, active []int, w *workspace) []float64 {
	k := s.members
	products, weights := w.matrix(k, k), w.floats(k)
	copy(products.Data, s.own.Row(i*classes+class))
	dense.Axpy(products.Data, P[16]/float64(len(s.channelWidth)), s.pooled.Row(class))
	for c := range classes {
		dense.Axpy(products.Data, P[19], s.own.Row(i*classes+c))
		dense.Axpy(products.Data, 0.01/float64(len(s.channelWidth)), s.pooled.Row(c))
	}
	if clear(weights); products.At(0, 0) == 0 {
		// With nothing to go by, a guest that was fitted beats filters that were not.
		if last := active[len(active)-1]; last == k-1 {
			weights[last] = 1
		} else {
			weights[0] = 1
		}
		return weights
	}
	for {
		system, solution := w.gather(products, active, active), w.floats(len(active))
		for a := range solution {
			solution[a] = 1
			system.Set(a, a, system.At(a, a)*(1+P[17])+leastVariance*leastVariance)
		}
		if factor, err := dense.Factorize(system); err == nil {
			factor.SolveVec(solution)
		}
		if worst := floats.MinIdx(solution); solution[worst] < 0 {
			active = append(active[:worst], active[worst+1:]...)
			continue
		}
		total := floats.Sum(solution)
		for a, member := range active {
			weights[member] = solution[a] / total
		}
		return weights
	}
}

func (s stack) width(i, class int) float64 { return math.Exp(s.classWidth[class] + s.channelWidth[i]) }

// calibrate widens the intervals after a miss and narrows them after a hit, so that nine in ten hold (Gibbs and
// Candès, "Adaptive conformal inference under distribution shift", 2021).
func (s stack) calibrate(i, class int, err, std float64) {
	const z90, widest = 1.645, 4 // where a channel never moves, every interval holds, however narrow
	push := -0.1
	if math.Abs(err) > z90*std {
		push = 0.9
	}
	s.trials[class]++
	s.classWidth[class] = max(-widest, min(s.classWidth[class]+push*max(0.01, 2/(s.trials[class]+10)), widest))
	s.channelWidth[i] = max(-widest, min(0.998*s.channelWidth[i]+0.05*push, widest))
}
