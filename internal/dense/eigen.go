package dense

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"
)

// SymEigen returns the ascending eigenvalues of the symmetric matrix a (both triangles filled), and
// orthonormal eigenvectors as the rows of a new matrix. It destroys a.
func SymEigen(ctx context.Context, a Matrix) ([]float64, Matrix, error) {
	if err := ctx.Err(); err != nil {
		return nil, Matrix{}, err
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(a.Sym(), true) {
		return nil, Matrix{}, errors.New("eigendecomposition did not converge")
	}
	var columns mat.Dense
	eigen.VectorsTo(&columns)
	return eigen.Values(nil), Of(columns.T()), nil
}

