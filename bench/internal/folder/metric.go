package folder

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Metric names a column of figures.
type Metric string

// The errors that a study can be judged by, and the scores of a method's stages, which every study records.
const (
	MSE        Metric = "mse"
	HiddenRMSE Metric = "hidden_rmse"
	HiddenMAE  Metric = "hidden_mae"

	SampleSize       Metric = "effective_sample_size"
	SolverIterations Metric = "solver_iterations"
	SpectrumError    Metric = "spectrum_error"
	WeightError      Metric = "weight_error"
)

// The scores of draws, of flagged readings and of the changes that a model names. Only some studies have them.
const (
	CRPS         Metric = "crps"
	SumCRPS      Metric = "sum_crps"
	DrawCoverage Metric = "draw_coverage"
	SumCoverage  Metric = "sum_coverage"

	FaultPrecision Metric = "fault_precision"
	FaultRecall    Metric = "fault_recall"
	FaultF1        Metric = "fault_f1"

	MoveRecall  Metric = "move_recall"
	FalseMoves  Metric = "false_moves"
	MoveRowsOff Metric = "move_rows_off"
)

// VariableRMSE begins the name of the RMSE of one variable's hidden values, in its own unit.
const VariableRMSE = "rmse_of_"

// Of returns the metric's value in a row, or NaN if it has none.
func (m Metric) Of(r Row) float64 {
	switch m {
	case MSE:
		return r.MSE
	case HiddenRMSE:
		return math.Sqrt(r.HiddenMSE)
	case HiddenMAE:
		return r.HiddenMAE
	}
	for _, measure := range r.Measures {
		if measure.Name == string(m) {
			return measure.Value
		}
	}
	return math.NaN()
}

// Check refuses a metric that is neither a built-in one for which lower is better, nor among a study's own.
func (m Metric) Check(own []string) error {
	known := []string{string(HiddenRMSE), string(HiddenMAE), string(MSE), string(WeightError), string(SpectrumError), string(SolverIterations)}
	if known = append(known, own...); !slices.Contains(known, string(m)) {
		return fmt.Errorf("there is no metric %q; known: %s", m, strings.Join(known, ", "))
	}
	return nil
}

// CheckMetrics refuses names that cannot head columns of their own.
func CheckMetrics(names []string) error {
	if k := slices.IndexFunc(names, isColumn); k >= 0 {
		return fmt.Errorf("%w: the metric %q has the name of another column", ErrInvalidStudy, names[k])
	}
	if len(names) == 0 {
		return nil
	}
	return CheckNames("metric", names)
}

func isColumn(name string) bool {
	return name == buildColumn || slices.Contains(fixedColumns, name) || slices.Contains(SummaryColumns, name)
}

// MeasureName is the column of a number that a stage reports.
func MeasureName(name string) string {
	if name = cmp.Or(oneLine(name), "unnamed"); isColumn(name) {
		return "stage_" + name
	}
	return name
}

// measures are the named columns that a study has whatever its rows.
func (m *Manifest) measures() []string {
	names := append([]string{string(SampleSize), string(SolverIterations), string(SpectrumError), string(WeightError)}, m.Metrics...)
	slices.Sort(names)
	return slices.Compact(names)
}

// withMeasures adds the names in some rows to a sorted list, which it leaves unchanged.
func withMeasures(names []string, rows ...Row) []string {
	for _, r := range rows {
		for _, measure := range r.Measures {
			if k, found := slices.BinarySearch(names, measure.Name); !found {
				names = slices.Insert(slices.Clone(names), k, measure.Name)
			}
		}
	}
	return names
}
