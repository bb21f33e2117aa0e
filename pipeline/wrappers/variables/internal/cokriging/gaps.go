package cokriging

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
)

// gapModel corrects the gaps of the nodes that measure the target.
type gapModel struct {
	// Own interpolates each node from the target at other nodes.
	Own   []stencil `json:"own"`
	Local []local   `json:"local"`
	// Sparse lists the nodes that have too few readings for their regressions to be as good as those that were judged.
	Sparse []int `json:"sparse,omitempty"`
	// Kinds are for the gaps in which some neighbour has a reading, and for blackouts, whose errors are far larger and
	// have other causes. Either is nil where nothing is gained.
	Kinds [2]*gapKind `json:"kinds"`
}

type gapKind struct {
	relation
	weighting
}

const (
	// gapTerms is the number of terms that visit gives.
	gapTerms = 10
	// reaches is the number of classes of a gap's distance to a reading: 1, 2 to 3, 4 to 7, and more.
	reaches = 4
)

// gap is a cell of the target that is not seen.
type gap struct{ node, row, reach, kind int }

// gaps lists those of a node, unless it is left alone.
func (m *gapModel) gaps(s Series, node int) (all []gap) {
	if slices.Contains(m.Sparse, node) {
		return nil
	}
	for row, distance := range distances(s.seen(node)) {
		if distance == 0 {
			continue
		}
		g := gap{node, row, min(reaches, bits.Len(uint(distance))) - 1, 0}
		if distance > 1 && !slices.ContainsFunc(m.Own[node].From, func(j int) bool { return s.seen(j)[row] }) {
			g.kind = 1
		}
		all = append(all, g)
	}
	return all
}

// mirror gives every series the gaps of the target, of which seen is the rest, and interpolates them.
func (m *gapModel) mirror(t Table, centres [][]float64, series []int, seen []bool) evidence {
	const sweeps = 3 // over the nodes, as in Gauss and Seidel's method; more changed no error
	e, shown := evidence{series: t.pick(series)}, Series{t.Series[0].Values, seen}
	bridges := make([]bridge, t.nodes())
	for i, s := range m.Own {
		bridges[i] = s.bridge(shown.seen(i), t.Steps)
	}
	regression, scratch := make([]float64, t.rows()), make([]float64, t.rows())
	for _, u := range series {
		departures := centred(t.Series[u].Values, centres[u])
		guess := departures.Clone()
		for i := range m.Own {
			drawLines(guess.Row(i), shown.seen(i))
		}
		for range sweeps {
			for i, s := range m.Own {
				s.regress(regression, guess.Row)
				bridges[i].fill(guess.Row(i), regression, scratch)
			}
		}
		dense.AddScaled(departures, -1, guess)
		e.departures = append(e.departures, departures)
	}
	return e
}

// predictors returns the centred row of a series at a node, given series·nodes + node.
func predictors(t Table, centres [][]float64) func(int) []float64 {
	all := make([]dense.Matrix, len(t.Series))
	for u := range all {
		all[u] = centred(t.Series[u].Values, centres[u])
	}
	return func(from int) []float64 { return all[from/t.nodes()].Row(from % t.nodes()) }
}

// visit gives the terms of the wanted gaps of the first series. Each term is another estimate less the target's own,
// or the difference between two.
func (m *gapModel) visit(t Table, centres [][]float64, series []int, wanted func(gap) bool, visit func(g gap, terms []float64, explained float64)) {
	target, predictor, known := t.Series[series[0]], predictors(t, centres), slopes{}
	e := m.mirror(t, centres, series, target.Seen)
	sample, levels, terms := make([]float64, sampleSize(len(series))), make([]float64, len(series)), make([]float64, gapTerms)
	for i, l := range m.Local {
		gaps := slices.DeleteFunc(m.gaps(target, i), func(g gap) bool { return m.Kinds[g.kind] == nil || !wanted(g) })
		if len(gaps) == 0 {
			continue
		}
		own := predictor(series[0]*t.nodes() + i)
		remote, full := l.estimates(own, target.seen(i), t.Steps, predictor)
		for _, g := range gaps {
			kind, row := m.Kinds[g.kind], g.row
			pooled, explained := known.predict(kind.Plain.Pooled, plain(e.sample(sample, i, row, false)))
			atNode, _ := known.predict(kind.Plain.Grouped[0][i], plain(sample))
			atReach, _ := known.predict(kind.Plain.Grouped[1][g.reach], plain(sample))
			curved, _ := known.predict(kind.inRegime(e.levels(levels, i, row)), sample)
			terms[0], terms[1], terms[2] = atNode-pooled, atReach-pooled, curved-pooled
			guessed, most := known.predict(kind.Plain.Pooled, plain(e.sample(sample, i, row, true)))
			// The more the helpers explain, the less the target's own method knows that the interpolator does not.
			swap, share := -e.departures[0].At(i, row), clamp(explained/most, 0, 1)
			terms[3], terms[4], terms[5], terms[6] = pooled, guessed-pooled, swap, explained*swap
			terms[7], terms[8], terms[9] = (1-share)*(remote[row]-own[row]), (1-share)*(full[row]-own[row]), share*(full[row]-own[row])
			visit(g, terms, explained)
		}
	}
}

