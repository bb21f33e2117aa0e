package method

// Recaller is a model that keeps the latest rows that it was fitted on. Package live learns from them before its first row.
// A wrapper that has Unwrap, and shows its inner model other columns, units or times than its own, must be one too.
type Recaller interface {
	Recall() Recalled
}

// Recalled is what a Recaller keeps.
type Recalled struct {
	// Rows have the model's columns, with NaN at gaps, and must not be changed. Those of counters are their rises in
	// one step. Positions in Time are one apart where rows are consecutive.
	Rows
	// Costly says that the model fills even one unordered row together with these, which takes far longer than the row would.
	Costly bool
}

// Recall asks any model for its latest rows. Values is nil if it keeps none.
func Recall(m Model) Recalled {
	if r, ok := Find[Recaller](m); ok {
		return r.Recall()
	}
	return Recalled{}
}
