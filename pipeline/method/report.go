package method

import (
	"math"
	"slices"
)

// Report tells what a fit did. A field that does not apply to the method is zero.
type Report struct {
	// Choices says what each stage settled on, in the order that they ran.
	Choices  []Choice `json:"choices,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
	// Measures are the numbers that stages give beside their Choices. A study records each in a column of its name.
	Measures []Measure `json:"measures,omitempty"`

	// Added and Removed are the nodes that only the current, or only the historical, graph has.
	Added   []string `json:"added,omitempty"`
	Removed []string `json:"removed,omitempty"`
	// Unseen are the nodes with no value in either period, which the graph alone carries.
	Unseen []string `json:"unseen,omitempty"`

	// Weights has the weight of each historical snapshot, with mean one.
	Weights             []float64 `json:"weights,omitempty"`
	EffectiveSampleSize float64   `json:"effective_sample_size,omitempty"`
	SolverStatus        string    `json:"solver_status,omitempty"`

	// Frequencies are where Power tabulates the spectrum that the model uses, and MeasuredPower the history's.
	Frequencies   []float64 `json:"frequencies,omitempty"`
	Power         []float64 `json:"power,omitempty"`
	MeasuredPower []float64 `json:"measured_power,omitempty"`

	NoiseVariance  float64 `json:"noise_variance,omitempty"`
	NoiseEstimated bool    `json:"noise_estimated,omitempty"`
	// ExpectedError is the RMSE on current values that were held out of the fit in the pattern of the real gaps.
	ExpectedError float64 `json:"expected_error,omitempty"`
	// UnseenError is the RMSE to expect at the Unseen nodes, where the method gives it apart from ExpectedError.
	UnseenError float64 `json:"unseen_error,omitempty"`
	// MatrixFree says that the graph was never decomposed.
	MatrixFree bool `json:"matrix_free,omitempty"`
}

// Choice is one stage's outcome, in words.
type Choice struct {
	Stage  string `json:"stage"`
	Detail string `json:"detail"`
}

// Measure is a finite number that a stage reports. Its name is in snake case, such as solver_iterations.
type Measure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// Measurer is a fitted stage, such as a ratio.Ratio or a filter.Response, that has numbers for the report.
type Measurer interface{ Measures() []Measure }

// Record adds measures, in place of any of the same names. It leaves out those that are not finite, which a
// model's file cannot hold. Copies of the report keep what they had.
func (r *Report) Record(measures ...Measure) {
	for _, m := range measures {
		if !math.IsNaN(m.Value - m.Value) {
			r.Measures = append(slices.DeleteFunc(slices.Clone(r.Measures), func(old Measure) bool { return old.Name == m.Name }), m)
		}
	}
}

// Clone returns a copy that shares no slice with r.
func (r Report) Clone() Report {
	r.Choices, r.Warnings = slices.Clone(r.Choices), slices.Clone(r.Warnings)
	r.Measures = slices.Clone(r.Measures)
	r.Added, r.Removed, r.Unseen = slices.Clone(r.Added), slices.Clone(r.Removed), slices.Clone(r.Unseen)
	r.Weights, r.Frequencies = slices.Clone(r.Weights), slices.Clone(r.Frequencies)
	r.Power, r.MeasuredPower = slices.Clone(r.Power), slices.Clone(r.MeasuredPower)
	return r
}
