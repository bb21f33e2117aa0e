package suite

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/filter"
	"github.com/graft-gsp/graft/solver"
)

// Solver times the program of an ARMA fit, which has few unknowns and many nearly parallel constraints,
// and random dense programs with twice as many constraints as unknowns. The metric "log10-residual" is of the
// largest of the primal residual, the dual residual and the gap, measured anew from the solver's answer.
func Solver(b *testing.B, s solver.QPSolver) {
	b.Helper()
	for _, nodes := range sizes([]int{100, 1000}) {
		b.Run(fmt.Sprintf("program=filter/size=%d", nodes), func(b *testing.B) { solve(b, s, filterProgram(b, nodes)) })
	}
	for _, unknowns := range sizes([]int{10, 50, 200}) {
		b.Run(fmt.Sprintf("program=dense/size=%d", unknowns), func(b *testing.B) { solve(b, s, denseProgram(unknowns)) })
	}
}

func solve(b *testing.B, s solver.QPSolver, p solver.Problem) {
	b.Helper()
	var result solver.Result
	b.ReportAllocs()
	for b.Loop() {
		var err error
		result, err = s.Solve(b.Context(), p)
		check(b, err)
	}
	measured, err := p.Evaluate(result.X, result.Y)
	check(b, err)
	b.ReportMetric(math.Log10(max(measured.PrimalResidual, measured.DualResidual, measured.Gap, 1e-17)), "log10-residual")
	b.ReportMetric(float64(result.Iterations), "iterations")
}

// capture is a solver that keeps a copy of its problem, and stops the fit.
type capture struct{ problem *solver.Problem }

var errCaptured = errors.New("captured")

func (c capture) Solve(_ context.Context, p solver.Problem) (solver.Result, error) {
	hessian := mat.NewSymDense(len(p.Q), nil)
	hessian.CopySym(p.P)
	*c.problem = solver.Problem{
		P: hessian, Q: slices.Clone(p.Q), A: mat.DenseCopyOf(p.A), Lower: slices.Clone(p.Lower), Upper: slices.Clone(p.Upper),
	}
	return solver.Result{}, errCaptured
}

func filterProgram(b *testing.B, nodes int) (p solver.Problem) {
	b.Helper()
	target, _ := heatTarget(b, nodes)
	if _, err := (filter.ARMA{SingleSolve: true}).Fit(b.Context(), target, capture{&p}); !errors.Is(err, errCaptured) {
		b.Fatalf("the ARMA fit posed no program: %v", err)
	}
	return p
}

// denseProgram has a definite P, and bounds that hold at zero and cut off the free minimum.
func denseProgram(unknowns int) solver.Problem {
	rng := newRand()
	var hessian mat.SymDense
	hessian.SymOuterK(1/float64(2*unknowns), normals(unknowns, 2*unknowns, rng))
	return solver.Problem{
		P: &hessian, Q: normals(1, unknowns, rng).RawRowView(0), A: normals(2*unknowns, unknowns, rng),
		Lower: slices.Repeat([]float64{-1}, 2*unknowns), Upper: slices.Repeat([]float64{2}, 2*unknowns),
	}
}
