package switching

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/gsp"
	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/internal/physics"
)

// edit gives an edge a new weight, and a move is some edits that are made at once, in the order of their ends.
type (
	edit struct {
		ends   pair
		weight float64
	}
	move []edit
)

// network is one topology as a linear system. A move changes its Laplacian by a matrix of low rank.
type network struct {
	law physics.Law
	// weights are the edges' own, and slopes those of the linear system.
	weights, slopes map[pair]float64
	// responses has a row for each node with what a unit source there causes: G, the inverse of the Laplacian.
	responses dense.Matrix
	// mean and covariance are those of a row, free of noise.
	mean       []float64
	covariance dense.Matrix
	// drop returns the root mean square of a row's drop between two nodes.
	drop func(pair) float64
}

func newNetwork(law physics.Law, g *gsp.Graph, p physics.Prediction) network {
	mean, covariance := p.Mean(), p.Signal()
	return network{law, weightsOf(g.Links()), weightsOf(p.Slopes()), p.Responses(), mean, covariance, func(ends pair) float64 {
		return math.Hypot(mean[ends[0]]-mean[ends[1]], math.Sqrt(max(0, across(covariance, ends, ends))))
	}}
}

// across returns a'Mb for the incidence vectors of two edges.
func across(m dense.Matrix, a, b pair) float64 {
	return m.At(a[0], b[0]) - m.At(a[0], b[1]) - m.At(a[1], b[0]) + m.At(a[1], b[1])
}

// lost returns by how much an edit lowers its edge's slope.
func (n network) lost(e edit) float64 {
	if was := n.weights[e.ends]; was > 0 {
		return n.slopes[e.ends] * (1 - e.weight/was)
	}
	return -n.law.Slope(e.weight, n.drop(e.ends))
}

// cutOff is the determinant below which a move leaves some nodes without a path to a held one. It is zero but for rounding.
const cutOff = 1e-6

// moves returns those that are one step away and cut no node off: a switch opens, a tie closes, or a tie takes over
// from a bridge.
func (n network) moves(switches map[pair]float64) (moves []move) {
	var ties, bridges []edit
	for _, ends := range slices.SortedFunc(maps.Keys(switches), comparePairs) {
		switch opened := (edit{ends, 0}); {
		case n.weights[ends] == 0:
			ties = append(ties, edit{ends, switches[ends]})
		case 1-n.lost(opened)*across(n.responses, ends, ends) < cutOff:
			bridges = append(bridges, opened)
		default:
			moves = append(moves, move{opened})
		}
	}
	for _, tie := range ties {
		moves = append(moves, move{tie})
		for _, bridge := range bridges {
			// All of a flow between the tie's ends crosses a bridge of its loop, and none any other.
			if math.Abs(n.lost(bridge)*across(n.responses, tie.ends, bridge.ends)) > 0.5 {
				moves = append(moves, n.then(move{tie}, move{bridge}))
			}
		}
	}
	return moves
}

// then returns two moves as one, without the edits that come to nothing.
func (n network) then(first, second move) (both move) {
	weights := map[pair]float64{}
	for _, e := range slices.Concat(first, second) {
		weights[e.ends] = e.weight
	}
	for _, ends := range slices.SortedFunc(maps.Keys(weights), comparePairs) {
		if weights[ends] != n.weights[ends] {
			both = append(both, edit{ends, weights[ends]})
		}
	}
	return both
}

// update is what a move of r edges adds to the mean and covariance of a row, or of the step into the row. Its
// coordinates are 3r vectors: for each edge with the incidence vector a, first Ga, then the covariance with the drop
// a'x, then the response to a source at its first end.
type update struct {
	move
	mean       *mat.VecDense
	covariance *mat.Dense
}

