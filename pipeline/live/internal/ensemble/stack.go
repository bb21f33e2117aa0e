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
	// lately has the guest's squared errors in the last few rows that had readings, and the blend's.
	lately []float64
}

func newStack(n, members int, a *Arena) stack {
	return stack{
		members: members, pooled: a.matrix(classes, members*members), own: a.matrix(n*classes, members*members),
		classWidth: a.Floats(classes), channelWidth: a.Floats(n), trials: a.Floats(classes), lately: a.Floats(2),
	}
}

// age lets one row pass.
func (s stack) age() {
	const pooledMemory, ownMemory, lateMemory = 500, 200, 20 // rows; a channel's own weights must follow its recalibration
	dense.Scale(s.lately, 1-1.0/lateMemory, s.lately)
	dense.Scale(s.pooled.Data, 1-1.0/pooledMemory, s.pooled.Data)
	dense.Scale(s.own.Data, 1-1.0/ownMemory, s.own.Data)
}

// record takes the members' errors at a hidden reading, and their variance as the members foresaw it.
func (s stack) record(i, class int, errors []float64, blendError, variance float64) {
	// Errors count midway between absolutely and in deviations, and hardly more beyond five of those, or one storm would decide.
	const most = 5 * 5
	weight := 1 / (math.Sqrt(variance) * (1 + blendError*blendError/(variance*most)))
	if guest := errors[s.members-1]; class < ages {
		s.lately[0], s.lately[1] = s.lately[0]+guest*guest/math.Sqrt(variance), s.lately[1]+blendError*blendError/math.Sqrt(variance)
	}
	dense.AddOuter(dense.Wrap(s.members, s.members, s.pooled.Row(class)), weight, errors, errors)
	dense.AddOuter(dense.Wrap(s.members, s.members, s.own.Row(i*classes+class)), weight, errors, errors)
}

// weigh returns the weights, not negative and of sum 1, that would have erred least. Only the listed members get any.
func (s stack) weigh(i, class int, claims []float64, active []int, w *workspace) []float64 {
	// A channel has few errors of its own, so it borrows those of ten average ones, and a little from gaps of other ages.
	// The ridge shares the weight among members that err alike.
	const borrowed, otherAges, ridge = 10, 0.1, 0.02
	k := s.members
	products, weights := w.matrix(k, k), w.floats(k)
	copy(products.Data, s.own.Row(i*classes+class))
	dense.Axpy(products.Data, min(borrowed/float64(len(s.channelWidth)), 0.5), s.pooled.Row(class))
	for c := class / ages * ages; c < (class/ages+1)*ages; c++ {
		dense.Axpy(products.Data, otherAges, s.own.Row(i*classes+c))
		dense.Axpy(products.Data, otherAges*otherAges/float64(len(s.channelWidth)), s.pooled.Row(c))
	}
	// What the members claim counts as one error, which decides until there are real ones.
	least := math.Inf(1)
	for _, member := range active {
		least = min(least, claims[member])
	}
	for _, member := range active {
		products.Set(member, member, products.At(member, member)+claims[member]/math.Sqrt(least))
	}
	// The guest has seen the rows that it is first tested on, and does not follow change. So it must be clearly better,
	// and is dropped as soon as it falls behind.
	const handicap = 1.5
	behind := max(1, s.lately[0]/(s.lately[1]+leastVariance))
	products.Set(k-1, k-1, products.At(k-1, k-1)*handicap*behind*behind)
	for {
		system, solution := w.gather(products, active, active), w.floats(len(active))
		for a := range solution {
			solution[a] = 1
			system.Set(a, a, system.At(a, a)*(1+ridge)+leastVariance*leastVariance)
		}
		if factor, err := dense.Factorize(system); err == nil {
			factor.SolveVec(solution)
		}
		if worst := floats.MinIdx(solution); solution[worst] < 0 {
			active = append(active[:worst], active[worst+1:]...)
			continue
		}
		clear(weights)
		total := 0.0 // floats.Sum rounds by where its slice lies in memory, which a restart changes
		for _, v := range solution {
			total += v
		}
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
	// The errors of one long gap are alike, so a run of hits is little reason to go far below what the filters claim.
	const z90, narrowest, widest = 1.645, -0.15, 4
	push := -0.1
	if math.Abs(err) > z90*std {
		push = 0.9
	}
	// Steps start large, for a class that is new. A channel's term fades, as it rests on few readings.
	s.trials[class]++
	s.classWidth[class] = max(narrowest, min(s.classWidth[class]+push*max(0.01, 2/(s.trials[class]+10)), widest))
	s.channelWidth[i] = max(narrowest, min(0.998*s.channelWidth[i]+0.05*push, widest))
}
