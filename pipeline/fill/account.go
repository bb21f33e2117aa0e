package fill

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/graft-gsp/graft/internal/dense"
	"github.com/graft-gsp/graft/pipeline/method"
	"github.com/graft-gsp/graft/pipeline/quantity"
	"github.com/graft-gsp/graft/pipeline/wrappers/variables"
)

// Account tells what a fit chose, and how far to trust what it fills. Its JSON is part of the command's --summary-out.
type Account struct {
	Rows  int `json:"rows"`
	Nodes int `json:"nodes"`
	// Missing counts the gaps.
	Missing int `json:"missing"`

	// Added and Removed are the nodes that only the current, or only the historical, graph has. Unseen have no value in either period.
	Added   []string `json:"added,omitempty"`
	Removed []string `json:"removed,omitempty"`
	Unseen  []string `json:"unseen,omitempty"`

	Choices []method.Choice `json:"choices,omitempty"`
	// FitWarnings are those of the model's report, and RowWarnings what the model has against the rows that it filled.
	FitWarnings []string `json:"-"`
	RowWarnings []string `json:"-"`

	// ExpectedError is the RMSE to expect over all the gaps. It pools SeenError, which is judged on held-out values of
	// the nodes that have some, and UnseenError. Each is zero where it is not known.
	ExpectedError float64 `json:"expected_error,omitempty"`
	SeenError     float64 `json:"seen_error,omitempty"`
	UnseenError   float64 `json:"unseen_error,omitempty"`
	// UnseenShare is the share of the gaps that lie at the Unseen nodes.
	UnseenShare float64 `json:"unseen_share,omitempty"`

	NoiseVariance       float64 `json:"noise_variance,omitempty"`
	NoiseEstimated      bool    `json:"noise_estimated,omitempty"`
	EffectiveSampleSize float64 `json:"effective_sample_size,omitempty"`
	MatrixFree          bool    `json:"matrix_free,omitempty"`

	// Variables has an account for each of several variables. The expected errors are there, each in its own unit.
	Variables []VariableAccount `json:"variables,omitempty"`
}

// VariableAccount is the account of one variable. The columns of a plain table that were not set apart have no Name.
type VariableAccount struct {
	Name     string `json:"name"`
	Quantity string `json:"quantity"`
	Account
}

// VariableAccounts returns the Variables of a model's account for some values, or nil if its columns are of one kind.
func VariableAccounts(m method.Model, values mat.Matrix, unwanted []string) (accounts []VariableAccount) {
	all := variables.Of(m)
	if len(all) == 1 && all[0].Name == "" {
		return nil
	}
	for _, v := range all {
		own := method.Rows{Values: values}.Select(nil, v.Columns).Values
		accounts = append(accounts, VariableAccount{v.Name, quantity.Of(v.Model).String(), AccountOf(v.Model.Report(), own, unwanted)})
	}
	return accounts
}

// AccountOf returns the account of a fit for some values. Gaps at the unwanted nodes, such as those that only the graph
// lists, do not count in the expected error.
func AccountOf(r method.Report, values mat.Matrix, unwanted []string) Account {
	m := dense.Of(values)
	a := Account{
		Rows: m.Rows, Nodes: m.Cols, Added: r.Added, Removed: r.Removed, Unseen: r.Unseen, Choices: r.Choices, FitWarnings: r.Warnings,
		ExpectedError: r.ExpectedError, SeenError: r.ExpectedError, UnseenError: r.UnseenError,
		NoiseVariance: r.NoiseVariance, NoiseEstimated: r.NoiseEstimated, EffectiveSampleSize: r.EffectiveSampleSize, MatrixFree: r.MatrixFree,
	}
	for i := range m.Rows {
		a.Missing += floats.Count(math.IsNaN, m.Row(i))
	}
	unwanted, wanted := slices.Sorted(slices.Values(unwanted)), 0
	for _, id := range r.Unseen {
		if _, found := slices.BinarySearch(unwanted, id); !found {
			wanted++
		}
	}
	// Later rows may have values at a node that the fit never saw.
	a.UnseenShare = min(1, float64(m.Rows*wanted)/float64(max(1, a.Missing-m.Rows*(len(r.Unseen)-wanted))))
	if a.UnseenError > 0 {
		a.ExpectedError = math.Hypot(a.SeenError*math.Sqrt(1-a.UnseenShare), a.UnseenError*math.Sqrt(a.UnseenShare))
	}
	return a
}