// update follows from x' = x + GA·B·A'x, with B = (I - ΔA'GA)⁻¹Δ for the lost slopes Δ. It is false if the move cuts nodes off.
func (n network) update(m move) (update, bool) {
	r := len(m)
	if r == 0 {
		return update{}, false
	}
	lost, drops := make([]float64, r), mat.NewVecDense(r, nil)
	resistance, spread, system := mat.NewDense(r, r, nil), mat.NewDense(r, r, nil), mat.NewDense(r, r, nil)
	scale := 1.0
	for k, e := range m {
		lost[k] = n.lost(e)
		drops.SetVec(k, n.mean[e.ends[0]]-n.mean[e.ends[1]])
		for l, other := range m {
			resistance.Set(k, l, across(n.responses, other.ends, e.ends))
			spread.Set(k, l, across(n.covariance, e.ends, other.ends))
			system.Set(k, l, -lost[k]*resistance.At(k, l))
		}
		system.Set(k, k, 1+system.At(k, k))
		scale *= max(1, system.At(k, k))
	}
	var b, after, varied mat.Dense
	if !(mat.Det(system) > cutOff*scale) || b.Solve(system, mat.NewDiagDense(r, lost)) != nil {
		return update{}, false
	}
	u := update{m, mat.NewVecDense(3*r, nil), mat.NewDense(3*r, 3*r, nil)}
	block := func(i, j int) *mat.Dense { return u.covariance.Slice(i*r, i*r+r, j*r, j*r+r).(*mat.Dense) }
	u.mean.SliceVec(0, r).(*mat.VecDense).MulVec(&b, drops)
	u.mean.ScaleVec(n.law.FlowPerSlope(), u.mean)
	block(0, 0).Product(&b, spread, b.T())
	block(0, 1).Copy(&b)
	block(1, 0).Copy(b.T())

	// The drops after the move are (I + A'GA·B) times those before.
	after.Mul(resistance, &b)
	for k := range r {
		after.Set(k, k, after.At(k, k)+1)
	}
	varied.Product(&after, spread, after.T())
	for k := range m {
		square := drops.AtVec(k)*drops.AtVec(k) + spread.At(k, k)
		if lost[k] < 0 {
			drop := mat.Dot(after.RowView(k), drops)
			square = drop*drop + varied.At(k, k)
		}
		n.allowNonlinearity(u, &b, k, lost[k]*lost[k]*square)
	}
	return u, true
}

// allowNonlinearity lets edit k's flow, which has that mean square, differ from the linear law's, and its ends lose some of it.
func (n network) allowNonlinearity(u update, b *mat.Dense, k int, square float64) {
	// An AC flow differs from the DC one by about a tenth, and a power law from its tangent by what its exponent lacks of 1.
	const nearlyLinear, endShare = 0.1, 0.1
	share := nearlyLinear + n.law.FlowPerSlope() - 1
	r := len(u.move)
	var atEnd [2]*mat.VecDense
	for end, node := range u.move[k].ends {
		// The response to a source after the move is G_i + GA·B·A'G_i, and G_j is G_i - Ga.
		drops := mat.NewVecDense(r, nil)
		for l, e := range u.move {
			drops.SetVec(l, n.responses.At(node, e.ends[0])-n.responses.At(node, e.ends[1]))
		}
		v := mat.NewVecDense(3*r, nil)
		v.SliceVec(0, r).(*mat.VecDense).MulVec(b, drops)
		v.SetVec(k, v.AtVec(k)-float64(end))
		v.SetVec(2*r+k, 1)
		u.covariance.RankOne(u.covariance, endShare*share*share*square, v, v)
		atEnd[end] = v
	}
	atEnd[0].SubVec(atEnd[0], atEnd[1])
	u.covariance.RankOne(u.covariance, share*share*square, atEnd[0], atEnd[0])
}

// updates leaves out the moves that cut nodes off.
func (n network) updates(moves []move) (updates []update) {
	for _, m := range moves {
		if u, ok := n.update(m); ok {
			updates = append(updates, u)
		}
	}
	return updates
}