// fitNodes learns each node's regressions from the target's values that are marked as shown.
func (m *gapModel) fitNodes(ctx context.Context, g *gsp.Graph, t Table, centres [][]float64, series []int, shown Series, reach int) error {
	// Farther nodes add little to the nearest eight, and beyond the first few they lend only the target.
	const candidates, neighbours, closest, lagged = 24, 8, 4, 3
	n, predictor, usable := t.nodes(), predictors(t, centres), make([]bool, t.nodes())
	for i := range usable {
		usable[i] = slices.Contains(shown.seen(i), true)
	}
	own := func(i int) []float64 { return predictor(series[0]*n + i) }
	m.Own, m.Local = make([]stencil, n), make([]local, n)
	for i := range n {
		near := strongest(nearby(g, i, candidates, usable), neighbours, func(j int) float64 {
			return dense.Dot(own(i), own(j)) / math.Sqrt(dense.Dot(own(j), own(j)))
		})
		l := &m.Local[i]
		for _, u := range series[1:] {
			l.Within = append(l.Within, u*n+i)
		}
		for rank, j := range near {
			for k, u := range series {
				switch {
				case k > 0 && rank >= closest:
				case u >= t.Variables:
					l.Within = append(l.Within, u*n+j)
				default:
					l.Around = append(l.Around, u*n+j)
				}
			}
			if rank < lagged {
				l.Lagged = append(l.Lagged, series[0]*n+j)
			}
		}
		m.Own[i] = fitStencil(own(i), shown.seen(i), t.Steps, reach, near, own)
		l.fit(own(i), shown.seen(i), t.Steps, reach, m.Own[i].carried(reach), predictor)
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// fitGaps returns nil if there is too little to learn from, or nothing to gain. It also returns the ratio of squared
// errors that it expects in the real gaps.
func fitGaps(ctx context.Context, d Data, centres [][]float64, series []int) (_ *gapModel, ratio float64, _ error) {
	// With fewer, a gain of a half could be chance.
	const leastExamples = 30
	// Groups are stretches of time, since errors at one time agree across the nodes.
	const groups = 16
	v := series[0]
	target := d.Whole.Series[v]
	m := &gapModel{Sparse: sparseNodes(target)}
	// Nothing is learnt from the values that will judge it.
	shown := Series{target.Values, slices.Clone(target.Seen)}
	for _, fold := range d.Folds {
		for cell, seen := range fold.Series[v].Seen {
			shown.Seen[cell] = shown.Seen[cell] && seen
		}
	}
	reach := usualReach(d.Folds[0].Series[v])
	if err := m.fitNodes(ctx, d.Graph, d.Whole, centres, series, shown, reach); err != nil {
		return nil, 1, err
	}
	for k, l := range m.study(d, centres, series, shown) {
		if len(l.samples) >= leastExamples {
			m.Kinds[k] = &gapKind{relation: l.fit(d.Whole.nodes(), reaches)}
		}
	}
	var examples [2][]example
	for _, fold := range d.Folds {
		m.visit(fold, centres, series, func(g gap) bool { return target.seen(g.node)[g.row] }, func(g gap, terms []float64, explained float64) {
			miss := target.Values.At(g.node, g.row) - fold.Series[v].Values.At(g.node, g.row)
			examples[g.kind] = append(examples[g.kind], example{miss, slices.Clone(terms), explained, (g.row - d.First) * groups / (d.Whole.rows() - d.First)})
		})
	}
	for k, kind := range m.Kinds {
		if len(examples[k]) >= leastExamples {
			kind.weighting, _ = weigh(examples[k], groups, 0)
		}
		if kind != nil && len(kind.Weights) == 0 {
			m.Kinds[k] = nil
		}
	}
	if m.Kinds == [2]*gapKind{} {
		return nil, 1, ctx.Err()
	}
	// Once judged, each node's regressions learn from the held-out values too.
	err := m.fitNodes(ctx, d.Graph, d.Whole, centres, series, target, reach)
	if err != nil {
		return nil, 1, err
	}
	return m, m.assess(d, series, examples), nil
}

// study hides the target's values in each of the drills, and collects the departures there for each kind of gap.
func (m *gapModel) study(d Data, centres [][]float64, series []int, shown Series) (l [2]lessons) {
	const enough = 40000 // for a slope at each of a few hundred nodes
	target := d.Whole.Series[series[0]]
	for _, hidden := range d.Drills[series[0]] {
		left := Series{target.Values, slices.Clone(target.Seen)}
		for _, cell := range hidden {
			left.Seen[cell] = false
		}
		e := m.mirror(d.Whole, centres, series, left.Seen)
		for i := range d.Whole.nodes() {
			for _, g := range m.gaps(left, i) {
				if shown.seen(i)[g.row] {
					l[g.kind].add(e, i, g.row, i, g.reach)
				}
			}
		}
		if len(l[0].samples) >= enough {
			break
		}
	}
	return l
}

// assess averages the ratio of squared errors over the real gaps, each with the usual squared error of its kind.
func (m *gapModel) assess(d Data, series []int, examples [2][]example) float64 {
	usual := [2]float64{}
	for k := range usual {
		usual[k] = meanSquare(examples[k])
	}
	usual[1] = max(usual[0], usual[1])
	// Only which helpers are seen matters here, so their values stand in for their departures.
	e, known, sample := evidence{series: d.Whole.pick(series)}, slopes{}, make([]float64, sampleSize(len(series)))
	for _, s := range e.series {
		e.departures = append(e.departures, s.Values)
	}
	left := usual[0] * float64((len(m.Sparse)-len(d.Unseen[series[0]]))*(d.Whole.rows()-d.First))
	before, after := max(left, tiny), max(left, tiny)
	for i := range d.Whole.nodes() {
		for _, g := range m.gaps(e.series[0], i) {
			if g.row < d.First {
				continue
			}
			ratio := 1.0
			if kind := m.Kinds[g.kind]; kind != nil {
				_, explained := known.predict(kind.Plain.Pooled, plain(e.sample(sample, i, g.row, false)))
				ratio = kind.ratio(explained)
			}
			before, after = before+usual[g.kind], after+ratio*usual[g.kind]
		}
	}
	return after / before
}

// sparseNodes lists those with under a fifth of the readings of the median node that has any.
func sparseNodes(s Series) (nodes []int) {
	counts := make([]int, s.Values.Rows)
	for cell, seen := range s.Seen {
		if seen {
			counts[cell/s.Values.Cols]++
		}
	}
	read := slices.DeleteFunc(slices.Sorted(slices.Values(counts)), func(n int) bool { return n == 0 })
	for i, n := range counts {
		if n == 0 || 5*n < read[len(read)/2] {
			nodes = append(nodes, i)
		}
	}
	return nodes
}

// usualReach returns the median distance from a gap to a reading of its node, outside blackouts.
func usualReach(s Series) int {
	reach, read := []int{1}, make([]bool, s.Values.Cols)
	for cell, seen := range s.Seen {
		read[cell%len(read)] = read[cell%len(read)] || seen
	}
	for i := range s.Values.Rows {
		for row, distance := range distances(s.seen(i)) {
			if read[row] && distance > 0 && distance < len(read) {
				reach = append(reach, distance)
			}
		}
	}
	slices.Sort(reach)
	return reach[len(reach)/2]
}

// shiftDoubt is the share of a shift that may be wrong. It matters where the target's own method is sure, as of a dry hour.
const shiftDoubt = 0.25

func (m *gapModel) correct(t Table, centres [][]float64, series []int, c Correction) {
	m.visit(t, centres, series, func(gap) bool { return true }, func(g gap, terms []float64, explained float64) {
		shift := floats.Dot(m.Kinds[g.kind].Weights, terms)
		c.Shift.Set(g.node, g.row, shift)
		c.Variance.Set(g.node, g.row, shiftDoubt*shiftDoubt*shift*shift)
		c.Keep.Set(g.node, g.row, m.Kinds[g.kind].ratio(explained))
	})
}

// valid takes the number of the table's series, and that of the target and its helpers.
func (m *gapModel) valid(nodes, all, series int) bool {
	return len(m.Own) == nodes && !slices.ContainsFunc(m.Own, func(s stencil) bool { return !s.valid(nodes) }) &&
		len(m.Local) == nodes && !slices.ContainsFunc(m.Local, func(l local) bool { return !l.valid(nodes * all) }) &&
		!slices.ContainsFunc(m.Kinds[:], func(k *gapKind) bool {
			return k != nil && (!k.relation.valid(series, nodes, reaches) || len(k.Weights) == 0 || !k.weighting.valid(gapTerms))
		})
}
