package gsp

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
)

// LaplacianKind selects the operator whose eigenvalues are a graph's frequencies.
type LaplacianKind int

const (
	// Combinatorial is L = D - W, the default.
	Combinatorial LaplacianKind = iota
	// Normalised is L = I - D^(-1/2) W D^(-1/2), with a zero row for an isolated node.
	Normalised
)

// WithLaplacian returns the same graph with another Laplacian, which every spectral operation then uses.
func (g *Graph) WithLaplacian(kind LaplacianKind) *Graph {
	if kind == g.kind {
		return g
	}
	other := *g
	other.kind, other.cache = kind, newCache()
	return &other
}

// LaplacianKind tells which Laplacian the graph uses.
func (g *Graph) LaplacianKind() LaplacianKind { return g.kind }

// Laplacian returns the Laplacian as a new dense matrix.
func (g *Graph) Laplacian() *mat.SymDense { return g.denseLaplacian().Sym() }

func (g *Graph) denseLaplacian() dense.Matrix {
	l := dense.New(g.Len(), g.Len())
	for i := range g.nodes {
		l.Set(i, i, g.diagonal(i))
		for j, w := range g.Neighbours(i) {
			l.Set(i, j, g.offDiagonal(i, j, w))
		}
	}
	return l
}

func (g *Graph) diagonal(i int) float64 {
	if g.kind == Normalised && g.degrees[i] > 0 {
		return 1
	}
	return g.degrees[i]
}

func (g *Graph) offDiagonal(i, j int, weight float64) float64 {
	if g.kind == Normalised {
		return -weight / (math.Sqrt(g.degrees[i]) * math.Sqrt(g.degrees[j]))
	}
	return -weight
}
