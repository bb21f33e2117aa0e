package dense

// ScatterAdd adds alpha·src to the listed rows and columns of dst. It is the transpose of Gather: a nil list takes as
// many as src has, in order.
func ScatterAdd(dst Matrix, alpha float64, src Matrix, rows, cols []int) {
	for a := range src.Rows {
		i := a
		if rows != nil {
			i = rows[a]
		}
		out := dst.Row(i)
		if cols == nil {
			Axpy(out[:src.Cols], alpha, src.Row(a))
			continue
		}
		for b, v := range src.Row(a) {
			out[cols[b]] += alpha * v
		}
	}
}
